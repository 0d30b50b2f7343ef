"""The calendar structure (Annex A, 1.1)."""

from collections.abc import Container, Iterator
from dataclasses import dataclass
from datetime import date, time, timedelta

from smetsim_core.calendars.dates import Date, SpecialDay, special_day
from smetsim_core.calendars.timetable import Timetable


@dataclass(frozen=True)
class Timed:
    """An action at a time of day. In a tariff it is a rate from 1, or a band from `FIRST_BAND`."""

    at: time
    action: int


@dataclass(frozen=True)
class DayProfile:
    """The actions of one kind of day."""

    id: int
    actions: tuple[Timed, ...]


@dataclass(frozen=True)
class WeekProfile:
    """One kind of week. `days` are the IDs of its day profiles, from Monday."""

    id: int
    days: tuple[int, ...]


@dataclass(frozen=True)
class Season:
    """A season, which lasts until the next one starts. Only an ESME keeps its `name`."""

    start: Date
    week: int
    name: str = ""

    def began(self, day: date) -> date:
        """When it last started, or when it first will."""
        start = self.start.first(day)
        if start <= day or self.start.year:
            return start
        month_before = day.replace(day=1) - timedelta(days=1)
        return self.start.first(date(day.year - 1, 12, 31) if self.start.month else month_before)


@dataclass(frozen=True)
class Capacity:
    seasons: int
    weeks: int
    days: int
    actions: int
    special_days: int


@dataclass(frozen=True)
class Calendar:
    """A switching table. A season has a week profile, which has a day profile for each day."""

    seasons: tuple[Season, ...] = ()
    weeks: tuple[WeekProfile, ...] = ()
    days: tuple[DayProfile, ...] = ()
    special_days: tuple[SpecialDay, ...] = ()

    def fits(self, most: Capacity, actions: Container[int]) -> bool:
        """Whether a meter has room for it, and everything that it names is there."""
        weeks, days = {week.id for week in self.weeks}, {day.id for day in self.days}
        named = {n for week in self.weeks for n in week.days} | {
            s.day_id for s in self.special_days
        }
        return (
            len(self.seasons) <= most.seasons
            and len(self.weeks) == len(weeks) <= most.weeks
            and len(self.days) == len(days) <= most.days
            and len(self.special_days) <= most.special_days
            and all(len(day.actions) <= most.actions for day in self.days)
            and all(timed.action in actions for day in self.days for timed in day.actions)
            and {season.week for season in self.seasons} <= weeks
            and named <= days
        )

    def timetable(self, delay: int = 0) -> Timetable[int]:
        ever = [(date.min, date.max)] if self.seasons or self.special_days else []
        return Timetable(self._actions_on, ever, delay)

    def _actions_on(self, day: date) -> Iterator[tuple[time, int]]:
        wanted = special_day(self.special_days, day)
        if wanted is None and self.seasons:
            week = self._season_on(day).week
            wanted = next(known for known in self.weeks if known.id == week).days[day.weekday()]
        for profile in self.days:
            if profile.id == wanted:
                yield from ((timed.at, timed.action) for timed in profile.actions)

    def _season_on(self, day: date) -> Season:
        """Before any has started, the first to start is in force."""
        ordered = sorted(self.seasons, key=lambda season: season.began(day))
        return next((s for s in reversed(ordered) if s.began(day) <= day), ordered[0])
