"""When a hub changes its Sub GHz channel (GBCS 10.6.4)."""

from smetsim_core import assumptions, utc
from smetsim_core.errors import InputError
from smetsim_core.ids import DeviceType
from smetsim_core.kernel.gsme_frames import Awake, Flag, InterferenceNotice, NewChannel
from smetsim_core.kernel.node import Context
from smetsim_core.kernel.stimuli import ChangeChannel, Start
from smetsim_hub.device_log import Member
from smetsim_hub.gsme_link import GsmeLink
from smetsim_hub.network import Network

_CHANNELS = 27


class Channels:
    """Interference leads to an energy scan at one wake, and to a change of channel at the next."""

    def __init__(self, context: Context, network: Network, link: GsmeLink) -> None:
        self._context = context
        self._network = network
        self._link = link
        self._lost = context.timer("gsme_lost", self._look_for_gsme)
        link.collected.connect(self._on_collected)
        network.attached.connect(self._on_heard)
        context.on(Start, lambda _: self._wait_a_day())
        context.on(Awake, lambda _: self._on_heard())
        context.on(InterferenceNotice, self._on_interference)
        context.on(ChangeChannel, self._on_stimulus)

    @property
    def _gsme(self) -> Member | None:
        gsme = self._network.first(DeviceType.GSME)
        return gsme if gsme and gsme.sub_ghz else None

    def _on_heard(self) -> None:
        if self._network.sender() is self._gsme:
            self._wait_a_day()

    def _wait_a_day(self) -> None:
        self._lost.set(self._context.now + utc.DAY if self._gsme else None)

    def _on_interference(self, _: InterferenceNotice) -> None:
        if self._network.sender():
            self._link.raise_flags(Flag.ENERGY_SCAN_PENDING)

    def _on_collected(self) -> None:
        if self._link.acted_on & Flag.CHANNEL_CHANGE_PENDING:
            self._context.send(self._context.source, NewChannel(self._change()))
        elif self._link.acted_on & Flag.ENERGY_SCAN_PENDING:
            self._link.raise_flags(Flag.CHANNEL_CHANGE_PENDING)

    def _on_stimulus(self, _: ChangeChannel) -> None:
        if not self._gsme or not self._network.state.running:
            raise InputError("the hub has no GSME on Sub GHz: set gsme.sub_ghz in the home file")
        self._look_for_gsme()

    def _look_for_gsme(self) -> None:
        if (gsme := self._gsme) and self._network.state.running:
            self._network.state.deaf_until = self._context.now + assumptions.CHANNEL_SCAN
            self._network.drop(gsme)
            self._change()
        self._wait_a_day()

    def _change(self) -> int:
        state = self._network.state
        state.channel = (state.channel + 1) % _CHANNELS
        self._context.trace("channel", channel=state.channel)
        return state.channel
