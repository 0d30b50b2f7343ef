"""Reading and clearing the Event Log and the Security Log."""

from dataclasses import dataclass
from datetime import datetime

from smetsim_core import utc
from smetsim_core.gbcs.dlms_data import Tag
from smetsim_core.gbcs.forms import axdr, zigbee
from smetsim_core.gbcs.forms.cosem import CosemObject, Dlms
from smetsim_core.gbcs.forms.fields import (
    Const,
    Derived,
    Field,
    Int,
    Record,
    Repeated,
    coded,
    const,
    seconds_since_2000,
)
from smetsim_core.gbcs.forms.form import Empty
from smetsim_core.gbcs.forms.zigbee import UINT8, UINT16, UTC_TIME
from smetsim_core.gbcs.forms.zigbee_form import Zigbee
from smetsim_core.gbcs.use_case import UseCase
from smetsim_core.ids import DeviceType, Role

END_OF_TIME = utc.moment(0xFFFFFFFF * utc.SECOND)


@dataclass(frozen=True)
class ReadLog:
    """The period of a log to read. Both ends are included."""

    start: datetime = utc.EPOCH
    end: datetime = END_OF_TIME


@dataclass(frozen=True)
class ReadZigbeeLog(ReadLog):
    """The period of a GSME's or a GPF's log to read."""

    proxy: bool = False
    """True asks a GPF for its copy of the GSME's log."""


@dataclass(frozen=True)
class LogEntry:
    """One event in a log. `code` is its [event code](alerts.md#device-alerts)."""

    time: datetime
    code: int
    information: bytes = b""


@dataclass(frozen=True)
class Log:
    """The entries that were read from a log of events."""

    entries: tuple[LogEntry, ...] = ()


@dataclass(frozen=True)
class Cleared:
    """Whether the log was cleared."""

    cleared: bool


_EVENT_LOG = CosemObject(7, "0-0:99.98.0.255")
_SECURITY_LOG = CosemObject(7, "0-0:99.98.1.255")
_TIME_AND_CODE = (Field("time", seconds_since_2000(Int(4))), Field("code", Int(2)))
_COLUMNS = (Tag.DOUBLE_LONG_UNSIGNED, Tag.LONG_UNSIGNED)
_SECURITY_ENTRIES = axdr.CompactArray(_COLUMNS, Record(LogEntry, *_TIME_AND_CODE))
_EVENT_ENTRIES = axdr.CompactArray(
    (*_COLUMNS, Tag.OCTET_STRING),
    Record(LogEntry, *_TIME_AND_CODE, Field("information", axdr.String(0, 12, prefix=b""))),
)
_READ_EVENTS = Dlms(ReadLog, Log, _EVENT_LOG.get_range(Field("entries", _EVENT_ENTRIES)))
_READ_SECURITY = Dlms(ReadLog, Log, _SECURITY_LOG.get_range(Field("entries", _SECURITY_ENTRIES)))

_EVENTS_CLUSTER = 0x0709
_GENERAL, _SECURITY, _PROXY_GENERAL, _PROXY_SECURITY = 3, 4, 6, 7
_WITH_EVENT_DATA = 0x10


def _get_event_log(own: int, proxy: int, control: int) -> Zigbee[ReadZigbeeLog, Log]:
    entry = Record(
        LogEntry,
        Derived(UINT8, lambda _: own),
        Field("code", UINT16),
        Field("time", UTC_TIME),
        Field("information", zigbee.String()),
    )
    request = zigbee.ask(
        0x00,
        Field("proxy", coded(UINT8, {False: control | own, True: control | proxy})),
        const(UINT16, 0),
        Field("start", UTC_TIME),
        Field("end", UTC_TIME),
        Const(bytes(3)),  # every event, from the first
    )
    reply = zigbee.tell(
        0x01,
        Derived(UINT16, lambda log: len(log.entries)),
        Const(b"\x00\x01\x00"),  # the first of one command, and an unused control field
        Field("entries", Repeated(entry)),
    )
    step = zigbee.Step(_EVENTS_CLUSTER, request, reply, found=lambda log: bool(log.entries))
    return Zigbee(ReadZigbeeLog, Log, step)


_ESME, _CHF, _GAS = (DeviceType.ESME,), (DeviceType.CHF,), (DeviceType.GSME, DeviceType.GPF)
_READERS = (Role.SUPPLIER, Role.NETWORK_OPERATOR, Role.ACB)
_EVENTS, _SECURITY_EVENTS = "Read the Event Log", "Read the Security Log"

ECS35A = UseCase("ECS35a", 0x0048, _ESME, _READERS, title=_EVENTS, form=_READ_EVENTS)
ECS35B = UseCase("ECS35b", 0x0049, _ESME, _READERS, title=_SECURITY_EVENTS, form=_READ_SECURITY)
ECS35C = UseCase("ECS35c", 0x0093, _CHF, (Role.ACB,), title=_EVENTS, form=_READ_EVENTS)
ECS35D = UseCase("ECS35d", 0x0094, _CHF, (Role.ACB,), title=_SECURITY_EVENTS, form=_READ_SECURITY)
CS10A = UseCase(
    "CS10a",
    0x0014,
    _GAS,
    _READERS,
    title=_EVENTS,
    form=_get_event_log(_GENERAL, _PROXY_GENERAL, _WITH_EVENT_DATA),
)
CS10B = UseCase(
    "CS10b",
    0x00A1,
    _GAS,
    _READERS,
    title=_SECURITY_EVENTS,
    form=_get_event_log(_SECURITY, _PROXY_SECURITY, 0),
)
ECS15A = UseCase(
    "ECS15a",
    0x0024,
    _ESME,
    (Role.SUPPLIER,),
    title="Clear the Event Log",
    form=Dlms(Empty, Empty, _EVENT_LOG.action(1)),
)
CS11 = UseCase(
    "CS11",
    0x0015,
    _GAS,
    (Role.SUPPLIER,),
    title="Clear the Event Log",
    form=Zigbee(
        Empty,
        Cleared,
        zigbee.Step(
            _EVENTS_CLUSTER,
            zigbee.ask(0x01, const(UINT8, _GENERAL)),
            zigbee.tell(
                0x02,
                Field("cleared", coded(UINT8, {False: 0, True: 1 << _GENERAL})),
                default_response=True,
            ),
        ),
    ),
)

USE_CASES = (ECS35A, ECS35B, ECS35C, ECS35D, CS10A, CS10B, ECS15A, CS11)
