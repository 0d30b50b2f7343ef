"""The SMHAN that the CHF coordinates: who is on it, and the commands that wait for them."""

from msgspec import Struct

from smetsim_core.assumptions import MAX_HELD_MESSAGES
from smetsim_core.firmware.outbox import drain
from smetsim_core.ids import DeviceType
from smetsim_core.kernel.han_frames import (
    Attach,
    Attached,
    Awake,
    Beacon,
    Detached,
    TimeRequest,
    Tunnelled,
)
from smetsim_core.kernel.node import Context, Facts
from smetsim_core.kernel.wan_frames import Downlink, Undelivered, Uplink
from smetsim_hub.time_service import TimeService
from smetsim_hub.wan_port import WanPort

_WITH_A_CLOCK = (DeviceType.ESME, DeviceType.GSME)


class Member(Struct):
    """An entry in the CHF Device Log. `node` is where the device is heard, if it is."""

    type: DeviceType
    node: str | None = None
    held: list[Downlink] = []


class NetworkState(Struct):
    """`in_range` are the nodes that a beacon reaches, in the Device Log or not."""

    in_range: list[str]
    members: dict[str, Member] = {}
    running: bool = True


class Network:
    def __init__(
        self, state: NetworkState, context: Context, wan: WanPort, time: TimeService
    ) -> None:
        self._state = state
        self._context = context
        self._wan = wan
        self._time = time
        self._expiry = context.timer("held_commands", self._expire)
        time.changed.connect(self._share_time)
        context.on(Attach, self._on_attach)
        context.on(Detached, self._on_detached)
        context.on(Awake, self._on_awake)
        context.on(Tunnelled, self._on_tunnelled)
        context.on(TimeRequest, self._on_time_request)

    def sender(self) -> Member | None:
        """The member that the frame in hand came from."""
        source = self._context.source
        return next((m for m in self._state.members.values() if m.node == source), None)

    def set_running(self, *, running: bool) -> None:
        if running == self._state.running:
            return
        self._state.running = running
        for member in self._state.members.values():
            member.node = None
        for node in self._state.in_range:
            self._context.send(node, Beacon() if running else Detached())

    def forward(self, command: Downlink) -> None:
        member = self._state.members.get(command.target)
        if member is None:
            self._wan.send(Undelivered(command.reference, "it is not in the CHF Device Log"))
        elif member.node and member.type is not DeviceType.GSME:
            self._context.send(member.node, Tunnelled(command.message))
        elif len(member.held) >= MAX_HELD_MESSAGES:
            reason = f"the hub already holds {MAX_HELD_MESSAGES} commands for it"
            self._wan.send(Undelivered(command.reference, reason))
        else:
            member.held.append(command)
            self._context.trace("held", device=command.target, commands=len(member.held))
            self._expire()

    def facts(self) -> Facts:
        return {
            "device_log": {
                device: {"attached": member.node is not None, "held_commands": len(member.held)}
                for device, member in self._state.members.items()
            }
        }

    def _on_attach(self, request: Attach) -> None:
        member = self._state.members.get(request.device)
        if member is None or not self._state.running:
            return
        member.node = self._context.source
        self._context.send(member.node, Attached())
        if member.type not in _WITH_A_CLOCK:
            self._context.send(member.node, self._time.shared())
        if member.type is not DeviceType.GSME:
            self._release(member)

    def _on_detached(self, _: Detached) -> None:
        if member := self.sender():
            member.node = None

    def _on_awake(self, _: Awake) -> None:
        if member := self.sender():
            self._release(member)

    def _on_tunnelled(self, frame: Tunnelled) -> None:
        if self.sender():
            self._wan.send(Uplink(frame.message))

    def _on_time_request(self, _: TimeRequest) -> None:
        if self.sender():
            self._context.send(self._context.source, self._time.shared())

    def _share_time(self) -> None:
        for member in self._state.members.values():
            if member.node and member.type not in _WITH_A_CLOCK:
                self._context.send(member.node, self._time.shared())

    def _release(self, member: Member) -> None:
        if member.held:
            for command in drain(member.held):
                self._context.send(self._context.source, Tunnelled(command.message))
            self._expire()

    def _expire(self) -> None:
        members = self._state.members.values()
        for member in members:
            while member.held and member.held[0].expires <= self._context.now:
                reason = "the hub did not hear from it before the delivery time-out"
                self._wan.send(Undelivered(member.held.pop(0).reference, reason))
        self._expiry.set(min((m.held[0].expires for m in members if m.held), default=None))
