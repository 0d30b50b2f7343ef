"""A meter's calendars as tables."""

from collections.abc import Callable, Sequence
from itertools import groupby

from smetsim.console.devices.sections import Table, table
from smetsim_core.calendars.dates import SpecialDay
from smetsim_core.calendars.seasons import Calendar
from smetsim_core.gbcs.use_cases.prepayment_values import PrepaySettings

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def of_seasons(title: str, calendar: Calendar, action: Callable[[int], str]) -> Table:
    """A row for each run of weekdays in each season, and for each special day."""
    days = {
        day.id: "\n".join(f"{_time(each.at)} {action(each.action)}" for each in day.actions)
        for day in calendar.days
    }
    weeks = {week.id: week.days for week in calendar.weeks}
    rows = [
        (
            f"{season.name} from {season.start.text}".strip(),
            _weekdays([weekday for weekday, _ in run]),
            days.get(day, ""),
        )
        for season in calendar.seasons
        for day, run in groupby(enumerate(weeks.get(season.week, ()), 1), lambda pair: pair[1])
    ]
    rows += [("Special day", s.date.text, days.get(s.day_id, "")) for s in calendar.special_days]
    return table(title, ("Season", "Days", "From (UTC)"), rows)


def of_non_disablement(settings: PrepaySettings) -> Table:
    """A GSME has seasons, and an ESME has a schedule."""
    title = "Non-Disablement Calendar"
    if not settings.schedule:
        return of_seasons(title, settings.calendar, _edge)
    rows = (
        (
            f"{entry.begin.text} to {entry.end.text}",
            _days(entry.weekdays, entry.special_days, settings.special_days),
            f"{_time(entry.at)} {_edge(entry.starts)}",
        )
        for entry in settings.schedule
    )
    return table(title, ("Dates", "Days", "At (UTC)"), rows)


def _edge(starts: int) -> str:
    return "starts" if starts else "ends"


def _time(at: object) -> str:
    return str(at)[:8].removesuffix(":00")


def _days(weekdays: Sequence[int], day_ids: Sequence[int], special: Sequence[SpecialDay]) -> str:
    dates = (day.date.text for day in special if day.day_id in day_ids)
    return ", ".join(filter(None, (_weekdays(weekdays), *dates)))


def _weekdays(numbers: Sequence[int]) -> str:
    names = [_WEEKDAYS[number - 1] for number in sorted(numbers)]
    if len(names) == len(_WEEKDAYS):
        return "Every day"
    if len(names) > 2 and max(numbers) - min(numbers) == len(names) - 1:
        return f"{names[0]} to {names[-1]}"
    return ", ".join(names)
