"""Sends commands to a fleet while killing its processes, and accounts for every one.

Run it as `python -m tests.fleet.chaos`.
"""

import argparse
import json
import random
import resource
import sys
import tempfile
from collections import defaultdict
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from subprocess import TimeoutExpired

import psutil

from smetsim import gbcs
from smetsim.harness.credentials import Credentials
from smetsim.harness.keys import KeyFolder
from tests.support.commands import ERRORS, INBOX, SEND
from tests.support.fleets import process_of
from tests.support.homes import START, SUPPLIER
from tests.support.processes import Running, all_end

_WINDOW = gbcs.SetClock(START - timedelta(days=1), START + timedelta(days=365))
_ADVANCE = 60


class FleetChaos:
    """Each round sends a burst and an advance, and strikes when a random part is answered."""

    def __init__(self, fleet, seed=0):
        self.sent, self.answers = set(), defaultdict(set)
        self._fleet, self._draw, self._read, self._advances = fleet, random.Random(seed), 0, []
        self._sign = Credentials(SUPPLIER, KeyFolder(fleet.state / "keys")).sign
        rows = json.loads((fleet.state / "manifest.json").read_text())
        self._meters = [row["esme"] for row in rows]
        login = fleet.connection["accounts"]["harness"]
        self._sender, self._listener = (fleet.client(login, persistent=True) for _ in range(2))
        self._sender.subscribe(f"control/{self._sender.name}/reply", "ping/chaos")
        self._listener.subscribe(INBOX, ERRORS, "events/#")

    def kill(self, victim, burst):
        """`victim` is "broker" or a worker's number."""
        part = len(self.sent) + self._draw.randrange(burst)
        self._send(burst)
        self._listener.wait(lambda: self._answered() >= part)
        with suppress(psutil.NoSuchProcess):  # it is on its way back already
            process_of(self._fleet, victim).kill()
        self._await_the_broker()

    def fill_the_disk(self, victim, burst):
        """Its store's write-ahead log runs out of room. Returns what the fleet said as it ended."""
        fleet, port = self._fleet, self._fleet.connection["port"]
        self._listener.wait(lambda: self._answered() == len(self.sent))
        children, before = psutil.Process(fleet.process.pid).children(), len(fleet.log)
        name = victim if victim == "broker" else f"worker{victim}"
        written = (fleet.state / "stores" / f"{name}.sqlite-wal").stat().st_size
        room = min(written + self._draw.randrange(100_000), 3_000_000)
        process_of(fleet, victim).rlimit(resource.RLIMIT_FSIZE, (room, room))
        self._send(burst)
        while fleet.process.poll() is None:
            self._send(burst)
            with suppress(TimeoutExpired):
                fleet.process.wait(1)
        fleet.process.communicate()
        assert fleet.process.returncode != 0
        assert all_end(children)
        said = fleet.log[before:]
        fleet.resume("--port", str(port))
        self._await_the_broker()
        return said

    def account(self):
        sender = self._sender
        now = sender.control("settle")["now"]
        assert now == (START + timedelta(seconds=_ADVANCE * len(self._advances))).isoformat()
        replies = map(json.loads, sender.on(f"control/{sender.name}/reply"))
        assert {reply["id"] for reply in replies if reply["ok"]} >= set(self._advances)
        self._listener.ping()
        self._answered()
        assert self.answers.keys() == self.sent
        assert all(len(forms) == 1 for forms in self.answers.values())
        assert not self._listener.on(ERRORS)
        events = {m.payload for m in self._listener.received if "/events/" in m.topic}
        events, numbers = list(map(json.loads, events)), defaultdict(list)
        for event in events:
            numbers[event["home"]].append(event["seq"])
        assert all(sorted(n) == list(range(min(n), min(n) + len(n))) for n in numbers.values())
        assert not [event for event in events if event["event"] in ("refused", "fault")]
        assert sum(event["event"] == "executed" for event in events) == len(self.sent)

    def _send(self, burst):
        for _ in range(burst):
            meter, counter = self._draw.choice(self._meters), 1_000 + len(self.sent)
            command = self._sign(gbcs.ECS70.pre_command(_WINDOW, SUPPLIER, meter, counter))
            self.sent.add((meter, counter))
            self._sender.publish(SEND, command.encode(), wait=False)
        self._advances.append(f"advance {len(self._advances)}")
        request = json.dumps({"id": self._advances[-1], "op": "advance", "seconds": _ADVANCE})
        self._sender.publish(f"control/{self._sender.name}/request", request, wait=False)

    def _answered(self):
        fresh = self._listener.received[self._read :]
        self._read += len(fresh)
        for each in fresh:
            if each.topic.endswith(INBOX):
                message = gbcs.Message.decode(each.payload)
                if message.kind is gbcs.Kind.RESPONSE:
                    self.answers[message.originator, message.counter].add(each.payload)
        return len(self.answers)

    def _await_the_broker(self):
        """paho can put new messages ahead of older ones while it reconnects."""
        sender, mark = self._sender, str(len(self.sent)).encode()
        sender.publish("ping/chaos", mark)
        sender.wait(lambda: mark in sender.on("ping/chaos"))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name, usual in (("homes", 100), ("commands", 3_000), ("kills", 15), ("seed", 0)):
        parser.add_argument(f"--{name}", type=int, default=usual)
    given = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as temporary,
        Running(Path(temporary) / "state", "--homes", given.homes, "--workers", 2) as fleet,
    ):
        chaos, burst = FleetChaos(fleet, given.seed), given.commands // given.kills
        for number in range(given.kills):
            chaos.kill((0, 1, "broker")[number % 3], burst)
        for victim in (0, "broker") if sys.platform == "linux" else ():
            assert "If the disk is full" in chaos.fill_the_disk(victim, burst)
        chaos.account()
        kills = fleet.log.count("restarting")
        print(f"{len(chaos.sent)} commands and {kills} kills: each ran once and was answered")


if __name__ == "__main__":
    main()
