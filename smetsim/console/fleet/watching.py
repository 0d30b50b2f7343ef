"""A fleet as the console knows it: its plan, its traffic, and the homes that have been opened."""

import asyncio
import re
from dataclasses import replace
from time import monotonic
from typing import Any

from smetsim.console.acting.journal import Journal, Origin
from smetsim.console.fleet.link import FleetLink
from smetsim.console.fleet.traffic import Traffic
from smetsim.console.links import Connect, Send
from smetsim.console.watched import WatchedHome
from smetsim.harness.fleet import FleetKeys, OneHome
from smetsim.storage.folder import StateFolder
from smetsim.transport.mqtt import Inbound
from smetsim_core.errors import InputError

MAX_WATCHED = 16
"""The homes of a fleet whose events the console keeps.

The one that was looked at longest ago goes, unless it is in the middle of an action.
"""

_LABEL = re.compile(rb'\{"home": (\d+),')


class WatchedFleet:
    """`send` publishes on the console's own connection, and `connect` makes another."""

    def __init__(self, folder: StateFolder, send: Send, connect: Connect, *, manual: bool) -> None:
        self._keys = FleetKeys(folder.path)
        self.plan = self._keys.plan
        self.traffic = Traffic()
        self._send = send
        self._connect = connect
        self._recordings = folder.recordings
        self._origin = Origin.of_plan(self.plan.first, manual=manual)
        self._watched: dict[int, WatchedHome] = {}
        self._closing: set[asyncio.Task[None]] = set()
        self._census: asyncio.Task[dict[str, Any]] | None = None

    def home(self, number: int | None) -> WatchedHome:
        """The home with that number, or with None the shard's first."""
        number = self.plan.shape.first_home if number is None else number
        one = OneHome(self.plan, number)
        if why := self.plan.shape.why_elsewhere(number):
            raise InputError(why)
        if (home := self._watched.pop(number, None)) is None:
            origin = replace(self._origin, number=number)
            journal = Journal(self._recordings / f"{number}.jsonl", origin)
            home = WatchedHome(self._send, self._connect, self._keys, journal, one)
        self._make_room()
        self._watched[number] = home
        return home

    def describe(self, shown: WatchedHome) -> dict[str, Any]:
        shape, first = self.plan.shape, self.plan.first
        return {
            "homes": shape.homes,
            "shard": shape.shard,
            "shards": shape.shards,
            "home": shown.journal.origin.number,
            "regions": first.roster.regions,
        }

    def link(self) -> FleetLink:
        return FleetLink(self._connect, self._keys)

    async def census(self) -> dict[str, Any]:
        """Pages that ask together share one census, as each visits every home."""
        if self._census is None or self._census.done():
            self._census = asyncio.create_task(self._take_census())
            self._census.add_done_callback(lambda task: task.cancelled() or task.exception())
        return await asyncio.shield(self._census)

    def hear(self, message: Inbound) -> None:
        """An event goes only to its own home, so its cost is the same however many are open."""
        if label := _LABEL.match(message.payload):
            self.traffic.count(message.topic, message.payload)
            if home := self._watched.get(int(label[1])):
                home.hear(message)
        else:
            for home in self._watched.values():
                home.hear(message)

    def lose_broker(self) -> None:
        for home in self._watched.values():
            home.lose_broker()

    async def _take_census(self) -> dict[str, Any]:
        began = monotonic()
        async with self.link().opened() as link:
            result = await link.run(link.whole().control("census"))
        return result | {"seconds": monotonic() - began}

    def _make_room(self) -> None:
        idle = [number for number, home in self._watched.items() if not home.is_busy]
        for number in idle[: max(len(self._watched) + 1 - MAX_WATCHED, 0)]:
            task = asyncio.create_task(self._watched.pop(number).close())
            self._closing.add(task)
            task.add_done_callback(self._closing.discard)
