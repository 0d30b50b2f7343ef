"""Typed state and frames as CBOR."""

import operator
from functools import reduce
from typing import TYPE_CHECKING, Any, TypeVar

import cbor2
import msgspec

from smetsim_core.kernel import gsme_frames, han_frames, stimuli, wan_frames
from smetsim_core.kernel.frame import Frame

T = TypeVar("T")

if TYPE_CHECKING:
    AnyFrame = Frame
else:
    AnyFrame = reduce(
        operator.or_,
        dict.fromkeys(
            kind
            for module in (gsme_frames, han_frames, stimuli, wan_frames)
            for kind in vars(module).values()
            if isinstance(kind, type) and issubclass(kind, Frame)
        ),
    )


def flatten(value: Any) -> Any:
    return msgspec.to_builtins(value, builtin_types=(bytes,))


def rebuild(data: Any, kind: type[T]) -> T:
    return msgspec.convert(data, kind, builtin_types=(bytes,))


def encode(value: Any) -> bytes:
    return cbor2.dumps(flatten(value))


def decode(octets: bytes, kind: type[T]) -> T:
    return rebuild(cbor2.loads(octets), kind)


class Reencoder:
    """Encodes one struct again and again, and spends little on the fields that have not changed."""

    def __init__(self) -> None:
        self._fields: dict[str, tuple[bytes | None, bytes]] = {}

    def encode(self, value: msgspec.Struct) -> bytes:
        names = value.__struct_encode_fields__
        parts = map(self._field, names, msgspec.structs.astuple(value))
        return b"".join((_map_head(len(names)), *parts))

    def _field(self, name: str, value: Any) -> bytes:
        """MessagePack is several times quicker to make, so it serves as a fingerprint."""
        try:
            fingerprint = msgspec.msgpack.encode(value)
        except OverflowError:
            fingerprint = None
        known, encoded = self._fields.get(name, (None, b""))
        if fingerprint is None or fingerprint != known:
            encoded = cbor2.dumps(name) + encode(value)
            self._fields[name] = fingerprint, encoded
        return encoded


def _map_head(size: int) -> bytes:
    """As the whole number `size`, with a map's major type."""
    number = cbor2.dumps(size)
    return bytes([0xA0 | number[0]]) + number[1:]


UNDECODABLE = (cbor2.CBORDecodeError, msgspec.ValidationError)
