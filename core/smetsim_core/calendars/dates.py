"""Dates in which any field may be a wildcard."""

import re
from calendar import monthrange
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta

from smetsim_core.errors import InputError

LAST_DAY, SECOND_LAST_DAY = 0xFE, 0xFD
SUMMER_TIME_BEGINS, SUMMER_TIME_ENDS = 0xFE, 0xFD

_NAMED_MONTHS = {SUMMER_TIME_BEGINS: 3, SUMMER_TIME_ENDS: 10}
_DAY_WORDS: dict[int | None, str] = {LAST_DAY: "last", SECOND_LAST_DAY: "second_last"}
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_WRITTEN = re.compile(
    r"(?:(?P<year>\d{4}|\*)-)?(?P<month>\d\d?|\*)-(?P<day>\d\d?|\*|last|second_last)"
    rf"(?: +(?P<weekday>{'|'.join(_WEEKDAYS)})[a-z]*)?",
    re.ASCII,
)


@dataclass(frozen=True)
class Date:
    """A date in a calendar. None is a wildcard, and `weekday` is 1 for Monday.

    A `weekday` with a `day` is the first such on or after it, or the last such before a month's
    last or second last day is out. In a date that has a year, month and day it adds nothing.
    """

    year: int | None = None
    month: int | None = None
    day: int | None = None
    weekday: int | None = None

    def __post_init__(self) -> None:
        for name, value, allowed in (
            ("year", self.year, range(1, 10_000)),
            ("month", self.month, (*range(1, 13), *_NAMED_MONTHS)),
            ("day", self.day, (*range(1, 32), LAST_DAY, SECOND_LAST_DAY)),
            ("weekday", self.weekday, range(1, 8)),
        ):
            if value is not None and value not in allowed:
                raise ValueError(f"{value} is no {name}")

    @classmethod
    def of(cls, day: date) -> "Date":
        return cls(day.year, day.month, day.day)

    @property
    def text(self) -> str:
        """As people write one, such as `2030-12-25`, `*-12-25` or `*-03-last sun`."""
        day = _DAY_WORDS.get(self.day) or (self.day and f"{self.day:02}")
        parts = (self.year, self.month and f"{self._month:02}", day)
        weekday = f" {_WEEKDAYS[self.weekday - 1]}" if self.weekday else ""
        return "-".join(str(part or "*") for part in parts) + weekday

    @staticmethod
    def fields_in(text: str) -> dict[str, int | None]:
        """The fields of the date that is written so. The year may be left out."""
        found = _WRITTEN.fullmatch(text.strip().lower())
        if found is None:
            raise InputError(f"{text[:40]!r} is not a date, as 2030-12-25, 12-25 or *-03-last sun")
        words = {"*": None, None: None} | {word: day for day, word in _DAY_WORDS.items()}
        words |= {name: number for number, name in enumerate(_WEEKDAYS, 1)}
        parts = found.groupdict().items()
        return {name: words[part] if part in words else int(part) for name, part in parts}

    def matches(self, day: date) -> bool:
        if self.year not in (None, day.year) or self._month not in (None, day.month):
            return False
        if self.day is None:
            return self.weekday in (None, day.isoweekday())
        return day.day == self._day_in(day.year, day.month)

    def first(self, around: date, *, spill: bool = True) -> date:
        """The day that a range begins on. Leading wildcards are filled from `around`.

        A day that the month lacks spills into the next.
        """
        year, month = self._year_and_month(around, 1)
        number, last = self._day_in(year, month) or 1, monthrange(year, month)[1]
        spills = spill and number > last and (year, month) != (date.max.year, 12)
        return date(year, month, min(number, last)) + timedelta(days=spills)

    def last(self, around: date) -> date:
        """The day that a range ends on."""
        year, month = self._year_and_month(around, 12)
        return date(year, month, min(self._day_in(year, month) or 31, monthrange(year, month)[1]))

    @property
    def _month(self) -> int | None:
        return self.month and _NAMED_MONTHS.get(self.month, self.month)

    def _year_and_month(self, around: date, otherwise: int) -> tuple[int, int]:
        monthly = self.year is None and self.day is not None
        return self.year or around.year, self._month or (around.month if monthly else otherwise)

    def _day_in(self, year: int, month: int) -> int | None:
        if self.day is None:
            return None
        first_weekday, length = monthrange(year, month)
        from_the_end = self.day >= SECOND_LAST_DAY
        number = length - (LAST_DAY - self.day) if from_the_end else self.day
        if self.weekday is None or (self.year and self.month and not from_the_end):
            return number
        ahead = (self.weekday - first_weekday - number) % 7
        return number + (ahead - 7 if ahead and from_the_end else ahead)


def in_utc(at: time) -> time:
    """A time of day as a meter has it: in UTC, to the second, and with no zone."""
    moved = datetime.combine(date(2000, 1, 2), at, at.tzinfo or UTC).astimezone(UTC)
    return moved.time().replace(microsecond=0)


def between(begin: Date, end: Date, day: date) -> bool:
    """Both ends are included. A range with no years may run over New Year."""
    first, last = begin.first(day), end.last(day)
    if begin.year and end.month and not end.year:
        last = end.last(first)
        last = last if last >= first else end.last(date(min(first.year + 1, date.max.year), 1, 1))
    elif end.year and begin.month and not begin.year:
        first = begin.first(last)
        first = first if first <= last else begin.first(date(max(last.year - 1, 1), 1, 1))
    elif not (begin.year or end.year) and begin.first(day, spill=False) > last:
        return day >= first or day <= last
    return first <= day <= last


@dataclass(frozen=True)
class SpecialDay:
    """A date on which the actions for `day_id` take the place of the usual ones."""

    date: Date
    day_id: int


def special_day(days: tuple[SpecialDay, ...], day: date) -> int | None:
    return next((special.day_id for special in days if special.date.matches(day)), None)
