"""Set Clock from supplier to supplier, beside its bare cryptography and broker crossings."""

import asyncio
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from itertools import count
from unittest.mock import patch

from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.hashes import SHA256
from real_home import START, real_home
from results import Row, duration, medians

from smetsim import LocalHome, gbcs
from smetsim.engine.runner import Runner
from smetsim.harness.credentials import Credentials
from smetsim.harness.keys import KeyFolder
from smetsim_core import topics
from smetsim_core.gbcs import crypto, protection
from smetsim_core.gbcs.date_time import TimeStatus
from smetsim_core.gbcs.envelope import Message
from smetsim_core.gbcs.use_cases.set_clock import SetClock

Ask = Callable[[str, bytes], bytes]
_MESSAGE = bytes(200)
_KEY = crypto.derive_key("benchmark")


class Supplier:
    """Each call builds and signs a new command, and verifies and reads its response."""

    def __init__(self, home: LocalHome) -> None:
        harness = home.harness()
        self.id, self._esme = harness.supplier.id, harness.roster.device("esme")
        self.credentials = Credentials(self.id, home._keys)
        self.now = asyncio.run(harness.now())
        self._counters = count(1)

    def set_clock(self, ask: Ask) -> None:
        window = SetClock.within(self.now, 30)
        command = gbcs.ECS70.pre_command(window, self.id, self._esme, next(self._counters))
        answer = ask(topics.party(self.id, "gbcs/send"), self.credentials.sign(command).encode())
        response = Message.decode(answer)
        report = self.credentials.read_response(response)
        assert response.counter == command.counter
        assert report.status is TimeStatus.RELIABLE


def _asking(home: LocalHome) -> Ask:
    return lambda *message: next(p for t, p in home.publish(*message) if t.endswith("gbcs/inbox"))


class Floor:
    """What one Set Clock does, counted by watching one."""

    def __init__(self) -> None:
        home = LocalHome()
        supplier = Supplier(home)
        with (
            patch.object(crypto, "sign", wraps=crypto.sign) as sign,
            patch.object(crypto, "verifies", wraps=crypto.verifies) as verify,
            patch.object(protection, "_mac", wraps=protection._mac) as mac,
            patch.object(Runner, "run", autospec=True, side_effect=Runner.run) as turns,
        ):
            supplier.set_clock(_asking(home))
        self.signatures, self.verifications = sign.call_count, verify.call_count
        self.macs = mac.call_count
        self.hops = turns.call_count + 1
        self._private = ec.generate_private_key(ec.SECP256R1())
        self._public = self._private.public_key()
        self._ecdsa = ec.ECDSA(SHA256())
        self._signature = self._private.sign(_MESSAGE, self._ecdsa)

    def __str__(self) -> str:
        return f"{self.signatures} signatures, {self.verifications} verifications, {self.macs} MACs"

    def cryptography(self) -> None:
        for _ in range(self.signatures):
            self._private.sign(_MESSAGE, self._ecdsa)
        self._check()

    def _check(self) -> None:
        for _ in range(self.verifications):
            self._public.verify(self._signature, _MESSAGE, self._ecdsa)
        for _ in range(self.macs):
            AESGCM(bytes(16)).encrypt(bytes(12), b"", _MESSAGE)

    def as_gbcs_signs(self) -> None:
        """The same, but with each signature's secret made by GBCS's rule."""
        for _ in range(self.signatures):
            crypto.sign(_KEY, _MESSAGE)
        self._check()

    def with_crossings(self, ask: Ask, crossings: int) -> None:
        self.cryptography()
        for _ in range(crossings):
            ask(f"{topics.PREFIX}/ping/benchmark", _MESSAGE)


def in_process() -> Iterator[Row]:
    floor, home = Floor(), LocalHome()
    supplier, ask, party = Supplier(home.fresh()), _asking(home), home.fresh().harness().supplier
    with asyncio.Runner() as loop:
        direct, whole, own, bare = medians(
            lambda: supplier.set_clock(ask),
            lambda: loop.run(party.set_clock("esme", 30)).result,
            floor.as_gbcs_signs,
            floor.cryptography,
            rounds=20,
            run=20,
        )
    baseline = f"{duration(bare)}: {floor}"
    yield Row("Set Clock in process", duration(direct), baseline, direct / bare, at_most=2)
    yield Row("Its cryptography alone, signing as GBCS says", duration(own), baseline, own / bare)
    work = "Set Clock by `Party.set_clock`, from the Service Request on"
    yield Row(work, duration(whole), baseline, whole / bare)


def through_processes() -> Iterator[Row]:
    yield from _on("embedded", "the embedded broker")
    if shutil.which("mosquitto", path=os.environ["PATH"] + ":/usr/sbin"):
        yield from _on("mosquitto", "Mosquitto")
    else:
        print("Mosquitto is not installed, so its rows are left out", file=sys.stderr)


def _on(broker: str, title: str) -> Iterator[Row]:
    floor = Floor()
    with real_home(broker) as (home, client):
        supplier = Supplier(LocalHome(start=START))
        supplier.credentials = Credentials(supplier.id, KeyFolder(home.state / "keys"))
        took, hops = medians(
            lambda: supplier.set_clock(client.ask),
            lambda: floor.with_crossings(client.ask, floor.hops),
            rounds=10,
            run=10,
        )
    work = f"Set Clock through the processes, on {title}"
    baseline = f"{duration(hops)}: that cryptography and {floor.hops} crossings"
    yield Row(work, duration(took), baseline, took / hops, at_most=2)
