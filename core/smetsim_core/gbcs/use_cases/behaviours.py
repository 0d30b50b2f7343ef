"""What a meter does at each non-critical event: alert the WAN or the HAN, sound an alarm, log."""

from dataclasses import dataclass
from typing import Any

from smetsim_core.gbcs.dlms_data import Tag
from smetsim_core.gbcs.forms import zigbee as z
from smetsim_core.gbcs.forms.cosem import CosemObject, Dlms, Step
from smetsim_core.gbcs.forms.fields import (
    Const,
    Derived,
    Field,
    Int,
    Mapped,
    Packed,
    Record,
    Repeated,
    const,
)
from smetsim_core.gbcs.forms.form import Empty
from smetsim_core.gbcs.forms.zigbee import UINT8, UINT16
from smetsim_core.gbcs.forms.zigbee_form import Zigbee
from smetsim_core.gbcs.use_case import ESME, GSME, UseCase, non_critical
from smetsim_core.gbcs.use_cases.future_dating import Issued
from smetsim_core.gbcs.wire import length

SUPPLIERS, OPERATORS = 0x8100, 0x8000
"""The first of the 256 codes that each party configures."""

KINDS = ("wan", "han", "alarm", "log")


@dataclass(frozen=True)
class Toggles:
    """The event codes to turn on and off. A code that is in neither list stays as it is."""

    enable: tuple[int, ...] = ()
    disable: tuple[int, ...] = ()


@dataclass(frozen=True)
class Enabled:
    """The event codes that are on for WAN alerts, HAN alerts, the alarm and the log."""

    wan: tuple[int, ...] = ()
    han: tuple[int, ...] = ()
    alarm: tuple[int, ...] = ()
    log: tuple[int, ...] = ()


@dataclass(frozen=True)
class EventGroup:
    """Event codes that share their settings for WAN alerts, HAN alerts, the alarm and the log."""

    codes: tuple[int, ...]
    wan: bool = False
    han: bool = False
    alarm: bool = False
    log: bool = False


@dataclass(frozen=True)
class EventGroups(Issued):
    """A GSME's event behaviours."""

    groups: tuple[EventGroup, ...] = ()


def _bit_string(bits: int) -> Int:
    return Int(bits // 8, prefix=bytes([Tag.BIT_STRING]) + length(bits))


def _bits(codes: tuple[int, ...], first: int) -> int:
    if any(code >> 8 != first >> 8 for code in codes):
        raise ValueError(codes)
    return sum(1 << code - first for code in set(codes))


def _codes(bits: int, first: int) -> tuple[int, ...]:
    return tuple(first + n for n in range(256) if bits >> n & 1)


def _settings(first: int, last: int) -> CosemObject:
    return CosemObject(1, f"0-{30 if first == SUPPLIERS else 33}:97.98.{last}.255")


def _set(name: str, code: int, first: int, kind: str) -> UseCase[Toggles, Empty]:
    def pack(toggles: Toggles) -> int:
        return _bits(toggles.enable + toggles.disable, first) << 256 | _bits(toggles.enable, first)

    def unpack(bits: int) -> dict[str, Any]:
        mask = bits >> 256
        return {"enable": _codes(mask & bits, first), "disable": _codes(mask & ~bits, first)}

    step = _settings(first, 11 + KINDS.index(kind)).set(2, Packed(_bit_string(512), pack, unpack))
    roles, title = "S" if first == SUPPLIERS else "N", f"Set events' {kind} behaviour"
    return non_critical(name, code, ESME, roles, title, Dlms(Toggles, Empty, step))


def _get(first: int, kind: str) -> Step:
    codec = Mapped(_bit_string(256), lambda codes: _bits(codes, first), lambda n: _codes(n, first))
    return _settings(first, 15 + KINDS.index(kind)).get(2, Field(kind, codec))


ECS25A = _set("ECS25a", 0x00AC, SUPPLIERS, "wan")
ECS25A1 = _set("ECS25a1", 0x00EA, SUPPLIERS, "han")
ECS25A2 = _set("ECS25a2", 0x00EB, SUPPLIERS, "alarm")
ECS25A3 = _set("ECS25a3", 0x00EC, SUPPLIERS, "log")
ECS25B = _set("ECS25b", 0x00B0, OPERATORS, "wan")
ECS25B3 = _set("ECS25b3", 0x00ED, OPERATORS, "log")
SETS = {
    ECS25A: "wan",
    ECS25A1: "han",
    ECS25A2: "alarm",
    ECS25A3: "log",
    ECS25B: "wan",
    ECS25B3: "log",
}

_READ = "Read events' behaviours"
ECS25R1 = non_critical(
    "ECS25r1",
    0x00EE,
    ESME,
    "S",
    _READ,
    Dlms(Empty, Enabled, *(_get(SUPPLIERS, kind) for kind in KINDS)),
)
ECS25R2 = non_critical(
    "ECS25r2",
    0x00EF,
    ESME,
    "N",
    _READ,
    Dlms(Empty, Enabled, _get(OPERATORS, "wan"), _get(OPERATORS, "log")),
)

_FLAGS = {"log": 0x03, "wan": 0x08, "han": 0x10, "alarm": 0x40}
_CONFIGURATION = Packed(
    UINT8,
    lambda group: sum(bits for kind, bits in _FLAGS.items() if getattr(group, kind)),
    lambda octet: {kind: bool(octet & bits) for kind, bits in _FLAGS.items()},
)
_BY_LIST = (
    Const(b"\x00"),
    Derived(UINT8, lambda group: len(group.codes)),
    Field("codes", Repeated(UINT16)),
)
_SET_GROUP = z.push(
    0x04, z.ISSUED, const(z.UINT32, 0), Field("item", Record(EventGroup, _CONFIGURATION, *_BY_LIST))
)
GCS20 = non_critical(
    "GCS20",
    0x00AD,
    GSME,
    "S",
    "Set events' behaviours",
    Zigbee(EventGroups, Empty, z.acknowledged(z.DEVICE_MANAGEMENT, _SET_GROUP).for_each("groups")),
)
_EACH_EVENT = Repeated(Record(EventGroup, Field("codes.0", UINT16), _CONFIGURATION))
GCS20R = non_critical(
    "GCS20r",
    0x00F1,
    GSME,
    "S",
    _READ,
    Zigbee(
        Empty,
        EventGroups,
        z.Step(
            z.DEVICE_MANAGEMENT,
            z.push(0x05, const(UINT16, SUPPLIERS | 0xFF)),
            z.ask(0x04, z.ONLY_COMMAND, Field("groups", _EACH_EVENT)),
        ),
    ),
)

USE_CASES = (*SETS, ECS25R1, ECS25R2, GCS20, GCS20R)
