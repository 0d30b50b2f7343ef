"""The hub's end of the WAN."""

from msgspec import Struct

from smetsim_core.firmware.outbox import drain, hold
from smetsim_core.kernel.frame import WAN, Frame
from smetsim_core.kernel.node import Context, Signal
from smetsim_core.kernel.wan_frames import Garbled, Undelivered, Uplink, WanJoin, WanJoined, WanLost


class WanPortState(Struct):
    joined: bool = False
    unsent: list[Uplink | Garbled | Undelivered] = []


class WanPort:
    def __init__(self, state: WanPortState, context: Context) -> None:
        self.state = state
        self.lost = Signal()
        self._context = context
        context.on(WanJoined, self._on_joined)
        context.on(WanLost, lambda _: self._lose())

    def join(self, chf: str, gpf: str) -> None:
        """The WAN provider remembers the request for as long as the hub has power."""
        self._context.send(WAN, WanJoin(chf, gpf))

    def leave(self) -> None:
        self._context.send(WAN, WanLost())
        self._lose()

    def send(self, frame: Uplink | Garbled | Undelivered) -> None:
        if self.state.joined:
            self._context.send(WAN, frame)
        else:
            hold(self.state.unsent, frame, self._context)

    def signal(self, frame: Frame) -> None:
        """Send what is worth nothing later."""
        if self.state.joined:
            self._context.send(WAN, frame)

    def _on_joined(self, _: WanJoined) -> None:
        self.state.joined = True
        self._context.trace("wan", joined=True)
        for frame in drain(self.state.unsent):
            self.send(frame)

    def _lose(self) -> None:
        if self.state.joined:
            self.state.joined = False
            self._context.trace("wan", joined=False)
            self.lost.fire()
