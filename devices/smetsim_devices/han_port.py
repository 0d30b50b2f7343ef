"""A device's power supply and its end of the SMHAN."""

from msgspec import Struct

from smetsim_core.firmware.outbox import drain, hold
from smetsim_core.ids import DeviceType
from smetsim_core.kernel.frame import HUB, Frame
from smetsim_core.kernel.han_frames import Attach, Attached, Beacon, Detached, Tunnelled
from smetsim_core.kernel.node import Context, Facts, Signal
from smetsim_core.kernel.stimuli import HanLink, Inspect, Power


class PortState(Struct):
    id: str
    install_code: bytes
    powered: bool = True
    link_up: bool = True
    attached: bool = True
    unsent: list[bytes] = []


class HanPort:
    def __init__(self, state: PortState, context: Context, kind: DeviceType) -> None:
        self.state = state
        self.powered_on, self.powered_off = Signal(), Signal()
        self.joined, self.left = Signal(), Signal()
        self._context = context
        self._kind = kind
        context.on(Power, self._on_power)
        context.on(HanLink, self._on_link)
        context.on(Beacon, lambda _: self._attach())
        context.on(Attached, self._on_attached)
        context.on(Detached, lambda _: self._lose_hub())
        context.on(Inspect, self._facts)

    def send(self, frame: Frame) -> bool:
        if self.state.attached:
            self._context.send(HUB, frame)
        return self.state.attached

    def tunnel(self, message: bytes) -> None:
        """Responses and alerts wait for the SMHAN, however long it is away."""
        if not self.send(Tunnelled(message)):
            hold(self.state.unsent, message, self._context)

    def _on_power(self, power: Power) -> None:
        if power.on == self.state.powered:
            return
        self.state.powered = power.on
        self._context.trace("power", device=self.state.id, on=power.on)
        if power.on:
            self.powered_on.fire()
            self._attach()
        else:
            self._detach()
            self.powered_off.fire()

    def _on_link(self, link: HanLink) -> None:
        self.state.link_up = link.up
        if link.up:
            self._attach()
        else:
            self._detach()

    def _attach(self) -> None:
        if self.state.powered and self.state.link_up and not self.state.attached:
            self._context.send(HUB, Attach(self.state.id))

    def _detach(self) -> None:
        self.send(Detached())
        self._lose_hub()

    def _on_attached(self, _: Attached) -> None:
        if self.state.attached:
            return
        self.state.attached = True
        self._context.trace("han", device=self.state.id, attached=True)
        for message in drain(self.state.unsent):
            self.tunnel(message)
        self.joined.fire()

    def _lose_hub(self) -> None:
        if self.state.attached:
            self.state.attached = False
            self._context.trace("han", device=self.state.id, attached=False)
            self.left.fire()

    def _facts(self, _: Inspect) -> Facts:
        return {
            "id": self.state.id,
            "type": self._kind.name,
            "install_code": self.state.install_code.hex(),
            "powered": self.state.powered,
            "han_attached": self.state.attached,
        }
