"""Sends commands to a home of real processes while killing them, and accounts for every one."""

import argparse
import itertools
import random
import shutil
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from smetsim import gbcs
from smetsim.harness.credentials import Credentials
from smetsim.harness.keys import KeyFolder
from tests.soak.ledger import BALANCES, Ledger, Sent
from tests.support.commands import ERRORS, INBOX, SEND, read_registers
from tests.support.homes import DAY, ESME, GSME, SUPPLIER
from tests.support.processes import Running

VICTIMS = ("conductor", "broker", "dcc", "wan", "hub", "esme", "gsme", "hcalcs", "ppmid", "ihd")
_DEVICES = set(VICTIMS) - {"conductor", "broker", "hub"}
_CUT_OFF_EVERY = 7


class Chaos:
    """Each round sends a burst, and kills one process when a random part of it is answered."""

    def __init__(self, running, seed=0):
        self.ledger = Ledger()
        self.kills = Counter()
        self._running = running
        self._draw = random.Random(seed)
        self._credentials = Credentials(SUPPLIER, KeyFolder(running.state / "keys"))
        login = running.connection["accounts"]["harness"]
        self._sender, self._listener = (running.client(login, persistent=True) for _ in range(2))
        self._sender.subscribe(f"control/{self._sender.name}/reply", "ping/chaos")
        self._listener.subscribe(INBOX, ERRORS, "events/#")

    def run(self, commands, kills, victims=VICTIMS):
        turns = list(itertools.islice(itertools.cycle(victims), kills))
        self._draw.shuffle(turns)
        for number, victim in enumerate(turns, 1):
            burst = commands * number // kills - len(self.ledger.sent)
            self._round(burst, victim, gas_reachable=number % _CUT_OFF_EVERY != 2)
        self._sender.control("advance", seconds=2 * DAY)
        meters = {meter: self._sender.control("inspect", device=meter) for meter in BALANCES}
        self._listener.ping()
        self._answered()
        return self.ledger.problems(meters)

    def _round(self, burst, victim, gas_reachable):
        sender, sent = self._sender, self.ledger.sent
        earlier = sum(each.reachable for each in sent.values())
        if not gas_reachable:
            sender.start("han", device=GSME, up=False)
        for _ in range(burst):
            sender.publish(SEND, self._command(gas_reachable), wait=False)
        if not gas_reachable:
            sender.start("advance", seconds=2 * DAY)
            sender.start("han", device=GSME, up=True)
        sender.start("wake", device=GSME)
        part = earlier + self._draw.randrange(burst // 2)
        part = min(part, sum(each.reachable for each in sent.values()))
        self._listener.wait(lambda: self._answered() >= part or self.ledger.refusals)
        assert not self.ledger.refusals, self.ledger.refusals[0]
        self._strike(victim)
        self.kills[victim] += 1
        self._await_the_broker()

    def _await_the_broker(self):
        """paho can put new messages ahead of older ones while it reconnects.

        A meter would then refuse the lower counters as replays.
        """
        sender, mark = self._sender, str(self.kills.total()).encode()
        sender.publish("ping/chaos", mark)
        sender.wait(lambda: mark in sender.on("ping/chaos"))

    def _strike(self, victim):
        while not self._running.kill(victim):
            self._sender.control("inspect", device=victim if victim in _DEVICES else "chf")

    def _command(self, gas_reachable, mix=(5, 2, 3)):
        """An adjustment leaves its mark on a balance. A read has no protection against replay."""
        sent, counter = self.ledger.sent, len(self.ledger.sent) + 1
        case, meter = self._draw.choices(
            ((gbcs.ECS04A, ESME), (gbcs.GCS40C, GSME), (gbcs.ECS17B, ESME)), mix
        )[0]
        if case is gbcs.ECS17B:
            sent[counter] = Sent(meter, 0, True)
            return read_registers(counter)
        amount = self._draw.randrange(1, 10_000)
        sent[counter] = Sent(meter, amount, meter == ESME or gas_reachable)
        command = case.pre_command(gbcs.Adjustment(amount), SUPPLIER, meter, counter)
        return self._credentials.sign(command).encode()

    def _answered(self):
        received = self._listener.received
        while received:
            message = received.pop(0)
            if "/ping/" not in message.topic:
                self.ledger.hear(message.topic, message.payload)
        return len(self.ledger.responses)


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.soak.chaos", description=__doc__)
    parser.add_argument("--commands", type=int, default=10_000)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if options.kills < 1 or not 2 <= options.commands // options.kills <= 1_000:
        parser.error("there must be a kill, and from 2 to 1,000 commands for each")
    with tempfile.TemporaryDirectory() as folder, Running(Path(folder) / "state") as running:
        chaos, began = Chaos(running, options.seed), time.monotonic()
        try:
            problems = chaos.run(options.commands, options.kills)
        except AssertionError as error:
            problems = [f"the run stopped: {error}"]
        if problems:
            kept = tempfile.mkdtemp(prefix="smetsim-chaos-")
            shutil.copytree(folder, kept, dirs_exist_ok=True)
            problems.insert(0, f"The state folder and the log are in {kept}")
        ledger, restarts = chaos.ledger, running.log.count("restarting")
    kills = ", ".join(f"{name} {count}" for name, count in sorted(chaos.kills.items()))
    print(
        f"{len(ledger.sent)} commands in {time.monotonic() - began:.0f} s: "
        f"{len(ledger.responses)} answered, {len(ledger.errors)} reported undeliverable\n"
        f"{chaos.kills.total()} kills ({kills}) and {restarts} restarts\n"
        f"{len(ledger.events)} events, {'with problems:' if problems else 'and no problem'}",
        *problems[:20],
        sep="\n",
    )
    return bool(problems)


if __name__ == "__main__":
    sys.exit(main())
