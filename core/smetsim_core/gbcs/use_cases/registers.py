"""Instantaneous register reads. Their responses carry the meter's time."""

from dataclasses import dataclass
from typing import Any

from smetsim_core.gbcs.forms import axdr, zigbee
from smetsim_core.gbcs.forms.cosem import CosemObject, Dlms, collection
from smetsim_core.gbcs.forms.fields import Field, Packed, const
from smetsim_core.gbcs.forms.form import Empty, Form, Result
from smetsim_core.gbcs.forms.zigbee import Attribute
from smetsim_core.gbcs.forms.zigbee_form import Zigbee
from smetsim_core.gbcs.use_case import ESME, GAS, UseCase, non_critical
from smetsim_core.gbcs.use_cases.tariff_values import BANDS, BLOCKS, SECONDARY_RATES, TOU_RATES
from smetsim_core.gbcs.use_cases.twin_layouts import by_elements


@dataclass(frozen=True)
class ImportRegisters:
    """An ESME's import registers.

    With twin elements, `active_wh` is the primary element's and `reactive_varh` covers both.
    """

    active_wh: int
    reactive_varh: int
    secondary_wh: int | None = None

    @property
    def twin_element(self) -> bool:
        return self.secondary_wh is not None


@dataclass(frozen=True)
class ConsumptionRegister:
    """A GSME's reading. The volume is `value * multiplier / divisor` cubic metres."""

    value: int
    multiplier: int = 1
    divisor: int = 1000


@dataclass(frozen=True)
class ExportRegisters:
    """An ESME's active and reactive export registers."""

    active_wh: int
    reactive_varh: int


@dataclass(frozen=True)
class RegisterMatrix:
    """A meter's time-of-use registers, or a GSME's block counters.

    An ESME's `values` are in Wh, and a GSME's are scaled as its `ConsumptionRegister` is. Only a
    twin-element ESME has `secondary`, which is its second element's four registers.
    """

    values: tuple[int, ...]
    multiplier: int = 1
    divisor: int = 1000
    secondary: tuple[int, ...] | None = None

    @property
    def twin_element(self) -> bool:
        return self.secondary is not None


@dataclass(frozen=True)
class BlockMatrices:
    """An ESME's block registers and block counters, in Wh.

    Each has the 8 bands' values for block 1, then for block 2, and so on.
    """

    registers: tuple[int, ...]
    counters: tuple[int, ...]


_NUMBER = axdr.DOUBLE_LONG_UNSIGNED
_ACTIVE, _REACTIVE = Field("active_wh", _NUMBER), Field("reactive_varh", _NUMBER)
_WH, _VARH = axdr.unit(30), axdr.unit(32)
_SCALE = (
    zigbee.attribute(0x0302, "divisor", zigbee.UINT24),
    zigbee.attribute(0x0301, "multiplier", zigbee.UINT24),
    Attribute(0x0300, zigbee.TYPE_ENUM8, const(zigbee.UINT8, 0x01)),  # cubic metres
)


def _interleave(matrices: BlockMatrices) -> tuple[int, ...]:
    rows = (slice(block * BANDS, (block + 1) * BANDS) for block in range(BLOCKS))
    return tuple(n for row in rows for n in (*matrices.registers[row], *matrices.counters[row]))


def _separate(values: tuple[int, ...]) -> dict[str, Any]:
    return {
        name: tuple(n for place, n in enumerate(values) if place // BANDS % 2 == odd)
        for odd, name in enumerate(("registers", "counters"))
    }


def _read(
    name: str, code: int, roles: str, title: str, form: Form[Empty, Result]
) -> UseCase[Empty, Result]:
    targets = GAS if isinstance(form, Zigbee) else ESME
    return non_critical(name, code, targets, roles, f"Read {title}", form, timestamped=True)


def _gas(result: type[Result], *attributes: Attribute) -> Form[Empty, Result]:
    return Zigbee(
        Empty, result, zigbee.read_attributes(zigbee.METERING, *attributes, encrypted=True)
    )


def _four(first: int, step: int) -> list[Attribute]:
    return [zigbee.attribute(first + step * n, f"values.{n}", zigbee.UINT48) for n in range(4)]


_IMPORT = _ACTIVE, _WH, _REACTIVE, _VARH
_TWIN_IMPORT = collection(8, 10, *_IMPORT, Field("secondary_wh", _NUMBER))
_IMPORTS = Dlms(Empty, ImportRegisters, by_elements(collection(8, 10, *_IMPORT), _TWIN_IMPORT))
_EXPORT, _REACTIVE_EXPORT = CosemObject(3, "1-0:2.8.0.255"), CosemObject(3, "1-0:4.8.0.255")
_EXPORTS = Dlms(
    Empty,
    ExportRegisters,
    *(_EXPORT.get(2, _ACTIVE), _EXPORT.get(3, _WH)),
    *(_REACTIVE_EXPORT.get(2, _REACTIVE), _REACTIVE_EXPORT.get(3, _VARH)),
)
_RATES = Field("values", axdr.ArrayOf(_NUMBER, TOU_RATES))
_SECONDARY_RATES = Field("secondary", axdr.ArrayOf(_NUMBER, SECONDARY_RATES))
_TOU = by_elements(collection(9, 1, _RATES), collection(9, 1, _RATES, _SECONDARY_RATES))
_BLOCKS = collection(
    10, 2, Packed(axdr.ArrayOf(_NUMBER, 2 * BLOCKS * BANDS), _interleave, _separate)
)
_TOTAL = zigbee.attribute(0x0000, "value", zigbee.UINT48)

ECS17A = _read("ECS17a", 0x0026, "NA", "the export registers", _EXPORTS)
ECS17B = _read("ECS17b", 0x0027, "SN", "the import registers", _IMPORTS)
ECS17D = _read(
    "ECS17d", 0x0029, "SN", "the time-of-use registers", Dlms(Empty, RegisterMatrix, _TOU)
)
ECS17E = _read("ECS17e", 0x002A, "SN", "the block registers", Dlms(Empty, BlockMatrices, _BLOCKS))
GCS13A = _read(
    "GCS13a", 0x0074, "SN", "the consumption register", _gas(ConsumptionRegister, *_SCALE, _TOTAL)
)
GCS13B = _read(
    "GCS13b", 0x00B8, "S", "the block counters", _gas(RegisterMatrix, *_four(0x0700, 1), *_SCALE)
)
GCS13C = _read(
    "GCS13c",
    0x00B6,
    "SN",
    "the time-of-use registers",
    _gas(RegisterMatrix, *_SCALE, *_four(0x0100, 2)),
)

USE_CASES = (ECS17A, ECS17B, ECS17D, ECS17E, GCS13A, GCS13B, GCS13C)
