"""GBZ payloads: ZigBee commands in a GBCS wrapper. The wrapper is big-endian; ZCL inside is not."""

from dataclasses import dataclass

from smetsim_core.gbcs.wire import Reader

PROFILE = b"\x01\x09"

_LAST = 0x01
_ENCRYPTED = 0x02
_FROM_DATE_TIME = 0x10
_BILLING_DATA_LOG_UPDATED = 0x8F0A
"""The one alert whose body is ZigBee commands (GCS53)."""


@dataclass(frozen=True, slots=True)
class Component:
    """One ZCL command. Where `frame_counter` is set, `body` is encrypted."""

    cluster: int
    frame_control: int
    sequence: int
    command: int
    body: bytes
    from_date_time: int | None = None
    frame_counter: int | None = None

    def encode(self, *, last: bool) -> bytes:
        control, extra, body = _LAST if last else 0, b"", self.body
        if self.from_date_time is not None:
            control |= _FROM_DATE_TIME
            extra += self.from_date_time.to_bytes(4)
        if self.frame_counter is not None:
            control |= _ENCRYPTED
            extra += bytes([0, self.frame_counter])
            body = len(body).to_bytes(2) + body
        rest = extra + bytes([self.frame_control, self.sequence, self.command]) + body
        return bytes([control]) + self.cluster.to_bytes(2) + len(rest).to_bytes(2) + rest

    @classmethod
    def read(cls, reader: Reader, *, last: bool) -> "Component":
        control = reader.octet()
        if control & ~(_ENCRYPTED | _FROM_DATE_TIME) != (_LAST if last else 0):
            raise reader.fail(f"{control:02x} is not this GBZ component's control field")
        cluster = reader.uint(2)
        inner = reader.part(reader.uint(2))
        from_date_time = inner.uint(4) if control & _FROM_DATE_TIME else None
        frame_counter = None
        if control & _ENCRYPTED:
            inner.expect(b"\x00", "the additional header control")
            frame_counter = inner.octet()
        frame_control, sequence, command = inner.take(3)
        body = inner.take(inner.uint(2)) if control & _ENCRYPTED else inner.rest()
        inner.finish()
        return cls(cluster, frame_control, sequence, command, body, from_date_time, frame_counter)


@dataclass(frozen=True, slots=True)
class Gbz:
    """A command or a response."""

    components: tuple[Component, ...]

    def encode(self) -> bytes:
        return PROFILE + bytes([len(self.components)]) + _write_components(self.components)

    @classmethod
    def decode(cls, payload: bytes) -> "Gbz":
        reader = Reader(payload)
        reader.expect(PROFILE, "the Smart Energy profile")
        return cls(_read_components(reader, reader.octet()))


@dataclass(frozen=True, slots=True)
class GbzAlert:
    """`count` is the number of parts that the alert says it has, components or not."""

    code: int
    seconds: int
    count: int = 0
    components: tuple[Component, ...] = ()
    detail: bytes = b""

    def encode(self) -> bytes:
        head = PROFILE + bytes([self.count]) + self.code.to_bytes(2) + self.seconds.to_bytes(4)
        return head + _write_components(self.components) + self.detail

    @classmethod
    def decode(cls, payload: bytes) -> "GbzAlert":
        reader = Reader(payload)
        reader.expect(PROFILE, "the Smart Energy profile")
        count, code, seconds = reader.octet(), reader.uint(2), reader.uint(4)
        if code == _BILLING_DATA_LOG_UPDATED:
            return cls(code, seconds, count, _read_components(reader, count))
        return cls(code, seconds, count, detail=reader.rest())


def _write_components(components: tuple[Component, ...]) -> bytes:
    return b"".join(c.encode(last=n == len(components)) for n, c in enumerate(components, 1))


def _read_components(reader: Reader, count: int) -> tuple[Component, ...]:
    components = tuple(Component.read(reader, last=n == count) for n in range(1, count + 1))
    reader.finish()
    return components
