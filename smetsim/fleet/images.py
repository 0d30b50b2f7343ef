"""A home as it is stored: CBOR in a zlib stream.

`whole` makes the smallest image. A `Packer` makes a larger one of the same CBOR, and spends time
only on what has changed since its last.
"""

import zlib
from array import array
from functools import lru_cache
from itertools import compress, count, islice
from operator import attrgetter, ne
from typing import Any

import cbor2
import msgspec
from msgspec import Struct

from smetsim.engine import codec
from smetsim.engine.ensemble import Ensemble
from smetsim.engine.runner import Image, Runner
from smetsim.fleet.pieces import Piece, deflated, joined, plain, stream
from smetsim_core.kernel.ring import Ring

UNREADABLE = (zlib.error, *codec.UNDECODABLE)

_ARRAY, _MAP = 0x80, 0xA0
_WORTH_SPLITTING = 2_500
_NO_HASH, _NOT_MESSAGEPACK = -1, b"\xc1"
_RUN = 128
"""Log entries that are deflated together."""

_ROOM = 2_048
"""Where a row keeps its length, SQLite writes only those of its pages that differ."""

_fingerprint = msgspec.msgpack.Encoder().encode
_end, _entries = attrgetter("end"), attrgetter("entries")
_text = lru_cache(1_024)(cbor2.dumps)


class Stored(Struct):
    """`certificates` are those that have been replaced. An `unused` home is as it was made."""

    now: int
    events: int
    nodes: dict[str, Image]
    certificates: dict[str, bytes]
    unused: bool = False


def whole(ensemble: Ensemble, *, unused: bool = False) -> bytes:
    conductor, state = ensemble.conductor, ensemble.conductor.state
    stored = Stored(state.now, state.events, ensemble.images(), conductor.certificates, unused)
    return zlib.compress(codec.encode(stored), 1)


def read(image: bytes) -> Stored:
    return codec.decode(zlib.decompress(image), Stored)


def tightened(image: bytes) -> bytes:
    return zlib.compress(zlib.decompress(image), 1)


class Packer:
    """For one home, for as long as it stays in memory."""

    def __init__(self, ensemble: Ensemble) -> None:
        self._conductor = ensemble.conductor
        self._nodes = [_Node(name, runner) for name, runner in ensemble.runners.items()]

    def pack(self) -> bytes:
        conductor = self._conductor
        now, events = conductor.state.now, conductor.state.events
        rest = cbor2.dumps({"now": now, "events": events, "certificates": conductor.certificates})
        head = plain(_head(_MAP, 4) + rest[1:] + _text("nodes") + _head(_MAP, len(self._nodes)))
        return stream([head, *[node.piece() for node in self._nodes]], _ROOM)


class _Node:
    """A node changes only in its turns, and one that has had none is not worth taking apart."""

    def __init__(self, name: str, runner: Runner) -> None:
        self._name, self._runner = _text(name), runner
        self._turn = -1
        self._piece: Piece
        self._state = _Map()
        self._timers = b""
        self._extents = array("q")
        self._logs: list[_Log] = []
        self._all_logs = plain(b"")

    def piece(self) -> Piece:
        runner = self._runner
        if runner.books.turn != self._turn:
            self._turn = runner.books.turn
            if self._turn == 0 or not _is_map(runner.state):
                self._piece = deflated(self._name + codec.encode(runner.image()))
            elif self._state.update(runner.state) | self._update_the_rest():
                parts = [self._name, _head(_MAP, 3), _text("state")]
                self._state.collect(parts)
                parts.append(self._timers)
                self._piece = joined((plain(b"".join(parts)), self._all_logs))
        return self._piece

    def _update_the_rest(self) -> bool:
        context, before = self._runner.context, (self._timers, self._extents)
        rings = context.rings.values()
        self._timers = _text("timers") + cbor2.dumps(context.timers)
        self._extents = array("q", [*map(_end, rings), *map(len, map(_entries, rings))])
        if not before[0] or self._extents != before[1]:
            if len(self._logs) != len(rings):
                self._logs = [_Log(name, ring) for name, ring in context.rings.items()]
            head = plain(_text("logs") + _head(_MAP, len(rings)))
            self._all_logs = joined([head, *map(_Log.piece, self._logs)])
        return before != (self._timers, self._extents)


class _Map:
    """The CBOR of a struct or a dict, by its entries.

    A large entry that has changed is a `_Map` in its turn. For any other, MessagePack is far
    quicker to make than CBOR, so its hash shows whether it has changed.
    """

    __slots__ = ("_inner", "_keys", "_marks", "_parts")

    def __init__(self) -> None:
        self._keys: tuple[Any, ...] = ()
        self._marks = array("q")
        self._parts: list[bytes] = []
        self._inner: dict[int, _Map] = {}

    def collect(self, parts: list[bytes]) -> None:
        parts.append(_head(_MAP, len(self._parts)))
        done = 0
        for index, inner in sorted(self._inner.items()):
            parts += self._parts[done : index + 1]
            inner.collect(parts)
            done = index + 1
        parts += self._parts[done:]

    def update(self, value: Any) -> bool:
        """True if it has changed."""
        if type(value) is dict:
            keys, values = tuple(value), list(value.values())
        else:
            keys, values = value.__struct_encode_fields__, list(msgspec.structs.astuple(value))
        changed = new = keys != self._keys
        if new:
            self._keys, self._inner, self._parts = keys, {}, [b""] * len(keys)
            self._marks = array("q", [_NO_HASH]) * len(keys)
        for index, inner in tuple(self._inner.items()):
            if _is_map(values[index]):
                changed |= inner.update(values[index])
                values[index] = None
            else:
                del self._inner[index]
                self._marks[index] = _NO_HASH
        try:
            prints = list(map(_fingerprint, values))
        except OverflowError:
            prints = [_NOT_MESSAGEPACK + codec.encode(each) for each in values]
        known, self._marks = self._marks, array("q", map(hash, prints))
        if known == self._marks:
            return changed
        for index in compress(count(), map(ne, known, self._marks)):
            key, entry = keys[index], values[index]
            if index in self._inner:
                continue
            self._parts[index] = _text(key) if type(key) is str else codec.encode(key)
            if len(prints[index]) > _WORTH_SPLITTING and _is_map(entry):
                self._inner[index] = _Map()
                self._inner[index].update(entry)
            else:
                self._parts[index] += codec.encode(entry)
        return True


class _Log:
    """An entry never changes, so each full run of them is deflated once."""

    __slots__ = ("_extent", "_name", "_piece", "_ring", "_runs")

    def __init__(self, name: str, ring: Ring[Any]) -> None:
        self._name, self._ring = _text(name), ring
        self._extent: tuple[int, int] | None = None
        self._runs: dict[int, Piece] = {}
        self._piece: Piece

    def piece(self) -> Piece:
        if (extent := (self._ring.end, len(self._ring.entries))) != self._extent:
            end, size = self._extent = extent
            first = end - size
            starts = range(first + -first % _RUN, end - _RUN + 1, _RUN)
            self._runs = {
                n: self._runs.get(n) or deflated(self._between(n, n + _RUN)) for n in starts
            }
            low, high = (starts[0], starts[-1] + _RUN) if starts else (end, end)
            head = self._name + _head(_ARRAY, 2) + cbor2.dumps(end) + _head(_ARRAY, size)
            self._piece = plain(head + self._between(first, low))
            if starts:
                tail = plain(self._between(high, end))
                self._piece = joined((self._piece, *self._runs.values(), tail))
        return self._piece

    def _between(self, start: int, stop: int) -> bytes:
        """The entries with those numbers, one after another."""
        if start == stop:
            return b""
        ring = self._ring
        if start - ring.first <= ring.end - stop:
            entries = list(islice(ring.entries, start - ring.first, stop - ring.first))
        else:
            entries = list(ring.since(start)[: stop - start])
        return codec.encode(entries)[len(_head(_ARRAY, len(entries))) :]


def _is_map(value: Any) -> bool:
    """Whether its CBOR is a map of all its entries and nothing else."""
    if not isinstance(value, Struct):
        return type(value) is dict
    config = value.__struct_config__
    return not (config.array_like or config.omit_defaults or config.tag is not None)


@lru_cache(1_024)
def _head(major: int, size: int) -> bytes:
    number = cbor2.dumps(size)
    return bytes([major | number[0]]) + number[1:]
