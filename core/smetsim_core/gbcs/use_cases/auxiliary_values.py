"""What the use cases for auxiliary controllers carry, and the selectors that stand for it."""

from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum
from typing import Any

from smetsim_core.calendars.dates import SpecialDay
from smetsim_core.calendars.schedule import Scheduled
from smetsim_core.gbcs.forms.form import Empty
from smetsim_core.gbcs.use_cases.future_dating import Dated

CONTROLLERS = range(1, 6)
FULL = 100
ALCS_ID, APC_ID = "0" * 16, "ff"
"""What stands where an HCALCS has its ID. No controller at all is the empty text."""

_BY_CALENDAR = 0x80
_SWITCH_BY_CALENDAR = {FULL: 0x01, 0: 0x02}
_SWITCH_BY_COMMAND = {True: 0x11, False: 0x12, None: 0x20}


class Direction(IntEnum):
    """Whether a level is a controller's output or its input."""

    OUTPUT = 1
    INPUT = 2


class Outcome(IntEnum):
    """What came of an auxiliary controller's action."""

    UNKNOWN = 0
    SUCCESS = 1
    FAILURE = 2


@dataclass(frozen=True, kw_only=True)
class Level:
    """A controller's level, as a percentage. A switch is closed at 100, and open at any other."""

    controller: int
    level: int
    direction: Direction = Direction.OUTPUT

    def __post_init__(self) -> None:
        _check_controller(self.controller)
        if not 0 <= self.level <= FULL:
            raise ValueError(f"a level is from 0 to {FULL}, not {self.level}")

    @property
    def selector(self) -> int:
        return self.direction << 12 | self.controller << 8 | self.level

    @property
    def calendar_selector(self) -> int:
        return self.selector | _BY_CALENDAR

    @staticmethod
    def fields_of(selector: int) -> dict[str, Any]:
        direction, controller = Direction(selector >> 12), selector >> 8 & 0xF
        return {"direction": direction, "controller": controller, "level": selector & 0xFF}


@dataclass(frozen=True, kw_only=True)
class LevelPeriod(Level):
    """A Setting Period or a Limit Period. It ends as `end` begins."""

    start: datetime
    end: datetime


@dataclass(frozen=True, kw_only=True)
class ScheduledLevel(Level, Scheduled):
    """A level in the Auxiliary Controller Calendar, and when it is set."""

    as_switch: bool = False
    """True writes an output level of 0 or 100 in ECS46c's way."""

    @property
    def calendar_selector(self) -> int:
        if self.as_switch:
            return self.controller << 8 | _SWITCH_BY_CALENDAR[self.level]
        return super().calendar_selector

    @staticmethod
    def fields_of(selector: int) -> dict[str, Any]:
        if selector & _BY_CALENDAR:
            return Level.fields_of(selector ^ _BY_CALENDAR)
        level = _key_of(_SWITCH_BY_CALENDAR, selector & 0xFF)
        return {"controller": selector >> 8, "level": level, "as_switch": True}


@dataclass(frozen=True)
class SwitchLoad:
    """An order to close or open a switch. If `closed` is None, it follows the calendar again."""

    controller: int
    closed: bool | None = None
    minutes: int = 0

    def __post_init__(self) -> None:
        _check_controller(self.controller)

    @property
    def selector(self) -> int:
        return self.controller << 8 | _SWITCH_BY_COMMAND[self.closed]

    @staticmethod
    def fields_of(selector: int) -> dict[str, Any]:
        return {"controller": selector >> 8, "closed": _key_of(_SWITCH_BY_COMMAND, selector & 0xFF)}


@dataclass(frozen=True)
class Descriptions:
    """A description for each auxiliary controller from the first. None leaves one as it is."""

    descriptions: tuple[str | None, ...] = ()


@dataclass(frozen=True)
class AuxiliaryCalendar(Dated):
    """The Auxiliary Controller Calendar. `ids` are for ECS46c alone."""

    schedule: tuple[ScheduledLevel, ...] = ()
    special_days: tuple[SpecialDay, ...] = ()
    ids: tuple[str, ...] = ()


@dataclass(frozen=True)
class ReadControllers(Empty):
    """The controllers whose descriptions are wanted."""

    controllers: tuple[int, ...] = tuple(CONTROLLERS)

    def __post_init__(self) -> None:
        for number in self.controllers:
            _check_controller(number)


@dataclass(frozen=True)
class AuxiliaryConfiguration:
    """The auxiliary controllers' descriptions and calendar.

    ECS61d gives no `ids` or `closed`, and gives the `descriptions` that were asked for, in order.
    """

    descriptions: tuple[str, ...] = ()
    special_days: tuple[SpecialDay, ...] = ()
    schedule: tuple[ScheduledLevel, ...] = ()
    ids: tuple[str, ...] = ()
    closed: tuple[bool, ...] = ()


@dataclass(frozen=True)
class AuxiliaryStates:
    """The ID and the state of each auxiliary controller. Each state is JSON."""

    ids: tuple[str, ...]
    states: tuple[str, ...]


@dataclass(frozen=True)
class BoostControl:
    """Whether the Boost button drives each auxiliary controller, from the first."""

    boosted: tuple[bool, ...]


@dataclass(frozen=True)
class BoostPeriod:
    """One Boost Period."""

    start: datetime
    end: datetime


@dataclass(frozen=True)
class BoostDetails:
    """Whether there is a Boost button, its Boost Periods, and which controllers it drives."""

    available: bool
    periods: tuple[BoostPeriod, ...]
    boosted: tuple[bool, ...]


@dataclass(frozen=True)
class AuxiliaryEvent:
    """One entry of the Auxiliary Controller Event Log.

    `selector` is the controller and the action. `han_command` is 0 except for an HCALCS.
    """

    time: datetime
    selector: int
    outcome: Outcome
    han_command: int = 0


@dataclass(frozen=True)
class AuxiliaryLog:
    """The entries that were read from the Auxiliary Controller Event Log."""

    entries: tuple[AuxiliaryEvent, ...] = ()


@dataclass(frozen=True)
class OperationalUpdate:
    state: str


def _check_controller(number: int) -> None:
    if number not in CONTROLLERS:
        raise ValueError(f"a controller is numbered from 1 to {CONTROLLERS[-1]}, not {number}")


def _key_of(table: dict[Any, int], code: int) -> Any:
    return {value: key for key, value in table.items()}[code]
