"""Alerts: their codes, and the payloads that carry them (GBCS 16)."""

from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum
from typing import Any

from smetsim_core import utc
from smetsim_core.errors import WireError
from smetsim_core.gbcs import dlms
from smetsim_core.gbcs.date_time import DateTime, TimeStatus
from smetsim_core.gbcs.dlms_data import Data, Tag
from smetsim_core.gbcs.envelope import Message
from smetsim_core.gbcs.forms import asn1, axdr
from smetsim_core.gbcs.forms.fields import Const, Field, Int, Part, Parts, parse_whole
from smetsim_core.gbcs.forms.form import Empty
from smetsim_core.gbcs.gbz import PROFILE, GbzAlert
from smetsim_core.gbcs.wire import Reader, length


class Code(IntEnum):
    """The alert and log codes that smetsim raises."""

    CLOCK_ADJUSTED = 0x8145
    COMMAND_ACTIONED = 0x8154
    COMMAND_NOT_ACTIONED = 0x8155
    CLOCK_OUTSIDE_TOLERANCE = 0x81C6
    CLOCK_NOT_ADJUSTED = 0x8F0C
    INTEGRITY_CHECK_FAILED = 0x8F1E
    NO_AUTHORITY = 0x8F30
    AUTHENTICATION_FAILED = 0x8F3D
    EVENT_LOG_CLEARED = 0x8F52
    NOT_SUPPORTED = 0x8F85


@dataclass(frozen=True)
class Alert:
    """Only DLMS alerts have a Time Status. `detail` is None where its layout is not declared."""

    code: int
    time: datetime
    time_status: TimeStatus | None = None
    detail: Any = None


@dataclass(frozen=True, eq=False)
class AlertCase:
    """A message code for alerts, with the DLMS values that follow the code and the time."""

    name: str
    code: int
    signed: bool
    detail: type = Empty
    values: tuple[Part, ...] = ()

    def write_dlms(self, code: int, stamp: DateTime, detail: Any, counter: int) -> bytes:
        head = bytes([dlms.DATA_NOTIFICATION]) + dlms.invoke_id(counter).to_bytes(4) + b"\x00"
        body = bytes([Tag.STRUCTURE]) + length(2 + len(self.values))
        body += axdr.LONG_UNSIGNED.write(code) + axdr.DATE_TIME.write(stamp)
        return head + body + Parts(*self.values).build(detail)


@dataclass(frozen=True)
class Unsupported:
    """Names the command that a device does not support."""

    message_code: int
    counter: int


CRITICAL = AlertCase("Generic critical alert", 0x1000, signed=True)
NON_CRITICAL = AlertCase("Generic non-critical alert", 0x1001, signed=False)
ECS100 = AlertCase(
    "ECS100",
    0x0120,
    signed=True,
    detail=Unsupported,
    values=(Parts(Const(b"\x09\x0a"), Field("message_code", Int(2)), Field("counter", Int(8))),),
)

ALERT_CASES = {case.code: case for case in (CRITICAL, NON_CRITICAL, ECS100)}


def generic(code: int) -> AlertCase:
    return CRITICAL if code >> 8 == 0x8F else NON_CRITICAL


def write_gbz(code: int, time: datetime) -> bytes:
    return GbzAlert(code, utc.instant(time) // utc.SECOND).encode()


def read_alert(message: Message) -> Alert:
    """Any alert's code and time, and its detail where that is declared."""
    payload = message.payload
    case = ALERT_CASES.get(message.code)
    if payload.startswith(PROFILE):
        gbz = GbzAlert.decode(payload)
        return Alert(gbz.code, utc.moment(gbz.seconds * utc.SECOND), None, case and Empty())
    if payload.startswith(bytes([asn1.SEQUENCE])):
        reader = Reader(payload, 1)
        reader.length(shortest=False)
        return Alert(asn1.INTEGER.read(reader), asn1.TIME.read(reader), detail=None)
    match dlms.decode(payload):
        case dlms.DataNotification(
            body=Data(value=(Data(value=int(code)), Data(value=bytes(octets)), *values))
        ):
            stamp, detail = DateTime.decode(octets), None
            if case:
                fields: dict[str, Any] = {}
                parse_whole(Parts(*case.values), b"".join(v.encode() for v in values), fields)
                detail = case.detail(**fields)
            return Alert(code, stamp.moment(), stamp.time_status, detail)
    raise WireError("a DLMS alert begins with its code and its time")
