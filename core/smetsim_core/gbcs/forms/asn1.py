"""ASN.1 use cases. They are read as BER and written as DER."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Generic

from smetsim_core.errors import WireError
from smetsim_core.gbcs.envelope import Message
from smetsim_core.gbcs.forms.fields import Codec, Const, Mapped, Part, Parts, Repeated, parse_whole
from smetsim_core.gbcs.forms.form import Failure, Request, Result
from smetsim_core.gbcs.protection import Cipher
from smetsim_core.gbcs.wire import Reader, counted

INTEGER_TAG, TIME_TAG, SEQUENCE = 0x02, 0x18, 0x30


def _contents(reader: Reader, tag: int) -> Reader:
    reader.expect(bytes([tag]), "an ASN.1 tag")
    return reader.part(reader.length(shortest=False))


@dataclass(frozen=True)
class Primitive:
    tag: int

    def write(self, value: bytes) -> bytes:
        return bytes([self.tag]) + counted(value)

    def read(self, reader: Reader) -> bytes:
        return _contents(reader, self.tag).rest()


class Sequence:
    def __init__(self, *members: Part, tag: int = SEQUENCE) -> None:
        self.members = Parts(*members)
        self.tag = tag

    def build(self, record: Any) -> bytes:
        return bytes([self.tag]) + counted(self.members.build(record))

    def parse(self, reader: Reader, fields: dict[str, Any]) -> None:
        inner = _contents(reader, self.tag)
        self.members.parse(inner, fields)
        inner.finish()


@dataclass(frozen=True)
class SequenceOf:
    item: Codec
    tag: int = SEQUENCE

    def write(self, value: tuple[Any, ...]) -> bytes:
        return bytes([self.tag]) + counted(Repeated(self.item).write(value))

    def read(self, reader: Reader) -> tuple[Any, ...]:
        return Repeated(self.item).read(_contents(reader, self.tag))


@dataclass(frozen=True)
class Embedded:
    """A whole SEQUENCE, such as a certificate, kept as its octets."""

    def write(self, value: bytes) -> bytes:
        return value

    def read(self, reader: Reader) -> bytes:
        start = reader.at
        _contents(reader, SEQUENCE)
        return reader.data[start : reader.at]


@dataclass(frozen=True)
class Optional:
    """A field that is left out when it has its default, and is known by its tag."""

    name: str
    tag: int
    codec: Codec
    default: Any = None

    def build(self, record: Any) -> bytes:
        value = getattr(record, self.name)
        return b"" if value == self.default else self.codec.write(value)

    def parse(self, reader: Reader, fields: dict[str, Any]) -> None:
        fields[self.name] = self.codec.read(reader) if reader.peek() == self.tag else self.default


def integer(tag: int) -> Codec:
    return Mapped(Primitive(tag), _write_integer, _read_integer)


def _write_integer(value: int) -> bytes:
    return value.to_bytes((value + (value < 0)).bit_length() // 8 + 1, signed=True)


def _read_integer(octets: bytes) -> int:
    if not 1 <= len(octets) <= 9:
        raise ValueError
    return int.from_bytes(octets, signed=True)


def _write_time(when: datetime) -> bytes:
    return when.astimezone(UTC).strftime("%Y%m%d%H%M%SZ").encode()


def _read_time(octets: bytes) -> datetime:
    digits = re.fullmatch(rb"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(?:\.\d+)?Z", octets)
    if not digits:
        raise ValueError
    year, month, day, hour, minute, second = map(int, digits.groups())
    return datetime(year, month, day, hour, minute, second, tzinfo=UTC)


def _eight_octets(octets: bytes) -> str:
    if len(octets) != 8:
        raise ValueError
    return octets.hex()


INTEGER = integer(INTEGER_TAG)
ENUMERATED = integer(0x0A)
OCTET_STRING = Primitive(0x04)
ID = Mapped(OCTET_STRING, bytes.fromhex, _eight_octets)
TIME = Mapped(Primitive(TIME_TAG), _write_time, _read_time)
NULL = Const(b"\x05\x00")


class Asn1(Generic[Request, Result]):
    encrypted = False

    def __init__(
        self,
        request: type[Request],
        command: Part,
        result: type[Result],
        response: Part,
        check: Callable[[Request], None] = lambda _: None,
    ) -> None:
        """`check` raises WireError for values that the use case forbids."""
        self.check = check
        self.request, self.command = request, command
        self.result, self.response = result, response

    def write_command(self, request: Request, header: Message) -> bytes:
        return self.command.build(request)

    def read_command(self, command: Message) -> Request:
        fields: dict[str, Any] = {}
        parse_whole(self.command, command.payload, fields)
        request = self.request(**fields)
        self.check(request)
        return request

    def write_response(
        self, result: Result | Failure, header: Message, cipher: Cipher | None, command: Message
    ) -> bytes:
        if isinstance(result, Failure):
            raise WireError("an ASN.1 response reports failure in its own fields")
        return self.response.build(result)

    def activations(self, command: Message) -> list[bytes]:
        return []

    def read_response(self, response: Message, cipher: Cipher | None) -> Result:
        fields: dict[str, Any] = {}
        parse_whole(self.response, response.payload, fields)
        return self.result(**fields)
