"""Moving time on no further than is needed, or a step at a time."""

import math
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from datetime import datetime, timedelta
from typing import Any, Protocol

from smetsim.harness.watching import deferred
from smetsim.home.tables import TEN_YEARS
from smetsim.real_time import monotonic
from smetsim_core import utc
from smetsim_core.durations import Duration, seconds_in
from smetsim_core.errors import InputError
from smetsim_core.utc import DAY, HOUR, SECOND

_LONGEST = 2 * DAY / SECOND
_QUICK_SECONDS, _SLOW_SECONDS = 0.25, 10


class Clocked(Protocol):
    """What waiting needs of a harness."""

    async def control(self, op: str, **arguments: Any) -> dict[str, Any]: ...

    async def now(self) -> datetime: ...

    async def advance(self, seconds: float | timedelta) -> datetime: ...

    async def wake(self) -> None: ...


async def advance_until(home: Clocked, done: Callable[[], object], wake: bool = False) -> float:
    """Go from timer to timer, and return the seconds that passed. It gives up after two days.

    With `wake`, an installer wakes the gas meter whenever it might have something waiting.
    """
    total = 0.0
    if done():
        return total
    async with _looking_once(home):
        while not done() and total < _LONGEST:
            if wake:
                await home.wake()
            facts = await home.control("describe")
            if done() or facts["next_due"] is None:
                break
            gap = datetime.fromisoformat(facts["next_due"]) - datetime.fromisoformat(facts["now"])
            await home.advance(gap)
            total += gap.total_seconds()
    return total


async def has_gas_meter(home: Clocked) -> bool:
    """Whether a GSME is at the premises, and so can be woken."""
    premises = (await home.control("describe"))["premises"].values()
    return any(its["type"] == "gsme" and its["fitted"] for its in premises)


async def advance_within(home: Clocked, limit: float, done: Callable[[], Awaitable[bool]]) -> bool:
    """Go from timer to timer until it is `done`, or else for `limit` seconds. It says which."""
    end = None
    async with _looking_once(home):
        while True:
            facts = await home.control("describe")
            now = datetime.fromisoformat(facts["now"])
            end = end or now + timedelta(seconds=limit)
            if (is_done := await done()) or now >= end:
                return is_done
            due = datetime.fromisoformat(facts["next_due"]) if facts["next_due"] else end
            await home.advance(max(min(due, end) - now, timedelta()))


def limit_in(within: Duration) -> float:
    """The seconds in a bound on waiting."""
    if not 0 <= (seconds := seconds_in(within)) <= TEN_YEARS:
        raise InputError(f"a duration is from 0 to 3,660 days, not {within}")
    return seconds


@asynccontextmanager
async def _looking_once(home: Clocked) -> AsyncIterator[None]:
    """A harness asks why commands are unanswered after the last step, and not after each."""
    with deferred():
        yield
    if refresh := getattr(home, "refresh_causes", None):
        await refresh()


async def advance_in_steps(home: Clocked, seconds: float) -> AsyncIterator[tuple[float, datetime]]:
    """Do what one `advance` does, giving the seconds so far and the time after each step.

    The home is at rest between steps, so a caller may stop. They are sized to take a moment each,
    or longer where a short one costs nearly as much, as when a fleet must visit every home.
    """
    if seconds > TEN_YEARS:
        raise InputError(f"one advance is at most {TEN_YEARS * SECOND // DAY} days")
    total = utc.duration(seconds)
    if utc.instant(await home.now()) + total > utc.LAST:
        raise InputError(f"the simulation ends at {utc.iso(utc.LAST)}")
    done, step, before = 0, HOUR, math.inf
    while True:
        step, began = min(step, total - done), monotonic()
        now = await home.advance(step / SECOND)
        took = monotonic() - began
        done += step
        yield done / SECOND, now
        if done == total:
            return
        worth_it = took < 1.5 * before and (took < _SLOW_SECONDS or step < DAY)
        if took < _QUICK_SECONDS or worth_it:
            step, before = step * 2, took
        elif took > max(_SLOW_SECONDS, 4 * before):
            step = max(step // 2, HOUR)
        else:
            before = min(before, took / 2)
