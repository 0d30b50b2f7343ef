"""A dual band hub's Sub GHz channel, its configuration, and its alerts about them."""

from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum
from typing import Any, Literal

from smetsim_core.errors import WireError
from smetsim_core.gbcs.alerts import AlertCase
from smetsim_core.gbcs.dlms_data import Tag
from smetsim_core.gbcs.envelope import Kind
from smetsim_core.gbcs.forms import axdr
from smetsim_core.gbcs.forms.axdr import structure
from smetsim_core.gbcs.forms.cosem import CosemObject, Dlms
from smetsim_core.gbcs.forms.fields import (
    Codec,
    Const,
    Field,
    Int,
    Mapped,
    Octets,
    Parts,
    Record,
    coded,
    const,
    entity_id,
    enumerated,
    seconds_since_2000,
)
from smetsim_core.gbcs.forms.form import Empty
from smetsim_core.gbcs.use_case import CHF, UseCase, non_critical
from smetsim_core.gbcs.use_cases.logs import ReadLog
from smetsim_core.gbcs.wire import Reader

Band = Literal["lower", "upper"]

LOG_CAPACITY = 100
PAGES: dict[int, tuple[Band, range]] = {
    28: ("lower", range(27)),
    29: ("lower", range(27, 35)),
    30: ("lower", range(35, 62)),
    31: ("upper", range(27)),
}
"""The channels on each ZigBee channel page. A mask is a page's number, then a bit for each."""

_PAGE_SHIFT = 27


class ScanTrigger(IntEnum):
    """The reason for a scan of the Sub GHz channels."""

    REMOTE_PARTY_COMMAND = 0
    GSME_REQUEST = 1
    GSME_MISSED_CURFEW = 2
    GSME_MISSING_FOR_A_DAY = 3
    MESSAGE_FAILURES = 4
    MESSAGE_RETRIES = 5
    OTHER_DEVICE_REQUEST = 6
    SMHAN_FORMATION = 7


class ScanStatus(IntEnum):
    ACCEPTED = 0
    HHT_CONNECTED = 1
    DUTY_CYCLE_TOO_HIGH = 2
    JOINING_PERMITTED = 3
    GSME_OTA_UNDER_WAY = 4
    TOO_MANY_SCANS_TODAY = 5
    TOO_MANY_COMMANDS_TODAY = 6
    TOO_MANY_SCANS_THIS_WEEK = 7


@dataclass(frozen=True)
class Channel:
    """A Sub GHz channel."""

    band: Band
    number: int


CHANNELS = tuple(Channel(band, number) for band, numbers in PAGES.values() for number in numbers)
"""Every channel. A node knows one by its place here."""


@dataclass(frozen=True)
class SubGhzConfiguration:
    """A hub's Sub GHz settings. Duty cycles and percentages are in hundredths of a percent."""

    lower_channels: tuple[int, ...]
    upper_channels: tuple[int, ...]
    limited_duty_cycle: int
    critical_duty_cycle: int
    changes_per_week: int
    gsme_curfew: int
    quieter_threshold: int
    noisier_threshold: int
    poor_comms_threshold: int
    poor_comms_periods: int
    noise_period: int
    failure_threshold: int
    retry_threshold: int

    def numbers_in(self, band: Band) -> tuple[int, ...]:
        return self.lower_channels if band == "lower" else self.upper_channels

    def allows(self, channel: Channel) -> bool:
        return channel.number in self.numbers_in(channel.band)

    @property
    def fault(self) -> str | None:
        """Why no hub could work to it."""
        if not self.lower_channels and not self.upper_channels:
            return "lower_channels: a hub needs at least one channel, in this band or the upper"
        if self.critical_duty_cycle <= self.limited_duty_cycle:
            return "critical_duty_cycle: it must be above limited_duty_cycle"
        return None


@dataclass(frozen=True)
class OperatingChannel:
    """The hub's present Sub GHz channel."""

    channel: Channel


@dataclass(frozen=True)
class ChannelChange:
    channel: Channel
    trigger: ScanTrigger


@dataclass(frozen=True)
class ChannelLogEntry:
    """One entry of the Sub GHz channel log."""

    time: datetime
    code: int
    channel: Channel
    trigger: ScanTrigger


@dataclass(frozen=True)
class ChannelLog:
    """The entries that were read from the hub's Sub GHz channel log."""

    entries: tuple[ChannelLogEntry, ...] = ()


@dataclass(frozen=True)
class ScanAssessment:
    status: ScanStatus
    trigger: ScanTrigger


@dataclass(frozen=True)
class Suspended:
    """Names the device that a hub has stopped sending to."""

    device: str


@dataclass(frozen=True)
class Discarded:
    """Names a message that a hub has not passed on."""

    originator: str
    target: str
    kind: Kind
    counter: int


@dataclass(frozen=True)
class NotAdmitted:
    """Names a device for which a hub has no room on Sub GHz."""

    device: str


def _channel(codec: Codec) -> Codec:
    masks = {
        Channel(band, number): page << _PAGE_SHIFT | 1 << bit
        for page, (band, numbers) in PAGES.items()
        for bit, number in enumerate(numbers)
    }
    return coded(codec, masks)


_MASK = Int(4, prefix=bytes([Tag.BIT_STRING, 32]))


class _PageMask:
    """The part of a configuration that has one page's channels."""

    def __init__(self, page: int) -> None:
        self._page = page
        self._band, self._numbers = PAGES[page]

    def build(self, record: SubGhzConfiguration) -> bytes:
        given = record.numbers_in(self._band)
        if unknown := [n for n in given if Channel(self._band, n) not in CHANNELS]:
            raise WireError(f"{self._band}_channels: that band has no channel {unknown[0]!r:.20}")
        bits = sum(1 << bit for bit, number in enumerate(self._numbers) if number in given)
        return _MASK.write(self._page << _PAGE_SHIFT | bits)

    def parse(self, reader: Reader, fields: dict[str, Any]) -> None:
        start, name = reader.at, f"{self._band}_channels"
        bits = _MASK.read(reader) ^ self._page << _PAGE_SHIFT
        if bits >> len(self._numbers):
            raise reader.fail(f"this is not a mask of the channels on page {self._page}", start)
        found = tuple(number for bit, number in enumerate(self._numbers) if bits >> bit & 1)
        fields[name] = fields.get(name, ()) + found


_CONFIGURATION = structure(
    *map(_PageMask, PAGES),
    Field("limited_duty_cycle", axdr.LONG_UNSIGNED),
    Field("critical_duty_cycle", axdr.LONG_UNSIGNED),
    Field("changes_per_week", axdr.UNSIGNED),
    Field("gsme_curfew", axdr.LONG_UNSIGNED),
    Field("quieter_threshold", axdr.UNSIGNED),
    Field("noisier_threshold", axdr.UNSIGNED),
    Field("poor_comms_threshold", axdr.LONG_UNSIGNED),
    Field("poor_comms_periods", axdr.UNSIGNED),
    Field("noise_period", axdr.LONG_UNSIGNED),
    Field("failure_threshold", axdr.LONG_UNSIGNED),
    Field("retry_threshold", axdr.LONG_UNSIGNED),
)
_ONE_OCTET = Int(1, prefix=bytes([Tag.OCTET_STRING, 1]))
_TRIGGER = Field("trigger", enumerated(_ONE_OCTET, ScanTrigger))
_CHANNEL = Field("channel", _channel(_MASK))
_ENTRIES = axdr.CompactArray(
    (Tag.DOUBLE_LONG_UNSIGNED, Tag.LONG_UNSIGNED, Tag.OCTET_STRING),
    Record(
        ChannelLogEntry,
        Field("time", seconds_since_2000(Int(4))),
        Field("code", Int(2)),
        Const(b"\x07"),  # the length of the other information, which is the rest
        Field("channel", _channel(Int(4))),
        _TRIGGER,
    ),
)
_DEVICE = Field("device", axdr.ID)
_MESSAGE = Parts(
    Const(bytes([Tag.OCTET_STRING, 25])),
    Field("originator", entity_id(Octets(8))),
    Field("target", entity_id(Octets(8))),
    Field("kind", Mapped(Int(1), int, Kind)),
    Field("counter", Int(8)),
)
_SETTINGS, _SCAN, _OPERATING = (CosemObject(1, f"0-0:94.44.10.{n}") for n in range(3))
_LOG = CosemObject(7, "0-0:94.44.10.3")

DBCH01 = non_critical(
    "DBCH01",
    0x010A,
    CHF,
    "A",
    "Read the Sub GHz channel",
    Dlms(Empty, OperatingChannel, _OPERATING.get(2, _CHANNEL)),
)
DBCH02 = non_critical(
    "DBCH02",
    0x010B,
    CHF,
    "A",
    "Read the Sub GHz Channel Log",
    Dlms(ReadLog, ChannelLog, _LOG.get_range(Field("entries", _ENTRIES))),
)
DBCH03 = non_critical(
    "DBCH03",
    0x010C,
    CHF,
    "A",
    "Read the Sub GHz configuration",
    Dlms(Empty, SubGhzConfiguration, _SETTINGS.get(2, _CONFIGURATION)),
)
DBCH04 = non_critical(
    "DBCH04",
    0x010D,
    CHF,
    "A",
    "Set the Sub GHz configuration",
    Dlms(SubGhzConfiguration, Empty, _SETTINGS.set(2, _CONFIGURATION)),
    replay_protected=True,
)
DBCH05 = non_critical(
    "DBCH05",
    0x010E,
    CHF,
    "A",
    "Request a Sub GHz channel scan",
    Dlms(Empty, Empty, _SCAN.set(2, const(axdr.UNSIGNED, 0))),
    replay_protected=True,
)
DBCH06 = AlertCase("DBCH06", 0x0110, False, Suspended, (_DEVICE,))
DBCH07 = AlertCase("DBCH07", 0x0111, False, ChannelChange, (structure(_CHANNEL, _TRIGGER),))
DBCH08 = AlertCase(
    "DBCH08",
    0x0112,
    False,
    ScanAssessment,
    (structure(Field("status", enumerated(_ONE_OCTET, ScanStatus)), _TRIGGER),),
)
DBCH09 = AlertCase("DBCH09", 0x0113, False, SubGhzConfiguration, (_CONFIGURATION,))
DBCH10 = AlertCase("DBCH10", 0x0114, False, Discarded, (_MESSAGE,))
DBCH11 = AlertCase("DBCH11", 0x0115, False, NotAdmitted, (_DEVICE,))

USE_CASES: tuple[UseCase[Any, Any], ...] = (DBCH01, DBCH02, DBCH03, DBCH04, DBCH05)
ALERT_CASES = (DBCH06, DBCH07, DBCH08, DBCH09, DBCH10, DBCH11)
