"""Bounded reading of octets, and the length form that the envelope, DLMS and BER share."""

from smetsim_core.errors import WireError

MAX_MESSAGE = 65_536
"""The longest GBCS command, in octets, that the DCC takes."""

MAX_DEPTH = 32
"""The deepest nesting of DLMS or ASN.1 data that is decoded."""


class Reader:
    """A cursor whose errors give the offset from the start of the outermost data."""

    __slots__ = ("at", "data", "end")

    def __init__(self, data: bytes, at: int = 0, end: int | None = None) -> None:
        self.data = data
        self.at = at
        self.end = len(data) if end is None else end

    @property
    def left(self) -> int:
        return self.end - self.at

    def fail(self, problem: str, at: int | None = None) -> WireError:
        return WireError(problem, self.at if at is None else at, self.data)

    def peek(self) -> int | None:
        return self.data[self.at] if self.at < self.end else None

    def skip(self, count: int) -> int:
        """Pass over octets and return where they began."""
        start = self.at
        if count > self.end - start:
            raise self.fail(f"truncated: {count} octets needed but {self.left} left")
        self.at = start + count
        return start

    def take(self, count: int) -> bytes:
        start = self.at
        if count > self.end - start:
            self.skip(count)
        self.at = end = start + count
        return self.data[start:end]

    def rest(self) -> bytes:
        return self.take(self.left)

    def octet(self) -> int:
        return self.data[self.skip(1)]

    def uint(self, size: int) -> int:
        return int.from_bytes(self.take(size))

    def expect(self, octets: bytes, what: str = "") -> None:
        start = self.at
        if not self.data.startswith(octets, start, self.end):
            found, named = self.take(len(octets)), f" ({what})" if what else ""
            raise self.fail(f"expected {octets.hex()}{named} but found {found.hex()}", start)
        self.at = start + len(octets)

    def length(self, *, shortest: bool = True) -> int:
        start = self.at
        first = self.octet()
        if first < 0x80:
            return first
        if not 1 <= first - 0x80 <= 4:
            raise self.fail(f"{first:02x} does not begin a length", start)
        value = self.uint(first - 0x80)
        if shortest and len(length(value)) != self.at - start:
            raise self.fail("a length is not in its shortest form", start)
        return value

    def counted(self) -> bytes:
        start = self.at + 1
        if start <= self.end and (size := self.data[start - 1]) < 0x80 and start + size <= self.end:
            self.at = end = start + size
            return self.data[start:end]
        return self.take(self.length())

    def part(self, count: int) -> "Reader":
        """A reader of the next `count` octets, which this one passes over."""
        return Reader(self.data, self.skip(count), self.at)

    def finish(self) -> None:
        if self.at != self.end:
            raise self.fail(f"{self.left} unexpected octets")


def length(value: int) -> bytes:
    if value < 0x80:
        return value.to_bytes()
    size = (value.bit_length() + 7) // 8
    return bytes([0x80 + size]) + value.to_bytes(size)


def counted(octets: bytes) -> bytes:
    size = len(octets)
    return (size.to_bytes() if size < 0x80 else length(size)) + octets
