"""The hub's one Clock, and the time that it shares (Time Management 6.1)."""

from msgspec import Struct

from smetsim_core import assumptions, utc
from smetsim_core.firmware import local_time
from smetsim_core.firmware.clock import Clock, skewed
from smetsim_core.firmware.time_source import Stamp
from smetsim_core.gbcs.date_time import TimeStatus
from smetsim_core.kernel.han_frames import HubTime
from smetsim_core.kernel.node import Context, Facts, Signal
from smetsim_core.kernel.stimuli import Drift, Skew
from smetsim_core.kernel.wan_frames import NetworkTime, NetworkTimeRequest
from smetsim_hub.wan_port import WanPort


class TimeServiceState(Struct):
    """The status is Reliable while the time is accurate, and Invalid until it has ever been."""

    clock: Clock
    holdover: int
    status: TimeStatus = TimeStatus.INVALID


class TimeService:
    def __init__(self, state: TimeServiceState, context: Context, wan: WanPort) -> None:
        self.changed = Signal()
        self._state = state
        self._context = context
        self._wan = wan
        self._holdover = context.timer("holdover", self._on_holdover_end)
        self._sync = context.timer("sync", lambda: wan.signal(NetworkTimeRequest()))
        self._summer_time = context.timer("summer_time", self._announce)
        wan.lost.connect(self._on_wan_lost)
        context.on(NetworkTime, self._on_network_time)
        context.on(Skew, self._on_skew)
        context.on(Drift, self._on_drift)

    def stamp(self) -> Stamp:
        return Stamp(self._state.clock.read(self._context.now), self._state.status)

    def instant_of(self, time: int) -> int | None:
        has_a_time = self._state.status is not TimeStatus.INVALID
        return self._state.clock.instant_of(time) if has_a_time else None

    def shared(self) -> HubTime:
        stamp = self.stamp()
        if stamp.status is not TimeStatus.RELIABLE:
            return HubTime(None)
        return HubTime(stamp.time, local_time.offset(stamp.time), self._state.clock.ppm)

    def restart(self) -> None:
        """The Clock does not run without power, and so starts again with no accurate time."""
        self._state.clock.set(self._context.now, 0)
        self._holdover.cancel()
        self._set_status(TimeStatus.INVALID)

    def facts(self) -> Facts:
        shared = self.shared()
        time = local = utc.NO_TIME
        if shared.time is not None:
            time = shared.time // utc.SECOND
            local = time + shared.local_offset // utc.SECOND
        accurate = assumptions.HUB_TIME_STATUS_ACCURATE
        return {
            "shared_time": time,
            "shared_local_time": local,
            "shared_time_status": 0 if shared.time is None else accurate,
            "drift_ppm": self._state.clock.ppm,
        }

    def _on_network_time(self, frame: NetworkTime) -> None:
        self._state.clock.set(self._context.now, frame.time)
        self._holdover.cancel()
        self._sync.cancel()
        if self._state.clock.ppm:
            self._plan_sync()
        self._set_status(TimeStatus.RELIABLE)

    def _plan_sync(self) -> None:
        """A Clock that keeps true time has nothing to ask, so only a wrong one sets this timer."""
        if self._wan.state.joined and self._sync.due is None:
            self._sync.set(self._context.now + assumptions.HUB_SYNC_INTERVAL)

    def _on_wan_lost(self) -> None:
        self._sync.cancel()
        if self._state.status is TimeStatus.RELIABLE:
            self._holdover.set(self._context.now + self._state.holdover)

    def _on_holdover_end(self) -> None:
        self._set_status(TimeStatus.UNRELIABLE)

    def _on_skew(self, skew: Skew) -> None:
        now, clock = self._context.now, self._state.clock
        clock.set(now, skewed(clock, now, skew.by))
        self._plan_sync()
        self._announce()

    def _on_drift(self, drift: Drift) -> None:
        self._state.clock.set_drift(self._context.now, drift.ppm)
        self._plan_sync()
        self._announce()

    def _set_status(self, status: TimeStatus) -> None:
        accurate = status is TimeStatus.RELIABLE
        if accurate != (self._state.status is TimeStatus.RELIABLE):
            self._context.trace("hub_time", accurate=accurate)
        self._state.status = status
        self._announce()

    def _announce(self) -> None:
        time = self.shared().time
        self._summer_time.cancel()
        if time is not None and time < utc.LAST:
            self._summer_time.set(self._state.clock.instant_of(local_time.next_change(time)))
        self.changed.fire()
