"""The WAN provider as a node."""

from msgspec import Struct, field

from smetsim_core import utc
from smetsim_core.errors import InputError
from smetsim_core.kernel.faults import Carried, Faults, FaultsState
from smetsim_core.kernel.frame import DCC, HUB, Frame
from smetsim_core.kernel.node import Context, Facts, Node
from smetsim_core.kernel.stimuli import (
    HubInRange,
    Inspect,
    Locate,
    NetworkTimeError,
    RejoinQueue,
    Start,
    WanLink,
)
from smetsim_core.kernel.wan_frames import (
    CorrectTime,
    Downlink,
    Garbled,
    HubAccepted,
    HubArrived,
    HubNotified,
    NetworkTime,
    NetworkTimeRequest,
    PowerLost,
    Undelivered,
    Uplink,
    WanJoin,
    WanJoined,
    WanLost,
)
from smetsim_core.kernel.whereabouts import by_label
from smetsim_wan.admission import Admission
from smetsim_wan.images import Carriage, ImageCarrier


class WanState(Struct):
    """`down` and `up` are the frames on their way, each with the instant at which it arrives.

    `hub` is the node of the hub at the premises, if there is one.
    """

    latency: int
    admission: Admission
    time_error: int = 0
    link_up: bool = True
    hub_known: bool = False
    hub_listening: WanJoin | None = None
    joined: bool = False
    down: list[tuple[int, Downlink]] = []
    up: list[tuple[int, Uplink | Garbled | Undelivered | PowerLost]] = []
    faults: FaultsState = field(default_factory=FaultsState)
    hub: str | None = HUB
    images: list[Carriage] = []


class WanProvider(Node):
    State = WanState

    def __init__(self, state: WanState, context: Context) -> None:
        self._state = state
        self._context = context
        self._join_timer = context.timer("join", self._admit)
        self._carry_timer = context.timer("carry", self._carry)
        self._faults = Faults(state.faults, context, "wan", self._on_message)
        self._images = ImageCarrier(state.images, context, self._joined_chf, self._to_hub)
        context.on(Start, lambda _: self._announce_time())
        context.on(Downlink, self._faults.carry)
        context.on(Uplink, self._faults.carry)
        context.on(Garbled, self._faults.carry)
        context.on(Undelivered, self._on_uplink)
        context.on(PowerLost, self._on_power_lost)
        context.on(HubInRange, self._on_hub_in_range)
        context.on(WanJoin, self._on_join)
        context.on(HubNotified, self._on_hub_notified)
        context.on(HubAccepted, self._on_hub_accepted)
        context.on(WanLost, self._on_hub_gone)
        context.on(WanLink, self._on_link)
        context.on(RejoinQueue, self._on_other_hubs)
        context.on(NetworkTimeRequest, lambda _: self._tell_hub_the_time())
        context.on(NetworkTimeError, self._on_time_error)
        context.on(CorrectTime, lambda frame: self._set_time_error(frame.time - context.now))
        context.on(Inspect, self._facts)
        context.on(Locate, self._locate)

    # Network Time (Time Management 5.2)

    @property
    def _network_time(self) -> int:
        return max(self._context.now + self._state.time_error, 0)

    def _on_time_error(self, fault: NetworkTimeError) -> None:
        if not 0 <= self._context.now + fault.error <= utc.LAST:
            raise InputError(f"Network Time runs from {utc.iso(0)} to {utc.iso(utc.LAST)}")
        self._set_time_error(fault.error)

    def _set_time_error(self, error: int) -> None:
        self._state.time_error = error
        self._context.trace("network_time", error_seconds=error / utc.SECOND)
        self._announce_time()

    def _announce_time(self) -> None:
        self._context.send(DCC, NetworkTime(self._network_time))
        self._tell_hub_the_time()

    def _tell_hub_the_time(self) -> None:
        """A time protocol takes the latency out, so the time arrives without it."""
        if self._state.joined:
            self._to_hub(NetworkTime(self._network_time))

    # Joining

    def _to_hub(self, frame: Frame) -> None:
        if self._state.hub:
            self._context.send(self._state.hub, frame)

    def _joined_chf(self) -> str | None:
        hub = self._state.hub_listening
        return hub.chf if hub and self._state.joined else None

    def _on_hub_in_range(self, hub: HubInRange) -> None:
        self._state.hub, self._state.hub_known = hub.node, False

    def _on_power_lost(self, lost: PowerLost) -> None:
        """A hub that has been taken away is not heard."""
        if self._state.link_up and self._context.source == self._state.hub:
            self._on_uplink(lost)

    def _on_join(self, request: WanJoin) -> None:
        self._state.hub_listening = request
        self._queue_hub()

    def _on_hub_notified(self, notified: HubNotified) -> None:
        hub = self._state.hub_listening
        if self._state.hub_known and hub and hub.chf == notified.chf:
            self._context.send(DCC, HubArrived(hub.chf, hub.gpf))

    def _on_hub_accepted(self, _: HubAccepted) -> None:
        self._state.hub_known = True
        self._queue_hub()

    def _on_hub_gone(self, _: WanLost) -> None:
        self._state.hub_listening, self._state.joined = None, False
        self._join_timer.cancel()

    def _on_link(self, link: WanLink) -> None:
        state = self._state
        state.link_up = link.up
        if link.up:
            self._queue_hub()
            return
        self._join_timer.cancel()
        if state.joined:
            state.joined = False
            self._to_hub(WanLost())

    def _on_other_hubs(self, others: RejoinQueue) -> None:
        if others.hubs:
            self._state.admission.admit(self._context.now, others.hubs)

    def _queue_hub(self) -> None:
        state = self._state
        waiting = state.joined or self._join_timer.due is not None
        if not state.link_up or not state.hub_listening or waiting:
            return
        if state.hub_known:
            self._join_timer.set(state.admission.admit(self._context.now))
        else:
            self._context.send(DCC, HubArrived(state.hub_listening.chf, state.hub_listening.gpf))

    def _admit(self) -> None:
        self._state.joined = True
        self._to_hub(WanJoined())
        self._tell_hub_the_time()
        self._images.on_joined()
        self._carry()

    # Carrying messages

    def _on_message(self, frame: Carried) -> None:
        if not isinstance(frame, Downlink):
            self._on_uplink(frame)
            return
        self._state.down.append((self._context.now + self._state.latency, frame))
        self._carry()

    def _on_uplink(self, frame: Uplink | Garbled | Undelivered | PowerLost) -> None:
        self._state.up.append((self._context.now + self._state.latency, frame))
        self._carry()

    def _carry(self) -> None:
        state, context = self._state, self._context
        while state.up and state.up[0][0] <= context.now:
            context.send(DCC, state.up.pop(0)[1])
        while state.down and self._next_down() <= context.now:
            command = state.down.pop(0)[1]
            if not state.joined:
                reason = "its hub was off the WAN until the delivery time-out"
                context.send(DCC, Undelivered(command.reference, reason))
            elif state.hub_listening and state.hub_listening.chf != command.hub:
                reason = "its hub has been replaced: restore the Device Log with 8.12.1"
                context.send(DCC, Undelivered(command.reference, reason))
            else:
                self._to_hub(command)
        dues = [state.up[0][0]] if state.up else []
        self._carry_timer.set(min([*dues, self._next_down()] if state.down else dues, default=None))

    def _next_down(self) -> int:
        arrives, command = self._state.down[0]
        return arrives if self._state.joined else command.expires

    def _locate(self, asked: Locate) -> Facts:
        state = self._state
        down, up = by_label(asked.device, state.down), by_label(asked.device, state.up)
        link = {"link_up": state.link_up, "joined": state.joined, "joins_at": self._join_timer.due}
        return {"at_wan": {**link, "down": down, "up": up}}

    def _facts(self, _: Inspect) -> Facts:
        state, joins = self._state, self._join_timer.due
        return {
            "type": "WAN",
            "network_time": utc.iso(self._network_time),
            "network_time_error_seconds": state.time_error / utc.SECOND,
            "latency_seconds": state.latency / utc.SECOND,
            "link_up": state.link_up,
            "hub_joined": state.joined,
            "hub_joins_at": None if joins is None else utc.iso(joins),
            "commands_in_transit": len(state.down),
            **self._faults.facts(),
        }
