"""Dates with wildcards, as DUIS writes them for each meter."""

from collections.abc import Mapping

from smetsim_core.calendars.dates import LAST_DAY, SECOND_LAST_DAY, Date
from smetsim_dcc.duis.element import Element, Value

_FIRST_YEAR, _LAST_YEAR, _LAST_ZIGBEE_YEAR = 2014, 9999, 2154
_ANY_YEAR, _LEAP_YEAR = "65535", "2000"
_DAYS = {
    "LastDayOfMonth": LAST_DAY,
    "SecondLastDayOfMonth": SECOND_LAST_DAY,
    "NonSpecifiedDayOfMonth": None,
}


def electricity_date(date: Element) -> Date:
    return _date(date, "{}", _LAST_YEAR, _DAYS)


def gas_date(date: Element) -> Date:
    return _date(date, "Gas{}WithWildcards", _LAST_ZIGBEE_YEAR, {"GasNonSpecifiedDayOfMonth": None})


def plain_date(date: Element) -> Date:
    """An XML Schema date, in which the year 65535 is any year."""
    year, _, rest = date.token(r"\S+", "a date such as 2030-01-15").partition("-")
    if year != _ANY_YEAR:
        return Date.of(date.date())
    day = Value(date.path, f"{_LEAP_YEAR}-{rest}").date()
    return Date(None, day.month, day.day)


def _date(date: Element, naming: str, last_year: int, days: Mapping[str, int | None]) -> Date:
    def field(name: str, least: int, most: int, words: Mapping[str, int | None]) -> int | None:
        given = date.child(naming.format(name)).choice(f"Specified{name}", *words)
        return words[given.name] if given.name in words else given.integer(least, most)

    return Date(
        field("Year", _FIRST_YEAR, last_year, {"NonSpecifiedYear": None}),
        field("Month", 1, 12, {"NonSpecifiedMonth": None}),
        field("DayOfMonth", 1, 31, days),
        field("DayOfWeek", 1, 7, {"NonSpecifiedDayOfWeek": None}),
    )
