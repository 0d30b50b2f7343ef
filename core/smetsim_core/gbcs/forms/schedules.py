"""Dates, special days and schedules as DLMS data."""

from dataclasses import astuple, dataclass
from datetime import time
from typing import Any

from smetsim_core.calendars.dates import Date, SpecialDay
from smetsim_core.errors import WireError
from smetsim_core.gbcs.dlms_data import Tag
from smetsim_core.gbcs.forms import axdr
from smetsim_core.gbcs.forms.cosem import CosemObject
from smetsim_core.gbcs.forms.fields import Codec, Field, Mapped, Part, Parts, Record, const
from smetsim_core.gbcs.wire import Reader, length

_ANY_YEAR, _ANY = 0xFFFF, 0xFF
_ALWAYS_VALID = 0xFFFF


def _write_date(date: Date) -> bytes:
    year, *rest = astuple(date)
    return int(year or _ANY_YEAR).to_bytes(2) + bytes(field or _ANY for field in rest)


def _read_date(octets: bytes) -> Date:
    year = int.from_bytes(octets[:2])
    return Date(
        None if year == _ANY_YEAR else year, *(None if n == _ANY else n for n in octets[2:])
    )


DATE = Mapped(axdr.String(5, 5), _write_date, _read_date)
_NO_TIME_OF_DAY = bytes.fromhex("000000008000ff")


def _read_midnight(octets: bytes) -> Date:
    if set(octets[5:9]) - {0, _ANY}:
        raise ValueError(octets)
    return _read_date(octets[:5])


MIDNIGHT = Mapped(
    axdr.String(12, 12), lambda date: _write_date(date) + _NO_TIME_OF_DAY, _read_midnight
)
TIME = Mapped(
    axdr.String(4, 4),
    lambda at: bytes([at.hour, at.minute, at.second, 0]),
    lambda octets: time(octets[0], octets[1], 0 if octets[2] == _ANY else octets[2]),
)


@dataclass(frozen=True)
class Flags:
    """A bit-string of at least `width` bits, as the numbers of those that are set, from 1."""

    width: int
    most: int

    def write(self, value: tuple[int, ...]) -> bytes:
        width = max((self.width, *value))
        if width > self.most or min(value, default=1) < 1:
            raise WireError(f"{value} are not numbers from 1 to {self.most}")
        size = (width + 7) // 8
        bits = sum(1 << 8 * size - number for number in set(value))
        return bytes([Tag.BIT_STRING]) + length(width) + bits.to_bytes(size)

    def read(self, reader: Reader) -> tuple[int, ...]:
        reader.expect(bytes([Tag.BIT_STRING]), "a bit-string")
        if (width := reader.length()) > self.most:
            raise reader.fail(f"a bit-string has {width} bits, not up to {self.most}")
        size = (width + 7) // 8
        bits = reader.uint(size)
        return tuple(n for n in range(1, width + 1) if bits >> 8 * size - n & 1)


@dataclass(frozen=True)
class Numbered:
    """An array of structures, each of which starts with its place in the array."""

    members: int
    item: Codec
    most: int

    def write(self, value: tuple[Any, ...]) -> bytes:
        if len(value) > self.most:
            raise WireError(f"{len(value)} entries are more than {self.most}")
        head = bytes([Tag.STRUCTURE, self.members + 1])
        items = (
            head + axdr.LONG_UNSIGNED.write(n) + self.item.write(item)
            for n, item in enumerate(value, 1)
        )
        return bytes([Tag.ARRAY]) + length(len(value)) + b"".join(items)

    def read(self, reader: Reader) -> tuple[Any, ...]:
        reader.expect(bytes([Tag.ARRAY]), "an array")
        if (count := reader.length()) > self.most:
            raise reader.fail(f"an array has {count} entries, not up to {self.most}")
        return tuple(self._read_item(reader) for _ in range(count))

    def _read_item(self, reader: Reader) -> Any:
        reader.expect(bytes([Tag.STRUCTURE, self.members + 1]), "an entry")
        axdr.LONG_UNSIGNED.read(reader)
        return self.item.read(reader)


def special_days(most: int) -> Codec:
    entry = Record(SpecialDay, Field("date", DATE), Field("day_id", axdr.UNSIGNED))
    return Numbered(2, entry, most)


@dataclass(frozen=True)
class ScheduleField:
    """The record's `schedule`. Its entries have a bit for each of the record's `special_days`."""

    entry: type
    script: CosemObject
    selector: Part
    most: int
    most_special_days: int = 20

    def build(self, record: Any) -> bytes:
        return self._codec(len(record.special_days)).write(record.schedule)

    def parse(self, reader: Reader, fields: dict[str, Any]) -> None:
        fields["schedule"] = self._codec(0).read(reader)

    def _codec(self, special_days: int) -> Codec:
        layout = Parts(
            const(axdr.BOOLEAN, value=True),
            const(axdr.OCTET_STRING, self.script.obis),
            self.selector,
            Field("at", TIME),
            const(axdr.LONG_UNSIGNED, _ALWAYS_VALID),
            Field("weekdays", Flags(7, 7)),
            Field("special_days", Flags(special_days, self.most_special_days)),
            Field("begin", DATE),
            Field("end", DATE),
        )
        return Numbered(9, Record(self.entry, layout), self.most)
