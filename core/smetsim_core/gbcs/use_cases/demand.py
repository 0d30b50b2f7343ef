"""An ESME's power: its thresholds, load limiting and maximum demand."""

from dataclasses import dataclass
from datetime import datetime, time

from smetsim_core import assumptions
from smetsim_core.gbcs.forms import axdr, schedules
from smetsim_core.gbcs.forms.axdr import DOUBLE_LONG_UNSIGNED, LONG_UNSIGNED, structure, unit
from smetsim_core.gbcs.forms.cosem import CosemObject, Dlms, Step
from smetsim_core.gbcs.forms.fields import Derived, Field, Packed, Part, const
from smetsim_core.gbcs.forms.form import Empty
from smetsim_core.gbcs.use_case import ESME, critical, non_critical
from smetsim_core.gbcs.use_cases.future_dating import Dated, activation

NO_LIMIT = 0xFFFFFFFF


@dataclass(frozen=True)
class ActivePower:
    """The power that an ESME is importing, in all and on its primary element."""

    watts: int
    primary_watts: int


@dataclass(frozen=True)
class PowerThresholds:
    """The powers, in watts, from which a display shows the load as `medium` and as `high`."""

    medium: int = assumptions.POWER_THRESHOLDS[0]
    high: int = assumptions.POWER_THRESHOLDS[1]


@dataclass(frozen=True)
class LoadLimit(Dated):
    """A load limit of `watts` for `seconds`. With `disables`, passing it cuts the supply."""

    watts: int = NO_LIMIT
    seconds: int = 0
    restoration_seconds: int = 0
    disables: bool = False


@dataclass(frozen=True)
class LoadLimitData(LoadLimit):
    """An ESME's `LoadLimit`, with its Load Limit Counter as `count`."""

    count: int = 0


@dataclass(frozen=True)
class DemandPeriod:
    """The time of day within which the configurable maximum demand is measured."""

    start: time = assumptions.DEMAND_PERIOD[0]
    end: time = assumptions.DEMAND_PERIOD[1]


@dataclass(frozen=True)
class Maximum:
    """The highest half-hour's average since `reset`, and the end of that half-hour."""

    watts: int
    time: datetime
    reset: datetime


@dataclass(frozen=True)
class MaximumImport:
    """An ESME's maximum import, at any time of day and within its demand period."""

    overall: Maximum
    in_period: Maximum
    period: DemandPeriod


@dataclass(frozen=True)
class MaximumExport:
    """An ESME's maximum export."""

    export: Maximum


@dataclass(frozen=True)
class ResetMaxima:
    """Which maximum demands to reset."""

    overall: bool = False
    in_period: bool = False
    export: bool = False


_WATTS = unit(27)
_THRESHOLDS = CosemObject(21, "0-0:16.0.0.255")
_LIMITER, _COUNTER = CosemObject(71, "0-0:17.0.0.255"), CosemObject(3, "0-0:94.44.42.255")
_PERIOD = CosemObject(10, "0-0:12.0.0.255")
_MAXIMA = {
    name: CosemObject(4, f"1-0:{obis}.255")
    for name, obis in (("overall", "1.6.0"), ("in_period", "1.6.1"), ("export", "2.6.0"))
}


def _number(name: str) -> Part:
    return Field(name, DOUBLE_LONG_UNSIGNED)


_POWER = CosemObject(1, "0-0:94.44.34.20").get(
    2, structure(_number("watts"), _WATTS, _number("primary_watts"))
)
ECS17C = non_critical(
    "ECS17c",
    0x0028,
    ESME,
    "SNA",
    "Read the active power",
    Dlms(Empty, ActivePower, _POWER),
    timestamped=True,
)
_BOTH_THRESHOLDS = axdr.array(_number("medium"), _number("high"))
ECS34 = non_critical(
    "ECS34",
    0x0047,
    ESME,
    "S",
    "Set the power thresholds",
    Dlms(PowerThresholds, Empty, _THRESHOLDS.set(2, _BOTH_THRESHOLDS)),
)
ECS26F = non_critical(
    "ECS26f",
    0x0040,
    ESME,
    "SA",
    "Read the power thresholds",
    Dlms(Empty, PowerThresholds, _THRESHOLDS.get(2, _BOTH_THRESHOLDS)),
)

_DISABLES = Field("disables", axdr.BOOLEAN)
_LIMITS = [
    (CosemObject(9000, f"0-0:94.44.{last}"), part)
    for last, part in (
        ("0.3", _DISABLES),
        ("128.7", _number("watts")),
        ("128.6", _number("seconds")),
        ("128.8", _number("restoration_seconds")),
    )
]
ECS28A = critical(
    "ECS28a",
    0x0043,
    ESME,
    "Set the load limit",
    Dlms(
        LoadLimit,
        Empty,
        *(target.set(4, part) for target, part in _LIMITS),
        *(activation(target, 6) for target, _ in _LIMITS),
    ),
    timestamped=True,
)
ECS28B = non_critical(
    "ECS28b",
    0x0044,
    ESME,
    "S",
    "Reset the Load Limit Counter",
    Dlms(Empty, Empty, _COUNTER.action(1)),
    replay_protected=True,
)
ECS27 = non_critical(
    "ECS27",
    0x0042,
    ESME,
    "SNA",
    "Read the load limit and its counter",
    Dlms(
        Empty,
        LoadLimitData,
        _LIMITS[0][0].get(2, _DISABLES),
        _COUNTER.get(2, _number("count")),
        _COUNTER.get(3, unit(255)),
        _LIMITER.get(4, _number("watts")),
        _LIMITER.get(6, _number("seconds")),
        _LIMITER.get(7, _number("restoration_seconds")),
    ),
)


def _period(first: int, prefix: str) -> Part:
    def entry(index: int, selector: int, name: str) -> Part:
        return structure(
            Derived(LONG_UNSIGNED, lambda _: index),
            const(axdr.BOOLEAN, value=True),
            const(axdr.OCTET_STRING, CosemObject(9, "0-0:10.128.100.255").obis),
            const(LONG_UNSIGNED, selector),
            Field(prefix + name, schedules.TIME),
            const(LONG_UNSIGNED, 0xFFFF),
            const(schedules.Flags(7, 7), tuple(range(1, 8))),
            const(schedules.Flags(0, 0), ()),
            const(axdr.OCTET_STRING, b"\x00\x00\x01\xff\xff"),
            const(axdr.OCTET_STRING, b"\xff" * 5),
        )

    return axdr.array(entry(first, 1, "start"), entry(first + 1, 2, "end"))


def _last_reset(name: str, last: int) -> Step:
    return CosemObject(1, f"0-0:94.44.5.{last}").get(2, Field(f"{name}.reset", axdr.MOMENT))


def _maximum(name: str) -> list[Step]:
    register, when = _MAXIMA[name], Field(f"{name}.time", axdr.MOMENT)
    return [
        register.get(2, _number(f"{name}.watts")),
        register.get(3, _WATTS),
        register.get(5, when),
    ]


def _reset(name: str) -> Step:
    step = _MAXIMA[name].action(1, Packed(axdr.INTEGER, lambda _: 0, lambda _: {name: True}))
    return step.only_if(lambda request: bool(getattr(request, name)))


ECS37 = non_critical(
    "ECS37",
    0x004A,
    ESME,
    "N",
    "Set the maximum demand period",
    Dlms(DemandPeriod, Empty, _PERIOD.set(2, _period(0, ""))),
    replay_protected=True,
)
ECS57 = non_critical(
    "ECS57",
    0x005A,
    ESME,
    "N",
    "Reset the maximum demands",
    Dlms(ResetMaxima, Empty, *map(_reset, _MAXIMA)),
)
ECS18A = non_critical(
    "ECS18a",
    0x002B,
    ESME,
    "NA",
    "Read the maximum export",
    Dlms(Empty, MaximumExport, _last_reset("export", 2), *_maximum("export")),
    timestamped=True,
)
ECS18B = non_critical(
    "ECS18b",
    0x002C,
    ESME,
    "SNA",
    "Read the maximum import",
    Dlms(
        Empty,
        MaximumImport,
        _last_reset("in_period", 0),
        _last_reset("overall", 1),
        *_maximum("overall"),
        *_maximum("in_period"),
        _PERIOD.get(2, _period(1, "period.")),
    ),
    timestamped=True,
)

USE_CASES = (ECS17C, ECS34, ECS26F, ECS28A, ECS28B, ECS27, ECS37, ECS57, ECS18A, ECS18B)
