"""The MPAN or MPRN that a meter displays."""

from dataclasses import dataclass
from datetime import datetime

from smetsim_core import utc
from smetsim_core.gbcs.forms import axdr, zigbee
from smetsim_core.gbcs.forms.cosem import CosemObject, Dlms
from smetsim_core.gbcs.forms.fields import Const, Field, text
from smetsim_core.gbcs.forms.form import Empty
from smetsim_core.gbcs.forms.zigbee import Attribute
from smetsim_core.gbcs.forms.zigbee_form import Zigbee
from smetsim_core.gbcs.use_case import UseCase
from smetsim_core.ids import DeviceType, Role

MPAN_SIZE = 13


@dataclass(frozen=True)
class Mpxn:
    """An MPAN or MPRN, empty until it is set. A twin-element ESME may have two MPANs in a row."""

    mpxn: str


@dataclass(frozen=True)
class SetMprn:
    """A GSME's new MPRN."""

    mpxn: str
    issued: datetime = utc.EPOCH


@dataclass(frozen=True)
class Mpans:
    """An ESME's import MPAN, as `mpxn`, and its export MPAN."""

    mpxn: str
    export_mpan: str


_IMPORT, _EXPORT = CosemObject(1, "0-0:94.44.34.11"), CosemObject(1, "1-0:0.0.2.255")
_TWO_MPANS, _MPAN = text(axdr.String(0, 2 * MPAN_SIZE)), text(axdr.String(0, MPAN_SIZE))
_MPRN = Field("mpxn", text(zigbee.String(32)))
_METERING, _DEVICE_MANAGEMENT = 0x0702, 0x0708
_ESME, _SUPPLIER = (DeviceType.ESME,), (Role.SUPPLIER,)
_READERS = (Role.SUPPLIER, Role.NETWORK_OPERATOR, Role.ACB)

ECS39A = UseCase(
    "ECS39a",
    0x004C,
    _ESME,
    _SUPPLIER,
    replay_protected=True,
    title="Set the import MPAN",
    form=Dlms(Mpxn, Empty, _IMPORT.set(2, Field("mpxn", _TWO_MPANS))),
)
ECS39B = UseCase(
    "ECS39b",
    0x004D,
    _ESME,
    (Role.ACB,),
    replay_protected=True,
    title="Set the export MPAN",
    form=Dlms(Mpxn, Empty, _EXPORT.set(2, Field("mpxn", _MPAN))),
)
ECS40 = UseCase(
    "ECS40",
    0x004E,
    _ESME,
    _READERS,
    title="Read the MPANs",
    form=Dlms(
        Empty,
        Mpans,
        _IMPORT.get(2, Field("mpxn", _TWO_MPANS)),
        _EXPORT.get(2, Field("export_mpan", _MPAN)),
    ),
)
_NOW_AND_NO_PROVIDER = Const(bytes(8))
_UPDATE_SITE_ID = zigbee.tell(
    0x03, Field("issued", zigbee.UTC_TIME), _NOW_AND_NO_PROVIDER, _MPRN, default_response=True
)
GCS41 = UseCase(
    "GCS41",
    0x0087,
    (DeviceType.GSME,),
    _SUPPLIER,
    replay_protected=True,
    title="Set the MPRN",
    form=Zigbee(SetMprn, Empty, zigbee.acknowledged(_DEVICE_MANAGEMENT, _UPDATE_SITE_ID)),
)
_SITE_ID = Attribute(0x0307, zigbee.TYPE_OCTET_STRING, _MPRN)
GCS46 = UseCase(
    "GCS46",
    0x0089,
    (DeviceType.GSME, DeviceType.GPF),
    _READERS,
    title="Read the MPRN",
    form=Zigbee(Empty, Mpxn, zigbee.read_attributes(_METERING, _SITE_ID, default_response=True)),
)

USE_CASES = (ECS39A, ECS39B, ECS40, GCS41, GCS46)
