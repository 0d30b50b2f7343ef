"""Instantaneous register reads. Their responses are encrypted and carry the meter's time."""

from dataclasses import dataclass

from smetsim_core.gbcs.forms import axdr, zigbee
from smetsim_core.gbcs.forms.cosem import CosemObject, Dlms
from smetsim_core.gbcs.forms.fields import Field, Part, const
from smetsim_core.gbcs.forms.form import Empty
from smetsim_core.gbcs.forms.zigbee import Attribute, Zigbee
from smetsim_core.gbcs.use_case import UseCase
from smetsim_core.ids import DeviceType, Role


@dataclass(frozen=True)
class ImportRegisters:
    active_wh: int
    reactive_varh: int


@dataclass(frozen=True)
class ConsumptionRegister:
    """The volume is `value * multiplier / divisor` cubic metres."""

    value: int
    multiplier: int = 1
    divisor: int = 1000


_WH, _VARH = 30, 32
_METERING = 0x0702
_CUBIC_METRES = 0x01


def _unit(unit: int) -> Part:
    return axdr.structure(const(axdr.INTEGER, 0), const(axdr.ENUM, unit))


ECS17B = UseCase(
    "ECS17b",
    0x0027,
    (DeviceType.ESME,),
    (Role.SUPPLIER, Role.NETWORK_OPERATOR),
    timestamped=True,
    title="Read import registers",
    form=Dlms(
        Empty,
        ImportRegisters,
        CosemObject(30, "0-0:43.2.8.255").get_protected(
            (
                CosemObject(1, "0-0:94.44.34.10").reference(2),
                axdr.structure(
                    Field("active_wh", axdr.DOUBLE_LONG_UNSIGNED),
                    _unit(_WH),
                    Field("reactive_varh", axdr.DOUBLE_LONG_UNSIGNED),
                    _unit(_VARH),
                ),
            )
        ),
    ),
)

GCS13A = UseCase(
    "GCS13a",
    0x0074,
    (DeviceType.GSME, DeviceType.GPF),
    (Role.SUPPLIER, Role.NETWORK_OPERATOR),
    timestamped=True,
    title="Read the consumption register",
    form=Zigbee(
        Empty,
        ConsumptionRegister,
        zigbee.read_attributes(
            _METERING,
            Attribute(0x0302, zigbee.TYPE_UINT24, Field("divisor", zigbee.UINT24)),
            Attribute(0x0301, zigbee.TYPE_UINT24, Field("multiplier", zigbee.UINT24)),
            Attribute(0x0300, zigbee.TYPE_ENUM8, const(zigbee.UINT8, _CUBIC_METRES)),
            Attribute(0x0000, zigbee.TYPE_UINT48, Field("value", zigbee.UINT48)),
            encrypted=True,
        ),
    ),
)

USE_CASES = (ECS17B, GCS13A)
