"""One reply to a request that every worker runs, with no leader.

Each worker publishes its part, and all hear all the parts in the broker's order. The author of the
last part replies. A worker that tires of waiting says so in the same stream, and the author of the
first such message replies with the error, so a shard that comes back late adds no second reply.

Every worker also counts the requests in that stream that are not yet answered. So they all agree
on which one is too many, and a request is refused by all of them or by none.
"""

import json
import time
from contextlib import suppress

from msgspec import Struct

from smetsim.engine import census
from smetsim.engine.conductor import Output
from smetsim.engine.control import Caller
from smetsim.hosts.fleet.plan import Shape
from smetsim_core import limits, topics, utc

PARTS, BUSY = topics.fleet("part"), topics.fleet("busy")

_MAX_GIVEN_UP = 200


class Part(Struct, tag=True, array_like=True):
    """`author` names a store, which numbers its parts. `request` is a digest of the request."""

    author: str
    number: int
    request: bytes
    shard: int
    worker: int
    workers: int
    fleet: str
    now: int
    homes: int
    error: str | None
    octets: int = 0
    understood: str = ""
    counted: census.Counts = {}


class GiveUp(Struct, tag=True, array_like=True):
    author: str
    round: str
    seconds: float


class Activity:
    """When each worker last said, on `BUSY`, that it has work in hand."""

    def __init__(self) -> None:
        self._at: dict[tuple[int, int], float] = {}

    @staticmethod
    def signal(shard: int, worker: int) -> bytes:
        return b"%d/%d" % (shard, worker)

    def hear(self, signal: bytes) -> None:
        with suppress(ValueError):
            shard, worker = map(int, signal.split(b"/"))
            self._at[shard, worker] = time.monotonic()

    def of_worker(self, shard: int, worker: int) -> float:
        return self._at.get((shard, worker), 0)

    def latest(self, shard: int | None = None) -> float:
        """Of any worker, in that shard or in the fleet."""
        return max((at for (s, _), at in self._at.items() if shard in (None, s)), default=0)


def silence(shards: list[int], shape: Shape, seconds: float) -> str:
    names = ", ".join(f"{shard}/{shape.shards}" for shard in shards)
    return (
        f"shard {names} did not answer in {seconds:g} s. Any others have done it, "
        "and a shard that was cut off will when it is back"
    )


class Round(Struct):
    id: str
    request: bytes
    parts: dict[str, Part] = {}
    given_up: bool = False

    def missing(self, shards: int) -> list[int]:
        sizes = {part.shard: part.workers for part in self.parts.values()}
        return [
            shard
            for shard in range(shards)
            if any(f"{shard}/{worker}" not in self.parts for worker in range(sizes.get(shard, 1)))
        ]

    def quiet_since(self, shards: int, activity: Activity) -> float:
        """When the quietest of the workers that have yet to answer was last active."""
        sizes = {part.shard: part.workers for part in self.parts.values()}
        unheard = (activity.latest(shard) for shard in range(shards) if shard not in sizes)
        late = (
            activity.of_worker(shard, worker)
            for shard, size in sizes.items()
            for worker in range(size)
            if f"{shard}/{worker}" not in self.parts
        )
        return min((*unheard, *late))


class Rounds(Struct):
    """`callers` are those whose requests this worker has run, by the number of its part."""

    author: str
    sent: int = 0
    heard: dict[str, int] = {}
    open: list[Round] = []
    callers: dict[int, Caller] = {}
    unanswered: int = 0
    unanswered_octets: int = 0

    def admit(self, octets: int) -> str | None:
        """Count a fleet-wide request as it arrives, or say why there is no room for it."""
        if why := limits.why_busy(self.unanswered, self.unanswered_octets):
            return f"the fleet is busy, and {why}"
        self.unanswered += 1
        self.unanswered_octets += octets
        return None

    def waiting(self) -> list[Round]:
        return [r for r in self.open if not r.given_up and self._own(r)]

    def hear(self, message: Part | GiveUp, shape: Shape) -> list[Output]:
        if isinstance(message, GiveUp):
            return self._give_up(message, shape)
        if message.number <= self.heard.get(message.author, 0):
            return []
        self.heard[message.author] = message.number
        name = f"{message.shard}/{message.worker}"
        same = (r for r in self.open if r.request == message.request and name not in r.parts)
        if (found := next(same, None)) is None:
            found = Round(f"{message.author}/{message.number}", message.request)
            self.open.append(found)
        found.parts[name] = message
        if found.missing(shape.shards):
            return []
        if not found.given_up:
            self._count_as_answered(found)
        caller = self._close(found)
        if caller is None or found.given_up or message.author != self.author:
            return []
        parts = [found.parts[name] for name in sorted(found.parts)]
        error = next((part.error for part in parts if part.error), None)
        if len({part.fleet for part in parts}) > 1:
            error = "the shards differ in --homes, --shard, --seed, --stage or the home file"
        result: dict[str, object] = {"now": utc.iso(max(part.now for part in parts))}
        if homes := sum(part.homes for part in parts):
            result["homes"] = homes
        result |= json.loads(max(part.understood for part in parts) or "{}")
        for part in parts:
            census.add(result, part.counted)
        return [(caller.topic, caller.reply(result, error))]

    def _give_up(self, message: GiveUp, shape: Shape) -> list[Output]:
        found = next((r for r in self.open if r.id == message.round and not r.given_up), None)
        if found is None:
            return []
        found.given_up = True
        self._count_as_answered(found)
        own = self._own(found)
        caller = self.callers.get(own.number) if own else None
        for old in [r for r in self.open if r.given_up][:-_MAX_GIVEN_UP]:
            self._close(old)
        if caller is None or message.author != self.author:
            return []
        error = silence(found.missing(shape.shards), shape, message.seconds)
        return [(caller.topic, caller.reply({}, error))]

    def _count_as_answered(self, found: Round) -> None:
        octets = next(iter(found.parts.values())).octets
        self.unanswered = max(self.unanswered - 1, 0)
        self.unanswered_octets = max(self.unanswered_octets - octets, 0) if self.unanswered else 0

    def _own(self, found: Round) -> Part | None:
        return next((part for part in found.parts.values() if part.author == self.author), None)

    def _close(self, found: Round) -> Caller | None:
        self.open.remove(found)
        own = self._own(found)
        return self.callers.pop(own.number, None) if own else None
