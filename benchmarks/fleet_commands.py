"""A fleet's Set Clocks a second, beside their bare cost and the release's."""

import asyncio
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import count

from bench import Bench
from real_home import START, Up, stored_fleet
from results import Row, in_turns, kilobytes, timed
from set_clock import Floor

from smetsim import LocalHome, gbcs
from smetsim.harness.credentials import Credentials
from smetsim.harness.keys import KeyFolder
from smetsim.harness.network import read_connection
from smetsim.storage.folder import Address
from smetsim.transport.mqtt import Connection
from smetsim_core import topics

WINDOW = 200
PING = f"{topics.PREFIX}/ping/fleet"
_MOST_MEMORY = 300_000


def _exchange(fleet: Up, topic: str, payloads: list[bytes], back: str, window: int) -> list[bytes]:
    """Publish each, with at most `window` unanswered, and return what comes on `back`."""

    async def run() -> list[bytes]:
        file = read_connection(fleet.state / "connection.json")
        answers: asyncio.Queue[bytes] = asyncio.Queue()
        connection = Connection(
            Address(file.host, file.port),
            file.accounts["harness"],
            lambda message: answers.put_nowait(message.payload),
            "commands",
        )
        await connection.open([(back, 1)])
        got = []
        async with asyncio.timeout(600):
            for index, payload in enumerate(payloads):
                if index >= window:
                    got.append(await answers.get())
                connection.send(topic, payload, 1)
            got += [await answers.get() for _ in payloads[len(got) :]]
        await connection.close()
        return got

    return asyncio.run(run())


class Passes:
    """The supplier's Set Clocks to every home of a fleet, which it signs beforehand."""

    def __init__(self, fleet: Up, supplier: str) -> None:
        self.batch: list[bytes] = []
        self._fleet, self._supplier, self._meters = fleet, supplier, fleet.meters()
        self._sign = Credentials(supplier, KeyFolder(fleet.state / "keys")).sign
        self._counters = count(1)
        self._resident = fleet.resident()

    def send(self) -> float:
        """Make one pass, and return its seconds for each home."""
        window, counter = gbcs.SetClock.within(START, 30), next(self._counters)
        commands = (
            gbcs.ECS70.pre_command(window, self._supplier, m, counter) for m in self._meters
        )
        self.batch = [self._sign(command).encode() for command in commands]
        send, inbox = (topics.party(self._supplier, f"gbcs/{end}") for end in ("send", "inbox"))
        began = time.perf_counter()
        answers = _exchange(self._fleet, send, self.batch, inbox, WINDOW)
        took = time.perf_counter() - began
        heard = {(m.kind, m.originator, m.counter) for m in map(gbcs.Message.decode, answers)}
        assert heard == {(gbcs.Kind.RESPONSE, meter, counter) for meter in self._meters}
        return took / len(self._meters)

    def memory(self) -> float:
        """The worker's growth for each home that is now live."""
        live = self._fleet.live_homes(len(self._meters))
        return (self._fleet.resident() - self._resident) / live


def _against_bare(fleet: Up, batch: list[bytes], each: float) -> Iterator[Row]:
    """The baseline leaves out the supplier's signature and its check, as the passes do."""
    whole = Floor().operations
    own = replace(whole, signatures=whole.signatures - 1, verifications=whole.verifications - 1)
    cryptography = timed(lambda: [own.perform() for _ in batch]) / len(batch)
    for work, width, how in (
        (f"Set Clocks a second to {len(batch):,} homes, on one worker", 1, "one at a time"),
        ("Set Clocks a second, against crossings that overlap", WINDOW, f"{WINDOW} at a time"),
    ):
        began = time.perf_counter()
        _exchange(fleet, PING, batch * 2, PING, width)
        bare = cryptography + (time.perf_counter() - began) / len(batch)
        baseline = f"{1 / bare:,.0f}: {own} and 2 crossings, {how}"
        yield Row(work, f"{1 / each:,.0f}", baseline, bare / each, at_least=0.334)


def rows(bench: Bench) -> Iterator[Row]:
    homes, name = ("--homes", bench.sizes.commanded_homes), bench.release.name
    supplier = LocalHome().harness().supplier.id
    with (
        stored_fleet(bench.new_path(), *homes) as fleet,
        stored_fleet(bench.new_path(), *homes, tree=bench.release) as released_fleet,
    ):
        present, release = Passes(fleet, supplier), Passes(released_fleet, supplier)
        first, released_first = present.send(), release.send()
        each, released_each = in_turns(present.send, release.send, rounds=bench.sizes.passes)
        memory, released_memory = present.memory(), release.memory()
        yield from _against_bare(fleet, present.batch, each)
    for work, took, released in (
        ("Set Clocks a second, against the release", each, released_each),
        ("Set Clocks a second to homes that are read from the store", first, released_first),
    ):
        baseline = f"{1 / released:,.0f}: {name}"
        yield Row(work, f"{1 / took:,.0f}", baseline, released / took, at_least=1)
    work = "Memory for a live fleet home that is new"
    baseline = f"{kilobytes(_MOST_MEMORY)}; {name} takes {kilobytes(released_memory)}"
    yield Row(work, kilobytes(memory), baseline, memory / _MOST_MEMORY, at_most=1)
