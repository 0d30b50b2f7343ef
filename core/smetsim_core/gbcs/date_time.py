"""The 12-octet DLMS date-time, in which any field may be a wildcard."""

import struct
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import Enum
from operator import attrgetter

from smetsim_core.errors import WireError

_LAYOUT = struct.Struct(">HBBBBBBBhB")
_WILDCARDS = (0xFFFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, -0x8000, 0xFF)


class TimeStatus(Enum):
    """How far a device trusts its Clock: reliable, unreliable or invalid (GBCS table 9.1.2)."""

    RELIABLE = "reliable"
    INVALID = "invalid"
    UNRELIABLE = "unreliable"


STATUS_OCTETS = {TimeStatus.RELIABLE: 0x00, TimeStatus.INVALID: 0x01, TimeStatus.UNRELIABLE: 0x02}
FROM_GSME = 0x04
"""Added to the status octet where a GPF reports the GSME's time."""


@dataclass(frozen=True, slots=True)
class DateTime:
    """A DLMS date-time. None is a wildcard, and special values, such as day 0xFE, stay numbers."""

    year: int | None = None
    month: int | None = None
    day: int | None = None
    weekday: int | None = None
    hour: int | None = None
    minute: int | None = None
    second: int | None = None
    hundredths: int | None = None
    deviation: int | None = None
    status: int | None = None

    @classmethod
    def of(cls, when: datetime, status: int | None = None) -> "DateTime":
        """A UTC time to the second, as GBCS writes it."""
        t = when.astimezone(UTC)
        return cls(t.year, t.month, t.day, None, t.hour, t.minute, t.second, 0, None, status)

    @classmethod
    def decode(cls, octets: bytes) -> "DateTime":
        if len(octets) != _LAYOUT.size:
            raise WireError(f"a date-time has 12 octets, not {len(octets)}")
        fields = zip(_LAYOUT.unpack(octets), _WILDCARDS, strict=True)
        return cls(*(None if value == wildcard else value for value, wildcard in fields))

    def encode(self) -> bytes:
        fields = zip(attrgetter(*self.__match_args__)(self), _WILDCARDS, strict=True)
        return _LAYOUT.pack(*(wildcard if value is None else value for value, wildcard in fields))

    def moment(self) -> datetime:
        """The one UTC time that this names."""
        fields = (self.year, self.month, self.day, self.hour, self.minute, self.second)
        known = [field for field in fields if field is not None]
        if len(known) < len(fields) or self.deviation:
            raise WireError(f"date-time {self.encode().hex()} does not name one UTC time")
        year, month, day, hour, minute, second = known
        try:
            return datetime(year, month, day, hour, minute, second, tzinfo=UTC)
        except ValueError as error:
            raise WireError(f"date-time {self.encode().hex()}: {error}") from None

    @property
    def time_status(self) -> TimeStatus | None:
        """The Time Status in the last octet of a timestamp (GBCS 7.2.7), if it has one."""
        for status, octet in STATUS_OCTETS.items():
            if self.status in (octet, octet | FROM_GSME):
                return status
        return None


def encode_moment(when: datetime) -> bytes:
    """As `DateTime.of(when).encode()`."""
    t = when.astimezone(UTC)
    return _LAYOUT.pack(t.year, t.month, t.day, 0xFF, t.hour, t.minute, t.second, 0, -0x8000, 0xFF)


def decode_moment(octets: bytes) -> datetime:
    """As `DateTime.decode(octets).moment()`, which is left to say what is wrong with one."""
    year, month, day, _, hour, minute, second, _, deviation, _ = _LAYOUT.unpack(octets)
    if deviation in (0, -0x8000):
        try:
            return datetime(year, month, day, hour, minute, second, 0, UTC)
        except ValueError:
            pass
    return DateTime.decode(octets).moment()
