"""ASN.1 use cases. They are read as BER and written as DER."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Generic

from smetsim_core.errors import WireError
from smetsim_core.gbcs.envelope import Message
from smetsim_core.gbcs.forms.fields import Mapped, Part, Parts, parse_whole
from smetsim_core.gbcs.forms.form import Failure, Request, Result
from smetsim_core.gbcs.protection import Cipher
from smetsim_core.gbcs.wire import Reader, counted

SEQUENCE = 0x30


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


INTEGER = Mapped(Primitive(0x02), _write_integer, _read_integer)
TIME = Mapped(Primitive(0x18), _write_time, _read_time)


class Asn1(Generic[Request, Result]):
    encrypted = False

    def __init__(
        self, request: type[Request], command: Part, result: type[Result], response: Part
    ) -> None:
        self.request, self.command = request, command
        self.result, self.response = result, response

    def write_command(self, request: Request, header: Message) -> bytes:
        return self.command.build(request)

    def read_command(self, command: Message) -> Request:
        fields: dict[str, Any] = {}
        parse_whole(self.command, command.payload, fields)
        return self.request(**fields)

    def write_response(
        self, result: Result | Failure, header: Message, cipher: Cipher | None
    ) -> bytes:
        if isinstance(result, Failure):
            raise WireError("an ASN.1 response reports failure in its own fields")
        return self.response.build(result)

    def read_response(self, response: Message, cipher: Cipher | None) -> Result:
        fields: dict[str, Any] = {}
        parse_whole(self.response, response.payload, fields)
        return self.result(**fields)
