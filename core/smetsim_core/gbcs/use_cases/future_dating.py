"""Commands that take effect later, and the alerts that say when they have (GBCS 9.2.2)."""

from dataclasses import dataclass
from datetime import UTC, datetime

from smetsim_core import utc
from smetsim_core.gbcs.alerts import AlertCase
from smetsim_core.gbcs.date_time import DateTime
from smetsim_core.gbcs.forms import axdr
from smetsim_core.gbcs.forms.cosem import CosemObject, Step
from smetsim_core.gbcs.forms.fields import Const, Field, Int, Mapped, Octets, Part, Parts
from smetsim_core.gbcs.forms.zigbee import UINT32

CANCEL = datetime(9999, 12, 31, 23, 59, 59, tzinfo=UTC)
"""As an `execution_time`, it cancels the command that is waiting."""


@dataclass(frozen=True, kw_only=True)
class Dated:
    """With no `execution_time` it takes effect at once."""

    execution_time: datetime | None = None
    """When the command takes effect. None is at once, and `CANCEL` cancels a waiting command."""


@dataclass(frozen=True, kw_only=True)
class Issued:
    """A ZigBee command's Issuer Event ID."""

    issued: datetime = utc.EPOCH
    """The Issuer Event ID of a ZigBee command, which is the time at which it was built."""


@dataclass(frozen=True)
class Activated:
    """Names a command, and which of its activation instructions has been carried out."""

    message_code: int
    counter: int
    instruction: bytes


_SPECIAL = {None: DateTime(0, 0, 0, 0, 0, 0, 0, 0), CANCEL: DateTime()}


def _read_time(value: DateTime) -> datetime | None:
    for meaning, special in _SPECIAL.items():
        if value.encode()[:9] == special.encode()[:9]:
            return meaning
    return value.moment()


DLMS_TIME = Mapped(axdr.DATE_TIME, lambda when: _SPECIAL.get(when) or DateTime.of(when), _read_time)


def activation(target: CosemObject, attribute: int) -> Step:
    return target.set(attribute, Field("execution_time", DLMS_TIME), activates=True)


def _gbz_time(cancel: int) -> Part:
    special = {None: 0, CANCEL: cancel}

    def write(when: datetime | None) -> int:
        return special[when] if when is None or when == CANCEL else utc.instant(when) // utc.SECOND

    def read(seconds: int) -> datetime | None:
        if seconds >= utc.NO_TIME - 1:
            return CANCEL
        return utc.moment(seconds * utc.SECOND) if seconds else None

    return Field("execution_time", Mapped(UINT32, write, read))


GBZ_TIME = _gbz_time(utc.NO_TIME)
GBZ_START = _gbz_time(utc.NO_TIME - 1)
"""For the commands in which a Start Time of 0xFFFFFFFF does not cancel."""

_NAMED = Parts(Field("message_code", Int(2)), Field("counter", Int(8)))
DLMS_ALERT = AlertCase(
    "Future-dated DLMS alert",
    0x00CC,
    signed=True,
    detail=Activated,
    values=(Parts(Const(b"\x09\x13"), _NAMED, Field("instruction", Octets(9))),),
)

GBZ_ALERT = AlertCase(
    "Future-dated GBZ alert",
    0x00CD,
    signed=True,
    detail=Activated,
    values=(Parts(Const(b"\x0e"), _NAMED, Field("instruction", Octets(4))),),
    is_gbz=True,
)

ALERT_CASES = (DLMS_ALERT, GBZ_ALERT)
