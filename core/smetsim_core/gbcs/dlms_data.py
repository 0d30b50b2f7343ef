"""DLMS COSEM data values in A-XDR, whatever they mean."""

from dataclasses import dataclass
from enum import IntEnum

from smetsim_core.gbcs.wire import MAX_DEPTH, Reader, counted, length


class Tag(IntEnum):
    NULL = 0
    ARRAY = 1
    STRUCTURE = 2
    BOOLEAN = 3
    BIT_STRING = 4
    DOUBLE_LONG = 5
    DOUBLE_LONG_UNSIGNED = 6
    OCTET_STRING = 9
    VISIBLE_STRING = 10
    UTF8_STRING = 12
    INTEGER = 15
    LONG = 16
    UNSIGNED = 17
    LONG_UNSIGNED = 18
    COMPACT_ARRAY = 19
    LONG64 = 20
    LONG64_UNSIGNED = 21
    ENUM = 22


INTEGERS = {
    Tag.BOOLEAN: (1, False),
    Tag.DOUBLE_LONG: (4, True),
    Tag.DOUBLE_LONG_UNSIGNED: (4, False),
    Tag.INTEGER: (1, True),
    Tag.LONG: (2, True),
    Tag.UNSIGNED: (1, False),
    Tag.LONG_UNSIGNED: (2, False),
    Tag.LONG64: (8, True),
    Tag.LONG64_UNSIGNED: (8, False),
    Tag.ENUM: (1, False),
}
"""Size in octets, and whether signed."""

_STRINGS = (Tag.OCTET_STRING, Tag.VISIBLE_STRING, Tag.UTF8_STRING)


@dataclass(frozen=True, slots=True)
class Bits:
    count: int
    octets: bytes


@dataclass(frozen=True, slots=True)
class Compact:
    """A compact array: one description of its entries' type, then their values with no tags."""

    description: bytes
    contents: bytes


@dataclass(frozen=True, slots=True)
class Data:
    tag: Tag
    value: "int | bytes | Bits | Compact | tuple[Data, ...] | None" = None

    def encode(self) -> bytes:
        match self.value:
            case None:
                body = b""
            case int(number):
                size, is_signed = INTEGERS[self.tag]
                body = number.to_bytes(size, signed=is_signed)
            case bytes(octets):
                body = counted(octets)
            case Bits(count, octets):
                body = length(count) + octets
            case Compact(description, contents):
                body = description + counted(contents)
            case items:
                body = write_list(items)
        return bytes([self.tag]) + body


def write_list(items: tuple[Data, ...]) -> bytes:
    return length(len(items)) + b"".join(item.encode() for item in items)


def read_list(reader: Reader, depth: int = 0) -> tuple[Data, ...]:
    return tuple(read_data(reader, depth) for _ in range(reader.length()))


def read_data(reader: Reader, depth: int = 0) -> Data:
    tag = _read_tag(reader, depth)
    if tag in INTEGERS:
        size, is_signed = INTEGERS[tag]
        return Data(tag, int.from_bytes(reader.take(size), signed=is_signed))
    if tag in _STRINGS:
        return Data(tag, reader.counted())
    if tag in (Tag.ARRAY, Tag.STRUCTURE):
        return Data(tag, read_list(reader, depth + 1))
    if tag is Tag.BIT_STRING:
        count = reader.length()
        return Data(tag, Bits(count, reader.take((count + 7) // 8)))
    if tag is Tag.COMPACT_ARRAY:
        start = reader.at
        _skip_description(reader, depth + 1)
        return Data(tag, Compact(reader.data[start : reader.at], reader.counted()))
    return Data(tag)


def _read_tag(reader: Reader, depth: int) -> Tag:
    if depth > MAX_DEPTH:
        raise reader.fail(f"DLMS data is nested more than {MAX_DEPTH} deep")
    number = reader.octet()
    try:
        return Tag(number)
    except ValueError:
        reader.at -= 1
        raise reader.fail(f"{number} is not a DLMS data type that GBCS uses") from None


def _skip_description(reader: Reader, depth: int) -> None:
    tag = _read_tag(reader, depth)
    if tag is Tag.ARRAY:
        reader.skip(2)
        _skip_description(reader, depth + 1)
    elif tag is Tag.STRUCTURE:
        for _ in range(reader.length()):
            _skip_description(reader, depth + 1)
