"""Calendars of seasons, weeks and days: the Tariff Switching Tables and gas non-disablement."""

from collections.abc import Callable, Container
from dataclasses import dataclass

from smetsim_core.calendars.dates import Date, SpecialDay
from smetsim_core.calendars.seasons import Calendar, DayProfile, Season, Timed, WeekProfile
from smetsim_dcc.duis.element import Element, Value

_NAME_OCTETS = 8


@dataclass(frozen=True, kw_only=True)
class CalendarLayout:
    """The numbers are the most of each that a calendar has. `actions` reads a day profile's."""

    days: int
    weeks: int
    seasons: int
    special_days: int
    date: Callable[[Element], Date]
    actions: Callable[[Element], tuple[Timed, ...]]
    named_seasons: bool = False
    day_element: str = "DayProfile"
    day_name_element: str = "DayName"
    seasons_element: str = "Seasons"

    def read(self, table: Element, special_days: Element) -> Calendar:
        profiles = table.child("DayProfiles").children(self.day_element, 1, self.days)
        days = _by_name(profiles, self.day_name_element, self.days)
        profiles = table.child("WeekProfiles").children("WeekProfile", 1, self.weeks)
        weeks = _by_name(profiles, "WeekName", self.weeks)
        seasons = table.child(self.seasons_element).children("Season", 1, self.seasons)

        def day(name: Element) -> int:
            return referenced(name, self.days, days, "day profile")

        return Calendar(
            tuple(self._season(season, weeks) for season in seasons),
            tuple(
                WeekProfile(name, tuple(map(day, week.indexed("ReferencedDayName", 7, 7).values())))
                for name, week in weeks.items()
            ),
            tuple(DayProfile(name, self.actions(profile)) for name, profile in days.items()),
            tuple(
                SpecialDay(self.date(each.child("Date")), day(each.child("ReferencedDayName")))
                for each in special_days.children("SpecialDay", 0, self.special_days)
            ),
        )

    def _season(self, season: Element, weeks: Container[int]) -> Season:
        return Season(
            self.date(season.child("SeasonStartDate")),
            referenced(season.child("ReferencedWeekName"), self.weeks, weeks, "week profile"),
            _season_name(season.child("SeasonName")) if self.named_seasons else "",
        )


def referenced(value: Value, most: int, defined: Container[int], what: str) -> int:
    """The number of something that the request defines elsewhere."""
    if (number := value.integer(1, most)) not in defined:
        raise value.fault(f"there is no {what} {number}")
    return number


def _by_name(profiles: list[Element], element: str, most: int) -> dict[int, Element]:
    found: dict[int, Element] = {}
    for profile in profiles:
        name = profile.child(element)
        if found.setdefault(number := name.integer(1, most), profile) is not profile:
            raise name.fault(f"another {profile.name} has the name {number}")
    return found


def _season_name(name: Element) -> str:
    text = name.text(0, _NAME_OCTETS)
    if len(text.encode()) > _NAME_OCTETS:
        raise name.fault(f"it is more than {_NAME_OCTETS} octets in UTF-8")
    return text
