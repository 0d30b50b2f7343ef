"""The Billing Calendar, as each meter has it."""

from calendar import monthrange
from dataclasses import dataclass, field
from datetime import date, datetime, time
from typing import Literal

from smetsim_core import utc
from smetsim_core.calendars.dates import Date
from smetsim_core.calendars.timetable import Timetable


@dataclass(frozen=True)
class BillingTime:
    """A time at which an ESME takes a billing snapshot. With the default `date` it is daily."""

    at: time
    date: Date = field(default_factory=Date)


def next_billing_time(times: tuple[BillingTime, ...], after: int) -> int | None:
    def actions_on(day: date) -> list[tuple[time, bool]]:
        return [(entry.at, True) for entry in times if entry.date.matches(day)]

    stretches = [(t.date.first(date.min), t.date.last(date.max)) for t in times]
    table = Timetable(actions_on, stretches)
    while (until := table.next_after(after)) is not None and table.at(until).since != until:
        after = until
    return until


@dataclass(frozen=True)
class Recurrence:
    """A series of times: `start`, and every `count` units after it.

    A day that a month lacks becomes that month's last day.
    """

    start: datetime
    unit: Literal["day", "week", "month"]
    count: int = 1

    def next_after(self, after: int) -> int:
        first = utc.instant(self.start)
        if after < first:
            return first
        if self.unit != "month":
            length = self.count * utc.DAY * (7 if self.unit == "week" else 1)
            return first + ((after - first) // length + 1) * length
        when = utc.moment(after)
        months = (when.year - self.start.year) * 12 + when.month - self.start.month
        months -= months % self.count
        return next(at for at in map(self._months_on, (months, months + self.count)) if at > after)

    def _months_on(self, months: int) -> int:
        year, month = divmod(self.start.year * 12 + self.start.month - 1 + months, 12)
        year = min(year, date.max.year)
        day = min(self.start.day, monthrange(year, month + 1)[1])
        return utc.instant(self.start.replace(year=year, month=month + 1, day=day))
