"""What a device is, and its firmware version."""

from dataclasses import dataclass

from smetsim_core.gbcs.forms import axdr
from smetsim_core.gbcs.forms import zigbee as z
from smetsim_core.gbcs.forms.cosem import CosemObject, Dlms, Step
from smetsim_core.gbcs.forms.fields import Field, Mapped, text
from smetsim_core.gbcs.forms.form import Empty
from smetsim_core.gbcs.forms.zigbee_form import Zigbee
from smetsim_core.gbcs.use_case import CHF, ESME, GAS, GSME, non_critical
from smetsim_core.gbcs.use_cases.supply import LOCKS


@dataclass(frozen=True)
class DeviceIdentity:
    """A device's manufacturer and model. Each use case gives only some of the other fields."""

    manufacturer: str
    model: str
    id: str | None = None
    variant: str | None = None
    """A for a single element, B for twin elements, or C for a polyphase meter."""
    hardware_version: int | None = None
    tamper_locks: bool | None = None
    depletion_locks: bool | None = None


@dataclass(frozen=True)
class Firmware:
    """A device's firmware version, as eight hex digits."""

    version: str


def _label(last: int, name: str) -> Step:
    return CosemObject(1, f"0-0:96.1.{last}.255").get(
        2, Field(name, text(axdr.String(0, 32), "latin-1"))
    )


def _dlms(*steps: Step) -> Dlms[Empty, DeviceIdentity]:
    return Dlms(Empty, DeviceIdentity, *steps)


def _gbz(*more: z.Attribute) -> Zigbee[Empty, DeviceIdentity]:
    label = text(z.String(32), "latin-1")
    names = [
        z.Attribute(n, z.TYPE_TEXT, Field(name, label))
        for n, name in ((4, "manufacturer"), (5, "model"))
    ]
    states = [
        z.Attribute(n, z.TYPE_ENUM8, Field(name, LOCKS))
        for n, name in ((0x0608, "depletion_locks"), (0x0607, "tamper_locks"))
    ]
    return Zigbee(
        Empty,
        DeviceIdentity,
        z.read_attributes(0x0000, *names, *more, default_response=True),
        z.read_attributes(z.METERING, *states, default_response=True),
    )


_ID = CosemObject(1, "0-0:96.1.1.255").get(2, Field("id", axdr.ID))
_MAKE = _label(4, "model"), _label(6, "manufacturer")
_METER = (
    _label(2, "variant"),
    *_MAKE,
    CosemObject(1, "0-0:94.44.0.4").get(2, Field("tamper_locks", axdr.BOOLEAN)),
)
_TITLE = "Read the identity"

ECS26E = non_critical("ECS26e", 0x003F, ESME, "SNA", _TITLE, _dlms(_ID, *_METER))
ECS26M = non_critical("ECS26m", 0x00F9, ESME, "SNA", _TITLE, _dlms(*_METER))
ECS26I = non_critical("ECS26i", 0x0092, CHF, "A", _TITLE, _dlms(_ID, *_MAKE))
ECS26N = non_critical("ECS26n", 0x00FA, CHF, "A", _TITLE, _dlms(*_MAKE))
GCS21E = non_critical(
    "GCS21e", 0x009E, GSME, "SNA", _TITLE, _gbz(z.attribute(3, "hardware_version", z.UINT8))
)
GCS21M = non_critical("GCS21m", 0x00FB, GSME, "SNA", _TITLE, _gbz())

_DLMS_VERSION, _GBZ_VERSION = (
    Field("version", Mapped(string, bytes.fromhex, lambda octets: octets.hex().upper()))
    for string in (axdr.String(4, 4), z.String(4))
)
ECS52 = non_critical(
    "ECS52",
    0x0059,
    ESME + CHF,
    "SNA",
    "Read the firmware version",
    Dlms(Empty, Firmware, CosemObject(1, "0-0:0.2.1.255").get(2, _DLMS_VERSION)),
)
_VERSION = z.Attribute(0x0206, z.TYPE_OCTET_STRING, _GBZ_VERSION)
GCS38 = non_critical(
    "GCS38",
    0x0084,
    GAS,
    "SNA",
    "Read the firmware version",
    Zigbee(Empty, Firmware, z.read_attributes(z.METERING, _VERSION, default_response=True)),
)

USE_CASES = (ECS26E, ECS26M, ECS26I, ECS26N, GCS21E, GCS21M, ECS52, GCS38)
