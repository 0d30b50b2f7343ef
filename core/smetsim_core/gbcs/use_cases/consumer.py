"""What a supplier sets for the consumer to see, or not to see."""

from dataclasses import dataclass
from datetime import datetime

from smetsim_core.gbcs.forms import axdr
from smetsim_core.gbcs.forms import zigbee as z
from smetsim_core.gbcs.forms.cosem import CosemObject, Dlms
from smetsim_core.gbcs.forms.fields import Const, Field, Part, const, text
from smetsim_core.gbcs.forms.form import Empty, Request
from smetsim_core.gbcs.forms.zigbee import ISSUED, NO_PROVIDER, UINT32
from smetsim_core.gbcs.forms.zigbee_form import Zigbee
from smetsim_core.gbcs.use_case import ESME, GPF, GSME, non_critical
from smetsim_core.gbcs.use_cases.future_dating import Issued


@dataclass(frozen=True)
class Text(Issued):
    """A message, or a Customer Identification Number."""

    text: str


@dataclass(frozen=True)
class Contact(Issued):
    """The supplier's name and telephone number."""

    name: str = ""
    telephone: str = ""


@dataclass(frozen=True)
class Tenancy(Issued):
    """A change of tenancy. The consumer sees no history from before `start`."""

    start: datetime


_NOW = const(UINT32, 0)
_MESSAGE, _CONTACT = "Show a message", "Set the supplier's contact details"
_TENANCY, _PIN = "Set the date of a change of tenancy", "Disable the privacy PIN"
_CIN = "Show a Customer Identification Number"


def _set(request: type[Request], obis: str, value: Part) -> Dlms[Request, Empty]:
    return Dlms(request, Empty, CosemObject(1, obis).set(2, value))


def _manage(request: type[Request], command: int, *body: Part) -> Zigbee[Request, Empty]:
    return Zigbee(request, Empty, z.acknowledged(z.DEVICE_MANAGEMENT, z.push(command, *body)))


def _dlms_text(name: str, most: int) -> Part:
    return Field(name, text(axdr.String(0, most)))


def _gbz_text(name: str, most: int) -> Part:
    return Field(name, text(z.String(most)))


ECS10 = non_critical(
    "ECS10", 0x0021, ESME, "S", _MESSAGE, _set(Text, "0-2:96.13.1.255", _dlms_text("text", 116))
)
_DISPLAY = z.push(0x00, ISSUED, Const(b"\x00"), _NOW, Const(b"\xff\xff"), _gbz_text("text", 116))
GCS07 = non_critical(
    "GCS07", 0x0071, GSME, "S", _MESSAGE, Zigbee(Text, Empty, z.acknowledged(0x0703, _DISPLAY))
)
ECS16 = non_critical(
    "ECS16",
    0x0025,
    ESME,
    "S",
    _CONTACT,
    Dlms(
        Contact,
        Empty,
        CosemObject(9000, "0-0:96.13.0.255").set(2, _dlms_text("telephone", 18)),
        CosemObject(9000, "0-0:96.13.1.255").set(2, _dlms_text("name", 15)),
    ),
)
_NO_CHANGE = Const(b"\x00"), NO_PROVIDER, _NOW, const(UINT32, 0x1800)
GCS44 = non_critical(
    "GCS44",
    0x0088,
    GSME,
    "S",
    _CONTACT,
    _manage(
        Contact,
        0x01,
        NO_PROVIDER,
        ISSUED,
        *_NO_CHANGE,
        _gbz_text("name", 15),
        _gbz_text("telephone", 19),
    ),
)
ECS12 = non_critical(
    "ECS12",
    0x0022,
    ESME,
    "S",
    _TENANCY,
    _set(Tenancy, "0-0:94.44.3.2", Field("start", axdr.MOMENT)),
)
GCS09 = non_critical(
    "GCS09",
    0x0072,
    GPF,
    "S",
    _TENANCY,
    _manage(
        Tenancy,
        0x00,
        NO_PROVIDER,
        ISSUED,
        Const(b"\x00"),
        Field("start", z.UTC_TIME),
        const(UINT32, 0x200),
    ),
)
ECS14 = non_critical(
    "ECS14",
    0x0023,
    ESME,
    "S",
    _PIN,
    _set(Issued, "0-0:94.44.3.1", const(axdr.OCTET_STRING, b"")),
    replay_protected=True,
)
GCS11 = non_critical(
    "GCS11",
    0x0073,
    GSME,
    "S",
    _PIN,
    _manage(Issued, 0x02, ISSUED, _NOW, Const(b"\x00\x00\x02\x00")),
    replay_protected=True,
)
ECS50 = non_critical(
    "ECS50",
    0x0058,
    ESME,
    "A",
    _CIN,
    _set(Text, "0-3:96.13.1.255", _dlms_text("text", 4)),
    replay_protected=True,
)
GCS36 = non_critical(
    "GCS36",
    0x0083,
    GSME,
    "A",
    _CIN,
    _manage(Text, 0x06, ISSUED, _NOW, NO_PROVIDER, _gbz_text("text", 4)),
    replay_protected=True,
)

USE_CASES = (ECS10, GCS07, ECS16, GCS44, ECS12, GCS09, ECS14, GCS11, ECS50, GCS36)
