"""Brings a meter's registers up to the present, running what fell due on its Clock on the way.

It runs before each thing that the meter handles, so rates never change between two runs. A timer
is set only for what must be seen when it happens.
"""

from collections.abc import Callable
from dataclasses import dataclass

from msgspec import Struct

from smetsim_core import utc
from smetsim_core.firmware.future import FutureDating
from smetsim_core.kernel.node import Context
from smetsim_core.kernel.stimuli import Start
from smetsim_devices.meter_clock import MeterClock
from smetsim_devices.metering.demand import Demand
from smetsim_devices.supply import Supply
from smetsim_devices.time_keeper import MAX_ADJUSTMENT

UNIT = 1000 * utc.HOUR
"""A Wh or a litre, in thousandths an hour times microseconds."""


class EngineState(Struct):
    """The registers hold `totals` and what each has `carried` towards its next unit at `since`.

    The Clock last showed `time` at the instant `timed`. `due` has each Tick's next time on it.
    It was `timeless` if that time was lost. The supply has `flowed` for that long in all.
    """

    totals: list[int]
    carried: list[int]
    since: int
    time: int
    timed: int
    due: dict[str, int] = {}
    timeless: bool = False
    flowed: int = 0


@dataclass(frozen=True)
class Tick:
    """`run` is given the time for which it was due. One that is `prompt` gets a timer.

    One that `opens` a period runs after the future-dated commands that are due by its time.
    """

    next_after: Callable[[int], int | None]
    run: Callable[[int], None]
    prompt: bool = False
    opens: bool = False


class Engine:
    def __init__(
        self,
        state: EngineState,
        context: Context,
        clock: MeterClock,
        supply: Supply,
        demand: Demand,
        future: FutureDating,
    ) -> None:
        self.state = state
        self.ticks: dict[str, Tick] = {}
        """Those that are due together run in this order."""
        self.reviews: list[Callable[[], int | None]] = []
        """They run after everything, and say by what instant they must run again."""
        self.on_units: Callable[[int], None] = lambda _: None
        self.settle: Callable[[int], int | None] = lambda _: None
        """Acts on the account as at a time without power, and says by what time it must again."""
        self._context = context
        self._clock = clock
        self._supply = supply
        self._demand = demand
        self._future = future
        self._timer = context.timer("metering", lambda: None)
        context.before.connect(self._catch_up)
        context.after.connect(self._review)
        context.on(Start, lambda _: self._plan_all() if clock.ready else None)
        clock.stepped.connect(self._on_step)
        clock.started.connect(self._on_start_up)

    @property
    def rate(self) -> int:
        """Of the first register, now."""
        return self._demand.rates(self._context.now)[0] if self._supply.flowing else 0

    def plan(self, name: str, after: int | None = None) -> None:
        due = self.ticks[name].next_after(self._clock.time if after is None else after)
        if due is None:
            self.state.due.pop(name, None)
        else:
            self.state.due[name] = due

    def next_change(self) -> int | None:
        """The next instant at which the rate, or anything that a Tick does, may change."""
        tick = self._clock.instant_of(min(self.state.due.values(), default=utc.LAST))
        return earliest(tick, self._demand.next_change(self._context.now))

    def instant_of(self, units: int) -> int | None:
        """When the first register will have gained that many, at the present rate."""
        rate = self.rate
        return self.state.since - (self.state.carried[0] - units * UNIT) // rate if rate else None

    def _catch_up(self) -> None:
        state, now, clock = self.state, self._context.now, self._clock
        if state.since == now:
            return
        while state.due and (at := clock.instant_of(due := min(state.due.values()))) is not None:
            if at > now:
                break
            self._flow(at)
            self._run_due(due)
        self._flow(now)
        self._note_time()

    def _flow(self, until: int) -> None:
        state = self.state
        while state.since < until and self._supply.flowing:
            end = min(self._demand.next_change(state.since) or until, until)
            before = state.totals[0]
            for n, rate in enumerate(self._demand.rates(state.since)):
                units, state.carried[n] = divmod(
                    state.carried[n] + rate * (end - state.since), UNIT
                )
                state.totals[n] += units
            state.flowed += end - state.since
            state.since = end
            self.on_units(state.totals[0] - before)
        state.since = max(state.since, until)

    def _run_due(self, time: int) -> None:
        for name, tick in self.ticks.items():
            if (due := self.state.due.get(name)) is not None and due <= time:
                if tick.opens:
                    self._future.execute_due(due)
                tick.run(due)
                self.plan(name, time)

    def _note_time(self) -> None:
        if self._clock.ready:
            self.state.time, self.state.timed = self._clock.time, self._context.now

    def _plan_all(self) -> None:
        for name in self.ticks:
            self.plan(name)
        self._note_time()

    def _on_step(self) -> None:
        """What a Clock jumps over runs once. What it goes well back before will run again.

        Nothing runs for a jump from a Clock that had no time, or in a meter that is new.
        """
        if not self._clock.ready:
            return
        afresh = self._clock.lost or self.state.timeless or not self.state.due
        if afresh or self._clock.time < self.state.time - MAX_ADJUSTMENT:
            self._plan_all()
        self._run_due(self._clock.time)
        self._note_time()

    def _on_start_up(self) -> None:
        """The time that it was off is gone through with no flow, so no day's charge is missed."""
        state = self.state
        lived = min(self._clock.time, state.time + self._context.now - state.timed)
        time = state.time
        while state.due:
            due = earliest(*state.due.values(), self._future.next_due(), self.settle(time))
            if due is None or due > lived:
                break
            time = max(time, due)
            self._run_due(due)
            self._future.execute_due(due)
        self._on_step()

    def _review(self) -> None:
        if not self._clock.ready:
            self._timer.cancel()
            return
        self.state.timeless = self._clock.lost
        wanted = [review() for review in self.reviews]
        prompt = (due for name, due in self.state.due.items() if self.ticks[name].prompt)
        at = earliest(*wanted, *map(self._clock.instant_of, prompt))
        if at != self._timer.due:
            self._timer.set(at)


def earliest(*instants: int | None) -> int | None:
    return min((instant for instant in instants if instant is not None), default=None)


def every(period: int) -> Callable[[int], int]:
    return lambda time: time - time % period + period
