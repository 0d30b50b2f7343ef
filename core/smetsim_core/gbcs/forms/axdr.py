"""Codecs and parts for DLMS data."""

from dataclasses import dataclass
from typing import Any

from smetsim_core.errors import WireError
from smetsim_core.gbcs.date_time import DateTime, decode_moment, encode_moment
from smetsim_core.gbcs.dlms_data import INTEGERS, Tag
from smetsim_core.gbcs.forms import fields
from smetsim_core.gbcs.forms.fields import Codec, Const, Int, Mapped, Part, Parts, Repeated
from smetsim_core.gbcs.wire import Reader, counted, length


def _integer(tag: Tag) -> Int:
    size, is_signed = INTEGERS[tag]
    return Int(size, is_signed, prefix=bytes([tag]))


@dataclass(frozen=True)
class String:
    """An octet-string of a size from `least` to `most`. An entry of a compact array has no tag."""

    least: int
    most: int
    prefix: bytes = bytes([Tag.OCTET_STRING])

    def write(self, value: bytes) -> bytes:
        if not self.least <= len(value) <= self.most:
            raise WireError(self._misfit(len(value)))
        return self.prefix + counted(value)

    def read(self, reader: Reader) -> bytes:
        reader.expect(self.prefix, "a string")
        value = reader.counted()
        if not self.least <= len(value) <= self.most:
            raise reader.fail(self._misfit(len(value)), reader.at - len(value))
        return value

    def _misfit(self, size: int) -> str:
        return f"a string has {size} octets, not {self.least} to {self.most}"


@dataclass(frozen=True)
class CompactArray:
    """`columns` are the types of an entry's fields, which `entry` lays out with no tags.

    A column that is an array is its type and its length.
    """

    columns: tuple[Tag | tuple[Tag, int], ...]
    entry: Codec

    @property
    def _head(self) -> bytes:
        types = (
            bytes([Tag.ARRAY, 0, column[1], column[0]] if isinstance(column, tuple) else [column])
            for column in self.columns
        )
        return bytes([Tag.COMPACT_ARRAY, Tag.STRUCTURE, len(self.columns)]) + b"".join(types)

    def write(self, value: tuple[Any, ...]) -> bytes:
        return self._head + counted(Repeated(self.entry).write(value))

    def read(self, reader: Reader) -> tuple[Any, ...]:
        reader.expect(self._head, "a compact array")
        return Repeated(self.entry).read(reader.part(reader.length()))


@dataclass(frozen=True)
class ArrayOf:
    item: Codec
    most: int = 0xFFFF

    def write(self, value: tuple[Any, ...]) -> bytes:
        return bytes([Tag.ARRAY]) + length(len(value)) + Repeated(self.item).write(value)

    def read(self, reader: Reader) -> tuple[Any, ...]:
        reader.expect(bytes([Tag.ARRAY]), "an array")
        count = reader.length()
        if count > self.most:
            raise reader.fail(f"an array has {count} entries, not up to {self.most}")
        return tuple(self.item.read(reader) for _ in range(count))


BOOLEAN = Mapped(_integer(Tag.BOOLEAN), lambda on: 0xFF if on else 0, bool)
EIGHT_BITS = Int(1, prefix=bytes([Tag.BIT_STRING, 8]))
INTEGER = _integer(Tag.INTEGER)
UNSIGNED = _integer(Tag.UNSIGNED)
LONG = _integer(Tag.LONG)
DOUBLE_LONG = _integer(Tag.DOUBLE_LONG)
LONG_UNSIGNED = _integer(Tag.LONG_UNSIGNED)
DOUBLE_LONG_UNSIGNED = _integer(Tag.DOUBLE_LONG_UNSIGNED)
ENUM = _integer(Tag.ENUM)
OCTET_STRING = String(0, 0xFFFFFF)
ID = fields.entity_id(String(8, 8))
DATE_TIME = Mapped(String(12, 12), DateTime.encode, DateTime.decode)
MOMENT = Mapped(String(12, 12), encode_moment, decode_moment)
SECONDS = fields.seconds_since_2000(DOUBLE_LONG_UNSIGNED)
NULL = Const(bytes([Tag.NULL]))


def structure(*members: Part) -> Part:
    return Parts(Const(bytes([Tag.STRUCTURE]) + length(len(members))), *members)


def unit(code: int) -> Part:
    """A register's scaler, which is 0, and its unit."""
    return structure(fields.const(INTEGER, 0), fields.const(ENUM, code))


def array(*items: Part) -> Part:
    """An array whose items the use case fixes."""
    return Parts(Const(bytes([Tag.ARRAY]) + length(len(items))), *items)
