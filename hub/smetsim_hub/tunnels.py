"""GBCS messages through the hub: commands to devices, and their responses and alerts back."""

from collections.abc import Callable

from smetsim_core import utc
from smetsim_core.assumptions import MAX_HELD_MESSAGES
from smetsim_core.errors import WireError
from smetsim_core.gbcs.envelope import Message, peek_counter
from smetsim_core.ids import DeviceType
from smetsim_core.kernel.faults import Carried, Faults, FaultsState
from smetsim_core.kernel.han_frames import Tunnelled
from smetsim_core.kernel.node import Context, Signal
from smetsim_core.kernel.wan_frames import Downlink, Garbled, Undelivered, Uplink
from smetsim_hub.device_log import Member
from smetsim_hub.network import Network
from smetsim_hub.wan_port import WanPort

_FROM_AN_HHT = 0
"""In place of the DCC's reference, which is never 0."""

_HHT_COMMAND_LIFE = utc.HOUR


class Tunnels:
    """`own` are the hub's own devices, by ID. `held` fires when a command has to wait."""

    def __init__(
        self, faults: FaultsState, context: Context, wan: WanPort, network: Network
    ) -> None:
        self.own: dict[str, Callable[[bytes], None]] = {}
        self.held = Signal()
        self.discards: Callable[[Member, Downlink], bool] = lambda *_: False
        self.faults = Faults(faults, context, "han", self._on_crossed)
        self._context = context
        self._wan = wan
        self._network = network
        self._members = network.log.members
        self._expiry = context.timer("held_commands", self._expire)
        network.attached.connect(self._on_attached)
        network.log.closed.connect(self._on_removed)
        context.on(Downlink, self._route)
        context.on(Tunnelled, self._on_tunnelled)

    def send_up(self, message: bytes) -> None:
        """An HHT that is on the SMHAN gets a copy."""
        self._wan.send(Uplink(message))
        if (hht := self._network.first(DeviceType.HHT)) and hht.node:
            self._context.send(hht.node, Tunnelled(message))

    def release(self, member: Member, wanted: Callable[[Downlink], bool] = lambda _: True) -> None:
        if not member.node or not member.held:
            return
        for command in filter(wanted, member.held):
            self._context.send(member.node, Tunnelled(command.message))
        member.held = [command for command in member.held if not wanted(command)]
        self._expire()

    def _route(self, command: Downlink) -> None:
        """Only a command for a member crosses the SMHAN."""
        if command.target in self._members and command.target not in self.own:
            self.faults.carry(command)
        else:
            self._forward(command)

    def _on_crossed(self, frame: Carried) -> None:
        if isinstance(frame, Downlink):
            self._forward(frame)
        elif isinstance(frame, Garbled):
            self._wan.send(frame)
        else:
            self.send_up(frame.message)

    def _forward(self, command: Downlink) -> None:
        member = self._members.get(command.target)
        if command.target in self.own:
            self.own[command.target](command.message)
        elif member is None:
            self._fail(command, "it is not in the CHF Device Log")
        elif self.discards(member, command):
            return
        elif member.node and member.type is not DeviceType.GSME:
            self._context.send(member.node, Tunnelled(command.message))
        elif len(member.held) >= MAX_HELD_MESSAGES:
            self._fail(command, f"the hub already holds {MAX_HELD_MESSAGES} commands for it")
        else:
            member.held.append(command)
            named = {"device": command.target, "counter": peek_counter(command.message)}
            self._context.trace("held", **named, commands=len(member.held))
            self._expire()
            self.held.fire()

    def _on_tunnelled(self, frame: Tunnelled) -> None:
        sender = self._network.sender()
        if sender and sender.type is not DeviceType.HHT:
            self.faults.carry(Uplink(frame.message))
        elif sender:
            try:
                target = Message.decode(frame.message).target
            except WireError as error:
                self._context.answer({}, f"the hub cannot route it: {error}")
                return
            if target not in self.own and target not in self._members:
                self._context.answer({}, f"{target} is not in the CHF Device Log")
                return
            expires = self._context.now + _HHT_COMMAND_LIFE
            self._route(Downlink(_FROM_AN_HHT, "", target, frame.message, expires))

    def _on_attached(self) -> None:
        if (member := self._network.sender()) and member.type is not DeviceType.GSME:
            self.release(member)

    def _on_removed(self) -> None:
        for _, member in self._network.log.removed:
            for command in member.held:
                self._fail(command, "it was removed from the CHF Device Log")

    def _fail(self, command: Downlink, reason: str) -> None:
        if command.reference == _FROM_AN_HHT:
            self._context.trace("dropped", device=command.target, reason=reason)
        else:
            self._wan.send(Undelivered(command.reference, reason))

    def _expire(self) -> None:
        members, now = self._members.values(), self._context.now
        for member in members:
            for command in [held for held in member.held if held.expires <= now]:
                member.held.remove(command)
                self._fail(command, "the hub did not hear from it before the delivery time-out")
        self._expiry.set(min((held.expires for m in members for held in m.held), default=None))
