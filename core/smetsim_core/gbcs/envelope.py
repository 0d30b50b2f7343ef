"""The GBCS envelope (GBCS 7.2): the grouping header, the signature and the MAC header."""

import struct
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

from smetsim_core.errors import WireError
from smetsim_core.gbcs.date_time import DateTime
from smetsim_core.gbcs.wire import Reader, counted

MAX_COUNTER = 2**64 - 1

_MAC_HEADER = bytes.fromhex("dd000000000000")
_SECURITY_HEADER = bytes.fromhex("1100000000")
_MAC_SIZE = 12


class Kind(IntEnum):
    """The CRA flag, which says whether a message is a command, a response or an alert."""

    COMMAND = 1
    RESPONSE = 2
    ALERT = 3


_KINDS = {kind.value: kind for kind in Kind}
_HEAD = struct.Struct(">2sBQB8sB8s")
_NO_EXTRAS = b"\x00\x02"
"""No date-time, and nothing beside the message code."""


@dataclass(frozen=True, slots=True)
class Supplementary:
    """A party that the device does not know, on whose behalf the ACB acts."""

    party: str
    counter: int | None = None
    originator_counter: int | None = None
    certificate: bytes | None = None

    def encode(self) -> bytes:
        counters = [c.to_bytes(8) for c in (self.counter, self.originator_counter) if c is not None]
        return b"".join([bytes.fromhex(self.party), *counters, self.certificate or b""])

    @classmethod
    def read(cls, reader: Reader) -> "Supplementary":
        party = reader.take(8).hex()
        counter = reader.uint(8) if reader.left else None
        if reader.left == 8:
            return cls(party, counter, originator_counter=reader.uint(8))
        return cls(party, counter, certificate=reader.rest() or None)


@dataclass(frozen=True, slots=True)
class Message:
    """One GBCS message. A `signature` of None is a Pre-Command, which ends at its payload."""

    kind: Kind
    counter: int
    originator: str
    target: str
    code: int
    payload: bytes = b""
    date_time: DateTime | None = None
    supplementary: Supplementary | None = None
    signature: bytes | None = b""
    mac: bytes | None = None

    @property
    def key_input(self) -> tuple[int, str]:
        """The counter and the recipient that key this message's encrypted fields."""
        other = self.supplementary
        if other is None or self.kind is not Kind.RESPONSE:
            return self.counter, self.target
        own = other.originator_counter
        return self.counter if own is None else own, other.party

    def signed_part(self) -> bytes:
        other = self.code.to_bytes(2) + (self.supplementary.encode() if self.supplementary else b"")
        return b"\x09%c%b%b%b%b%b" % (
            self.kind,
            self.counter.to_bytes(8),
            _ends(self.originator, self.target),
            counted(self.date_time.encode()) if self.date_time else b"\x00",
            counted(other),
            counted(self.payload),
        )

    def protected(self, signature: bytes | None, mac: bytes | None) -> "Message":
        head = (self.kind, self.counter, self.originator, self.target, self.code)
        return Message(*head, self.payload, self.date_time, self.supplementary, signature, mac)

    def without_mac(self) -> bytes:
        """The octets that a MAC covers."""
        signature = b"" if self.signature is None else counted(self.signature)
        return b"\xdf" + self.signed_part() + signature

    def encode(self) -> bytes:
        if self.mac is None:
            return self.without_mac()
        return _MAC_HEADER + counted(_SECURITY_HEADER + self.without_mac() + self.mac)

    @classmethod
    def decode(cls, octets: bytes) -> "Message":
        short = type(octets) is bytes and len(octets) <= _SHORT
        return _decode_short(octets) if short else _decode(octets)


@lru_cache(maxsize=16)
def _ends(originator: str, target: str) -> bytes:
    return counted(bytes.fromhex(originator)) + counted(bytes.fromhex(target))


def _decode(octets: bytes) -> Message:
    reader = Reader(octets)
    if reader.peek() != _MAC_HEADER[0]:
        return _read(reader, None)
    reader.expect(_MAC_HEADER, "the MAC header")
    protected = reader.part(reader.length())
    reader.finish()
    protected.expect(_SECURITY_HEADER, "the security header")
    inner = protected.part(max(protected.left - _MAC_SIZE, 0))
    return _read(inner, protected.take(_MAC_SIZE))


_SHORT = 4_096
_decode_short = lru_cache(maxsize=8)(_decode)
"""One message is read by several parts in turn, and a Message cannot be changed."""


def peek_counter(octets: bytes) -> int | None:
    """The counter of a message that may be damaged further on, so that an error can cite it."""
    reader = Reader(octets)
    try:
        if reader.peek() == _MAC_HEADER[0]:
            reader.expect(_MAC_HEADER)
            reader.length()
            reader.expect(_SECURITY_HEADER)
        reader.expect(b"\xdf\x09")
        reader.octet()
        return reader.uint(8)
    except WireError:
        return None


def _read(reader: Reader, mac: bytes | None) -> Message:
    head = _read_head(reader)
    date_time = supplementary = None
    if reader.data.startswith(_NO_EXTRAS, reader.at, reader.end - 2):
        code = int.from_bytes(reader.take(4)[2:])
    else:
        if stamp := _sized(reader, "date-time", 0, 12):
            date_time = DateTime.decode(stamp)
        other = reader.part(reader.length())
        code = other.uint(2)
        supplementary = Supplementary.read(other) if other.left else None
    payload = reader.counted()
    signature = _sized(reader, "signature", 0, 64) if mac is not None or reader.left else None
    reader.finish()
    return Message(*head, code, payload, date_time, supplementary, signature, mac)


def _read_head(reader: Reader) -> tuple[Kind, int, str, str]:
    """A sound one is read in one step. Any other is read field by field, to name what is wrong."""
    if reader.end - reader.at >= _HEAD.size:
        tag, flag, counter, size, originator, size_2, target = _HEAD.unpack_from(
            reader.data, reader.at
        )
        if tag == b"\xdf\x09" and size == size_2 == 8 and flag in _KINDS:
            reader.at += _HEAD.size
            return _KINDS[flag], counter, originator.hex(), target.hex()
    reader.expect(b"\xdf\x09", "a GBCS message begins df09, or dd with a MAC")
    if reader.peek() not in (None, *_KINDS):
        raise reader.fail("the CRA flag is not 1, 2 or 3")
    kind, counter = _KINDS[reader.octet()], reader.uint(8)
    return kind, counter, _sized(reader, "originator", 8).hex(), _sized(reader, "target", 8).hex()


def _sized(reader: Reader, what: str, *sizes: int) -> bytes:
    start = reader.at
    size = reader.length()
    if size not in sizes:
        allowed = " or ".join(map(str, sizes))
        raise WireError(f"the {what} has {size} octets, not {allowed}", start)
    return reader.take(size)
