"""Does random things to whole homes in this process, and checks the invariants after each."""

import argparse
import asyncio
import logging
import random
import sys
import time
import traceback
from collections import Counter
from copy import deepcopy
from dataclasses import replace
from itertools import zip_longest

from smetsim import ControlError, LocalHome, gbcs
from tests.soak.invariants import REGISTERS, Model, Order, require
from tests.support.homes import ACB, DAY, ESME, GSME, HOUR, START

STEPS = 150

_KINDS = ("drop", "delay", "duplicate", "reorder", "corrupt")
_DEVICES = ("esme", "gsme", "hcalcs", "ppmid", "ihd")


class Simulation:
    """`trace` is every event, and what the meters showed after every step."""

    def __init__(self, seed):
        self.home = LocalHome(start=START, seed=seed).harness()
        self.trace = []
        self._draw = random.Random(seed)
        self._counter = 0
        self._sent = []
        self._snapshots = {}

    async def run(self, steps=STEPS):
        self.model = Model({meter: await self.home.inspect(meter) for meter in REGISTERS})
        for meter in REGISTERS:
            await self._load(meter)
        weights = {
            self._command: 10,
            self._forge: 4,
            self._replay: 3,
            self._fault: 2,
            self.home.clear_faults: 1,
            self._advance: 7,
            self._cut: 3,
            self._restart: 2,
            self._change_clock: 3,
            self._load: 1,
            self._snapshot: 1,
        }
        for step in self._draw.choices(list(weights), list(weights.values()), k=steps):
            await step()
            await self.check()
        await self.home.advance(2 * DAY)
        await self.check()
        waiting = (await self.home.inspect("dcc"))["outstanding_commands"]
        require(waiting == 0, "every command ends", f"the DCC still waits for {waiting}")
        return self.trace

    async def check(self):
        while self.home.events:
            self.trace.append(self.home.events.popleft())
            self.model.hear(self.trace[-1])
        for meter in REGISTERS:
            self.trace.append(await self.home.inspect(meter) | {"pid": None})
            self.model.compare(self.trace[-1])

    # Commands

    async def _choose(self):
        """A use case, its arguments, and what it does if it runs."""
        draw, meter = self._draw, self._draw.choice((ESME, GSME))
        self._counter += 1
        amount, text = draw.randrange(1, 10_000), f"Message {self._counter}"
        window = gbcs.SetClock.within(await self.home.now(), draw.choice((5, HOUR, 2 * HOUR)))
        choices = [
            (gbcs.ECS70, gbcs.GCS28, window, 0, {}),
            (gbcs.ECS04A, gbcs.GCS40C, gbcs.Adjustment(amount), amount, {}),
            (gbcs.ECS10, gbcs.GCS07, gbcs.Text(text), 0, {"message": text}),
            (gbcs.ECS17B, gbcs.GCS13A, None, 0, {}),
            (gbcs.ECS43, None, None, 0, {"supply": "disabled"}),
            (gbcs.ECS42, None, None, 0, {"supply": "enabled"}),
        ]
        electric, gas, request, amount, sets = draw.choices(choices, (4, 3, 2, 2, 1, 2))[0]
        case, meter = (gas, GSME) if gas and meter == GSME else (electric, ESME)
        return case, request, Order(meter, amount, sets)

    def _build(self, party, case, request, meter):
        message = party.build(case, meter, request, self._counter)
        return party.sign(message) if case.needs_signature(message) else message

    async def _command(self):
        case, request, order = await self._choose()
        supplier = self.home.supplier
        await self.send(supplier, self._build(supplier, case, request, order.meter), order)

    async def _forge(self):
        """To the DCC's checks, or with the ACB's MAC past them to the meter's own."""
        case, request, order = await self._choose()
        if case in (gbcs.ECS17B, gbcs.GCS13A):  # others may read
            return
        draw, party = self._draw, self.home.supplier
        how = draw.choice(("second_supplier", "network_operator", "signature", "mac"))
        if how not in ("signature", "mac"):
            party = self.home.party(how)
        message = self._build(party, case, request, order.meter)
        if how == "signature" and message.signature:
            message = replace(message, signature=draw.randbytes(64))
        elif party is self.home.supplier:
            message = replace(self.home.party(ACB).add_mac(message), mac=draw.randbytes(12))
        if message.signature and not message.mac and draw.random() < 0.5:
            message = self.home.party(ACB).add_mac(message)
        await self.send(party, message, None)

    async def _replay(self):
        if self._sent:
            party, message, order = self._draw.choice(self._sent[-10:])
            if order and not message.mac and self._draw.random() < 0.5:
                message = self.home.party(ACB).add_mac(message)
            await self.send(party, message, order)

    async def send(self, party, message, order):
        """With no `order`, it must never run."""
        self._sent.append((party, message, order))
        self.model.orders[message.counter] = order
        self.model.copies[message.counter] += 1
        await party.send(message)

    # Surroundings

    async def _fault(self):
        draw = self._draw
        if not await self._powered("chf"):
            return
        await self.home.fault(
            draw.choice(("wan", "han")),
            draw.choice(_KINDS),
            device=draw.choice((None, "esme", "gsme")),
            direction=draw.choice(("down", "up", "both")),
            probability=draw.uniform(0.2, 1),
            count=draw.randint(1, 6),
        )

    async def _advance(self):
        await self.home.advance(self._draw.uniform(0, self._draw.choice((2, 200, HOUR, DAY))))

    async def _cut(self):
        """Mostly it mends, so that the home is not always broken."""
        draw, home = self._draw, self.home
        device = draw.choice(_DEVICES)
        switch = draw.choice(
            (
                lambda on: home.power(device, on=on),
                lambda on: home.control("area_power", on=on),
                lambda on: home.wan(up=on),
                lambda on: home.han(device, up=on),
            )
        )
        await switch(False)
        for _ in range(draw.randrange(3)):
            await self._command()
            await self._advance()
        if draw.random() < 0.95:
            await switch(True)

    async def _restart(self):
        if await self._powered(device := self._draw.choice(("esme", "gsme", "chf"))):
            await self.home.restart(device)

    async def _change_clock(self):
        draw, device = self._draw, self._draw.choice(("esme", "gsme", "chf"))
        seconds = draw.uniform(-1, 1) * draw.choice((5, 100, HOUR, 2 * DAY))
        if draw.random() < 0.2:
            await self.home.network_time(draw.choice((0, seconds)))
        elif draw.random() < 0.3:
            await self.home.drift(device, draw.uniform(-500, 500))
        elif await self._powered(device):
            try:
                await self.home.skew(device, seconds)
            except ControlError as error:  # a Clock that has just lost its time cannot go back
                if seconds > 0 or "a Clock runs from 2000" not in str(error):
                    raise

    async def _load(self, meter=None):
        meter, per_hour = meter or self._draw.choice((ESME, GSME)), self._draw.randrange(5_000)
        await self.home.load(meter, per_hour)
        self.model.meters[meter].per_hour = per_hour

    async def _snapshot(self):
        name = self._draw.choice("ab")
        if name in self._snapshots and self._draw.random() < 0.6:
            await self.home.restore(name)
            self.model = deepcopy(self._snapshots[name])
        else:
            await self.home.snapshot(name)
            self._snapshots[name] = deepcopy(self.model)

    async def _powered(self, device):
        return (await self.home.inspect(device))["powered"]


async def simulate(seed, steps=STEPS):
    """Runs the seed twice, and returns how many there were of each event."""
    first, second = [await Simulation(seed).run(steps) for _ in range(2)]
    for one, other in zip_longest(first, second):
        if one != other:
            require(False, "the same seed gives the same trace", f"{one} became {other}")
    return Counter(entry["event"] for entry in first if "event" in entry)


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="python -m tests.soak.simulate", description=__doc__)
    parser.add_argument("--seeds", type=int, default=200, help="how many")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--steps", type=int, default=STEPS, help="for each seed")
    options = parser.parse_args(arguments)
    if options.seeds < 1 or options.steps < 1 or options.first < 0:
        parser.error("--seeds and --steps are at least 1, and --first is at least 0")
    seen, began = Counter(), time.monotonic()
    for seed in range(options.first, options.first + options.seeds):
        try:
            seen += asyncio.run(simulate(seed, options.steps))
        except Exception:
            traceback.print_exc()
            again = f"{parser.prog} --first {seed} --seeds 1 --steps {options.steps}"
            print(f"Seed {seed} failed. To run it again: {again}")
            return 1
    print(
        f"{options.seeds} seeds passed in {time.monotonic() - began:.0f} s: {seen['executed']} "
        f"commands ran, {seen['refused']} were refused, and {seen['link_fault']} faults hit"
    )
    return 0


if __name__ == "__main__":
    logging.disable(logging.WARNING)  # the harness warns of each corrupt message
    sys.exit(main())
