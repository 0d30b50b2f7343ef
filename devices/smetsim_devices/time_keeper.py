"""A meter's Clock and Time Status: power on, Set Clock and the daily synchronisation.

Section numbers are those of the SEC Design Note on Time Management.
"""

from enum import Enum

from msgspec import Struct

from smetsim_core import assumptions, utc
from smetsim_core.errors import InputError
from smetsim_core.firmware.checks import Command
from smetsim_core.firmware.clock import Clock, skewed
from smetsim_core.firmware.endpoint import Endpoint, Stamp
from smetsim_core.gbcs.alerts import Code
from smetsim_core.gbcs.date_time import TimeStatus
from smetsim_core.gbcs.use_cases.set_clock import SET_CLOCK, ClockReport, SetClock
from smetsim_core.kernel.han_frames import HubTime, TimeRequest
from smetsim_core.kernel.node import Context, Facts, Signal
from smetsim_core.kernel.stimuli import Drift, Inspect, Skew, Start
from smetsim_devices.han_port import HanPort

MAX_ADJUSTMENT = 10 * utc.SECOND
"""SMETS 4.4.1 and 5.5.1."""


class Purpose(Enum):
    """Why the meter is asking the hub for the time."""

    POWER_ON = "power_on"
    SYNC = "sync"
    SET_CLOCK = "set_clock"


class TimeState(Struct):
    """`battery` is how long the Clock runs without the meter's supply; 0 if it has none."""

    clock: Clock
    status: TimeStatus
    battery: int = 0
    off_since: int = 0
    next_sync: int = 0
    failed_syncs: int = 0
    asked_at: int = 0
    asking: list[Purpose] = []
    window: tuple[int, int] = (0, 0)

    def stamp(self, now: int) -> Stamp:
        return Stamp(self.clock.read(now), self.status)


class TimeKeeper:
    def __init__(
        self, state: TimeState, context: Context, port: HanPort, endpoint: Endpoint
    ) -> None:
        self.state = state
        self.settled = Signal()
        self._context = context
        self._port = port
        self._endpoint = endpoint
        self._set_clock_case = SET_CLOCK[endpoint.identity.type]
        self._sync_timer = context.timer("sync", lambda: self._ask(Purpose.SYNC))
        self._reply_timer = context.timer("time_reply", lambda: self._on_time(None))
        endpoint.serve(self._set_clock_case, self._on_set_clock)
        port.powered_on.connect(self._on_power_on)
        port.powered_off.connect(self._on_power_off)
        port.joined.connect(self._request)
        context.on(HubTime, lambda reply: self._on_time(reply.time))
        context.on(Start, self._on_start)
        context.on(Skew, self._on_skew)
        context.on(Drift, lambda drift: state.clock.set_drift(context.now, drift.ppm))
        context.on(Inspect, self._facts)

    @property
    def time(self) -> int:
        return self.state.clock.read(self._context.now)

    def align(self, period: int) -> None:
        """Put the next synchronisation off to a whole number of periods from now."""
        now = self._context.now
        self._plan_sync(now - (now - max(self.state.next_sync, now)) // period * period)

    def _on_start(self, _: Start) -> None:
        if self._port.state.powered:
            self._plan_sync(self._context.now + utc.DAY)

    # Power (5.4, 6.2.1)

    @property
    def _running(self) -> bool:
        off_for = self._context.now - self.state.off_since
        return self._port.state.powered or off_for < self.state.battery

    def _on_power_off(self) -> None:
        self.state.off_since = self._context.now
        if Purpose.SYNC in self.state.asking:
            self.state.asking.remove(Purpose.SYNC)
        self._on_time(None)
        self._sync_timer.cancel()

    def _on_power_on(self) -> None:
        state, now = self.state, self._context.now
        if now - state.off_since < state.battery:
            self._plan_sync(max(state.next_sync, now))
            return
        state.clock.set(now, 0)
        state.failed_syncs = 0
        self._set_status(TimeStatus.INVALID)
        self._plan_sync(now + utc.DAY)
        self._ask(Purpose.POWER_ON)

    def _power_on_with(self, hub_time: int | None) -> None:
        if hub_time is not None:
            self._adopt(hub_time)
            self._set_status(TimeStatus.UNRELIABLE)

    # Set Clock (6.2.3)

    def _on_set_clock(self, command: Command[SetClock]) -> None:
        self.state.window = (utc.instant(command.request.start), utc.instant(command.request.end))
        self._ask(Purpose.SET_CLOCK)

    def _set_clock_with(self, hub_time: int | None) -> None:
        start, end = self.state.window
        if hub_time is None:  # step 6b
            self._lose_reliability()
        elif start <= hub_time - hub_time % utc.SECOND <= end:  # step 6a.i
            self._adopt(hub_time)
            self._set_status(TimeStatus.RELIABLE)
            self._endpoint.record(Code.CLOCK_ADJUSTED)
        else:  # step 6a.ii
            self._set_status(TimeStatus.UNRELIABLE)
            self._endpoint.raise_event(Code.CLOCK_OUTSIDE_TOLERANCE)
        reliable = self.state.status is TimeStatus.RELIABLE
        self._endpoint.record_outcome(self._set_clock_case.code, actioned=reliable)
        self._endpoint.finish(ClockReport(utc.whole_second(self.time), self.state.status))

    # The daily synchronisation (6.2.4)

    def _sync_with(self, hub_time: int | None) -> None:
        state = self.state
        if hub_time is None and state.failed_syncs < assumptions.SYNC_RETRIES:
            state.failed_syncs += 1
            self._trace("sync", outcome="retrying")
            self._plan_sync(state.asked_at + assumptions.SYNC_RETRY_INTERVAL)
            return
        if hub_time is None:
            self._trace("sync", outcome="no_time")
            self._lose_reliability()
        elif abs(hub_time - self.time) <= MAX_ADJUSTMENT:
            self._trace("sync", outcome="adjusted", seconds=(hub_time - self.time) / utc.SECOND)
            self._adopt(hub_time)
        else:
            self._trace("sync", outcome="refused", seconds=(hub_time - self.time) / utc.SECOND)
            if self._set_status(TimeStatus.UNRELIABLE):
                self._endpoint.raise_event(Code.CLOCK_NOT_ADJUSTED)
        state.failed_syncs = 0
        self._plan_sync(state.asked_at + utc.DAY)

    def _plan_sync(self, at: int) -> None:
        self.state.next_sync = at
        self._sync_timer.set(at)

    # Asking the hub

    def _ask(self, purpose: Purpose) -> None:
        if purpose is Purpose.SYNC:
            self.state.asked_at = self._context.now
        self.state.asking.append(purpose)
        self._reply_timer.set(self._context.now + assumptions.TIME_REPLY_TIMEOUT)
        self._request()

    def _request(self) -> None:
        if self.state.asking:
            self._port.send(TimeRequest())

    def _on_time(self, hub_time: int | None) -> None:
        """None is no answer, or the hub's 0xFFFFFFFF: every rule treats the two alike."""
        purposes, self.state.asking = self.state.asking, []
        self._reply_timer.cancel()
        rules = {
            Purpose.POWER_ON: self._power_on_with,
            Purpose.SYNC: self._sync_with,
            Purpose.SET_CLOCK: self._set_clock_with,
        }
        for purpose in purposes:
            rules[purpose](hub_time)
        if purposes:
            self.settled.fire()

    def _adopt(self, time: int) -> None:
        self.state.clock.set(self._context.now, time)

    def _lose_reliability(self) -> None:
        if self.state.status is TimeStatus.RELIABLE:
            self._set_status(TimeStatus.UNRELIABLE)

    def _set_status(self, status: TimeStatus) -> bool:
        changed = status is not self.state.status
        if changed:
            self.state.status = status
            self._trace("time_status", time_status=status.value)
        return changed

    def _on_skew(self, skew: Skew) -> None:
        if not self._running:
            raise InputError("its Clock has no power")
        self._adopt(skewed(self.state.clock, self._context.now, skew.by))

    def _trace(self, event: str, **fields: object) -> None:
        self._context.trace(event, device=self._port.state.id, **fields)

    def _facts(self, _: Inspect) -> Facts:
        running = self._running
        return {
            "time": utc.iso(self.time) if running else None,
            "time_status": (self.state.status if running else TimeStatus.INVALID).value,
            "drift_ppm": self.state.clock.ppm,
            "next_sync": utc.iso(self.state.next_sync) if self._port.state.powered else None,
        }
