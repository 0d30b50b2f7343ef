"""Voltage quality: its settings, its data and the Power Event Log."""

from dataclasses import dataclass
from datetime import datetime

from smetsim_core import assumptions
from smetsim_core.gbcs.dlms_data import Tag
from smetsim_core.gbcs.forms import axdr
from smetsim_core.gbcs.forms.cosem import CosemObject, Dlms, Step
from smetsim_core.gbcs.forms.fields import Field, Int, Octets, Record, seconds_since_2000
from smetsim_core.gbcs.forms.form import Empty
from smetsim_core.gbcs.use_case import UseCase
from smetsim_core.gbcs.use_cases.logs import Log, LogEntry, ReadLog
from smetsim_core.ids import DeviceType, Role


@dataclass(frozen=True)
class Thresholds:
    """The upper and lower thresholds for one phase's average, in volts."""

    over: int = assumptions.AVERAGE_VOLTAGE_THRESHOLDS[0]
    under: int = assumptions.AVERAGE_VOLTAGE_THRESHOLDS[1]


@dataclass(frozen=True)
class Excursion:
    """A threshold that the voltage must stay past for longer than `seconds`."""

    volts: int
    seconds: int = assumptions.EXCURSION_SECONDS


_HIGH, _LOW = map(Excursion, assumptions.EXCURSION_THRESHOLDS)


@dataclass(frozen=True)
class VoltageThresholds:
    """The voltages at which an ESME raises each kind of voltage event."""

    phases: tuple[Thresholds, ...] = (Thresholds(),)
    extreme_over: Excursion = _HIGH
    extreme_under: Excursion = _LOW
    sag: Excursion = _LOW
    swell: Excursion = _HIGH


@dataclass(frozen=True)
class VoltageSettings(VoltageThresholds):
    """An ESME's voltage thresholds and measurement periods."""

    periods: tuple[int, ...] = (assumptions.VOLTAGE_PERIOD,)
    """Each phase's Average RMS Voltage Measurement Period, in seconds."""


@dataclass(frozen=True)
class Average:
    """An average voltage. `time` is the end of its period."""

    time: datetime
    volts: int


@dataclass(frozen=True)
class PhaseData:
    """One phase's counts of low and high averages, the averages, and their `period` in seconds."""

    under_count: int
    over_count: int
    averages: tuple[Average, ...]
    period: int


@dataclass(frozen=True)
class VoltageData:
    """An ESME's voltage counters and averages, for each phase."""

    phases: tuple[PhaseData, ...]


_Value = tuple[CosemObject, int, str]
"""An attribute, and the field that it holds."""

_NUMBER = axdr.DOUBLE_LONG_UNSIGNED
_NO_UNIT = axdr.unit(255)
_TIME = Field("time", seconds_since_2000(Int(4)))
_AVERAGES = axdr.CompactArray(
    (Tag.DOUBLE_LONG_UNSIGNED,) * 2, Record(Average, _TIME, Field("volts", Int(4)))
)
_POWER_EVENTS = axdr.CompactArray(
    (Tag.DOUBLE_LONG_UNSIGNED, Tag.LONG_UNSIGNED, Tag.DOUBLE_LONG_UNSIGNED),
    Record(LogEntry, _TIME, Field("code", Int(2)), Field("information", Octets(4))),
)


def _of_phase(class_id: int, phase: int, rest: str) -> CosemObject:
    return CosemObject(class_id, f"1-0:{32 + 20 * phase}.{rest}")


def _period(phase: int) -> _Value:
    return _of_phase(7, phase, "24.0.255"), 4, f"periods.{phase}"


def _over(phase: int) -> _Value:
    return _of_phase(1, phase, "35.0.4"), 2, f"phases.{phase}.over"


def _under(phase: int) -> _Value:
    return _of_phase(1, phase, "31.0.4"), 2, f"phases.{phase}.under"


def _counters(phase: int) -> dict[str, CosemObject]:
    return {"under": _of_phase(3, phase, "32.0.4"), "over": _of_phase(3, phase, "36.0.4")}


_EXCURSIONS = [
    (CosemObject(71, f"0-0:17.0.{number}.255"), attribute, f"{name}.{field}")
    for number, name in enumerate(("extreme_over", "extreme_under", "sag", "swell"), 1)
    for attribute, field in ((4, "volts"), (6, "seconds"))
]
_PERIODS = [_period(phase) for phase in range(3)]
_FIRST_PHASE = [*_EXCURSIONS, _over(0), _under(0)]
_OTHER_PHASES = [_under(1), _over(1), _under(2), _over(2)]


def _resets(phases: int) -> list[Step]:
    return [counter.action(1) for n in range(phases) for counter in _counters(n).values()]


def _configure(
    name: str, code: int, values: list[_Value], resets: int = 0
) -> UseCase[VoltageSettings, Empty]:
    sets = [target.set(attribute, Field(field, _NUMBER)) for target, attribute, field in values]
    title = "Set the voltage configuration" + (" and reset the counters" if resets else "")
    form = Dlms(VoltageSettings, Empty, *sets, *_resets(resets))
    return UseCase(name, code, _ESME, _OPERATOR, replay_protected=True, title=title, form=form)


def _reset(name: str, code: int, phases: int) -> UseCase[Empty, Empty]:
    title, form = "Reset the voltage counters", Dlms(Empty, Empty, *_resets(phases))
    return UseCase(name, code, _ESME, _OPERATOR, replay_protected=True, title=title, form=form)


def _read(name: str, code: int, values: list[_Value]) -> UseCase[Empty, VoltageThresholds]:
    gets = [target.get(attribute, Field(field, _NUMBER)) for target, attribute, field in values]
    form = Dlms(Empty, VoltageThresholds, *gets)
    return UseCase(name, code, _ESME, _READERS, title="Read the voltage thresholds", form=form)


def _data(name: str, code: int, phases: int) -> UseCase[ReadLog, VoltageData]:
    steps = []
    for n in range(phases):
        for side, counter in _counters(n).items():
            count = Field(f"phases.{n}.{side}_count", _NUMBER)
            steps += [counter.get(2, count), counter.get(3, _NO_UNIT)]
        log = _period(n)[0]
        steps.append(log.get_range(Field(f"phases.{n}.averages", _AVERAGES)))
        steps.append(log.get(4, Field(f"phases.{n}.period", _NUMBER)))
    title, form = "Read the voltage counters and averages", Dlms(ReadLog, VoltageData, *steps)
    return UseCase(name, code, _ESME, _READERS, timestamped=True, title=title, form=form)


_ESME, _OPERATOR = (DeviceType.ESME,), (Role.NETWORK_OPERATOR,)
_READERS = (Role.SUPPLIER, Role.NETWORK_OPERATOR, Role.ACB)

ECS29A = _configure("ECS29a", 0x0045, [_period(0), *_FIRST_PHASE], resets=1)
ECS29B = _configure("ECS29b", 0x00AE, [*_PERIODS, *_FIRST_PHASE, *_OTHER_PHASES], resets=3)
ECS29C = _configure("ECS29c", 0x00D1, [_under(0), _over(0), _period(0), *_EXCURSIONS])
ECS29D = _configure(
    "ECS29d", 0x00D2, [_under(0), _over(0), *_OTHER_PHASES, *_PERIODS, *_EXCURSIONS]
)
ECS29E = _reset("ECS29e", 0x00D3, 1)
ECS29F = _reset("ECS29f", 0x00D4, 3)
ECS26B = _read("ECS26b", 0x003C, _FIRST_PHASE)
ECS26K = _read("ECS26k", 0x00C6, [*_FIRST_PHASE, *_OTHER_PHASES])
ECS23 = _data("ECS23", 0x0039, 1)
ECS23B = _data("ECS23b", 0x00BC, 3)
ECS35E = UseCase(
    "ECS35e",
    0x00B9,
    _ESME,
    _READERS,
    title="Read the Power Event Log",
    form=Dlms(
        ReadLog, Log, CosemObject(7, "0-0:99.98.4.255").get_range(Field("entries", _POWER_EVENTS))
    ),
)

USE_CASES = (ECS29A, ECS29B, ECS29C, ECS29D, ECS29E, ECS29F, ECS26B, ECS26K, ECS23, ECS23B, ECS35E)
