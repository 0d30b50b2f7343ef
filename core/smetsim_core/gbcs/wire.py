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

    def fail(self, problem: str) -> WireError:
        return WireError(problem, self.at)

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
        return self.data[self.skip(count) : self.at]

    def rest(self) -> bytes:
        return self.take(self.left)

    def octet(self) -> int:
        return self.data[self.skip(1)]

    def uint(self, size: int) -> int:
        return int.from_bytes(self.take(size))

    def expect(self, octets: bytes, what: str = "") -> None:
        start = self.at
        found = self.take(len(octets))
        if found != octets:
            named = f" ({what})" if what else ""
            raise WireError(f"expected {octets.hex()}{named} but found {found.hex()}", start)

    def length(self, *, shortest: bool = True) -> int:
        start = self.at
        first = self.octet()
        if first < 0x80:
            return first
        if not 1 <= first - 0x80 <= 4:
            raise WireError(f"{first:02x} does not begin a length", start)
        value = self.uint(first - 0x80)
        if shortest and len(length(value)) != self.at - start:
            raise WireError("a length is not in its shortest form", start)
        return value

    def counted(self) -> bytes:
        return self.take(self.length())

    def part(self, count: int) -> "Reader":
        """A reader of the next `count` octets, which this one passes over."""
        return Reader(self.data, self.skip(count), self.at)

    def finish(self) -> None:
        if self.left:
            raise self.fail(f"{self.left} unexpected octets")


def length(value: int) -> bytes:
    if value < 0x80:
        return bytes([value])
    size = (value.bit_length() + 7) // 8
    return bytes([0x80 + size]) + value.to_bytes(size)


def counted(octets: bytes) -> bytes:
    return length(len(octets)) + octets
