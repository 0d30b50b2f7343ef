"""What an ESME's Non-Disablement Calendar and Auxiliary Controller Calendar have in common."""

from collections.abc import Callable, Iterable
from datetime import time
from typing import TypedDict

from smetsim_core.calendars.dates import Date, SpecialDay
from smetsim_dcc.duis.bodies.calendars import referenced
from smetsim_dcc.duis.element import Element, Value

SPECIAL_DAYS = 20

_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_WEEKDAYS = {name: number for number, name in enumerate(_NAMES, 1)}


class Timing(TypedDict):
    """The fields of a Scheduled."""

    at: time
    begin: Date
    end: Date
    weekdays: tuple[int, ...]
    special_days: tuple[int, ...]


def timing(
    period: Element,
    date: Callable[[Element], Date],
    weekdays: Element | None,
    special_days: Iterable[Value],
    defined: tuple[SpecialDay, ...],
) -> Timing:
    """With no `weekdays` an entry is for its special days alone."""
    days = weekdays.children("DayOfWeekApplicability", 0, 7) if weekdays else []
    ids = {day.day_id for day in defined}
    special = {referenced(day, SPECIAL_DAYS, ids, "special day") for day in special_days}
    return Timing(
        at=period.child("SwitchTime").time(),
        begin=date(period.child("StartDate")),
        end=date(period.child("EndDate")),
        weekdays=tuple(sorted({day.child("DayOfWeekID").one_of(_WEEKDAYS) for day in days})),
        special_days=tuple(sorted(special)),
    )
