"""The one engine behind every calendar: which action is in force at a time, and until when."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date, time, timedelta
from typing import Generic, TypeVar

from smetsim_core import utc

Action = TypeVar("Action")

HORIZON = 2 * 366
"""How many days of one stretch of dates are searched for an action."""

_FIRST_DAY = utc.EPOCH.date()
_LAST_DAY = utc.LAST // utc.DAY


@dataclass(frozen=True)
class Span(Generic[Action]):
    """`action` ran at `since`, or is None if none has. Ask again at `until`."""

    action: Action | None
    since: int
    until: int | None


class Timetable(Generic[Action]):
    """A function of the time alone, so a Clock can be set to any instant.

    `stretches` are the ranges of dates outside which there are no actions. Of actions at one
    time, the last that `actions_on` gives prevails.
    """

    def __init__(
        self,
        actions_on: Callable[[date], Iterable[tuple[time, Action]]],
        stretches: Iterable[tuple[date, date]] = ((date.min, date.max),),
    ) -> None:
        self._actions_on = actions_on
        numbered = {(_number(first), _number(last)) for first, last in stretches}
        self._stretches = [(max(a, 0), min(b, _LAST_DAY)) for a, b in numbered]
        self._span: Span[Action] | None = None

    def at(self, now: int) -> Span[Action]:
        span = self._span
        if span is None or now < span.since or (span.until is not None and now >= span.until):
            since, action = self._latest(now)
            span = self._span = Span(action, since, self._next(now))
        return span

    def _latest(self, now: int) -> tuple[int, Action | None]:
        ends = [(first, min(last, now // utc.DAY)) for first, last in self._stretches]
        found: tuple[int, Action | None] = (-1, None)
        for first, last in sorted(ends, key=lambda stretch: -stretch[1]):
            for day in range(last, max(first, last - HORIZON, found[0] // utc.DAY) - 1, -1):
                if past := [timed for timed in self._timed(day) if found[0] < timed[0] <= now]:
                    found = past[-1]
                    break
        return found

    def _next(self, now: int) -> int | None:
        soonest = None
        for first, last in sorted(self._stretches):
            for at in self._upcoming(max(first, now // utc.DAY), last, now):
                soonest = min(at, soonest or at)
                break
        return soonest

    def _upcoming(self, first: int, last: int, now: int) -> Iterator[int]:
        for day in range(first, min(last, first + HORIZON) + 1):
            yield from (at for at, _ in self._timed(day) if at > now)
        if last > first + HORIZON:
            yield (first + HORIZON) * utc.DAY

    def _timed(self, day: int) -> list[tuple[int, Action]]:
        actions = self._actions_on(_FIRST_DAY + timedelta(days=day))
        timed = [(day * utc.DAY + _offset(at), action) for at, action in actions]
        return sorted(timed, key=lambda pair: pair[0])


def _number(day: date) -> int:
    return (day - _FIRST_DAY).days


def _offset(at: time) -> int:
    return at.hour * utc.HOUR + at.minute * utc.MINUTE + at.second * utc.SECOND
