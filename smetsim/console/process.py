"""The console in a process of its own: a harness on the broker, with HTTP in front."""

import asyncio
import socket
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from smetsim.console.acting.journal import Journal, Origin
from smetsim.console.links import LOST, new_client
from smetsim.console.server import ConsoleServer
from smetsim.console.watched import WatchedHome
from smetsim.harness.keys import KeyFolder
from smetsim.storage.folder import CONSOLE, StateFolder
from smetsim.transport.http import serving
from smetsim.transport.listening import listen
from smetsim.transport.mqtt import BrokerError, Connection, Inbound, stay_connected
from smetsim_broker.accounts import HARNESS
from smetsim_core import topics
from smetsim_core.errors import InputError

MAX_WATCHED = 16
"""The homes of a fleet whose events it keeps. The one that was looked at longest ago goes."""


class ConsoleProcess:
    """It listens at QoS 0 with no session, so the broker stores nothing for it."""

    def __init__(self, folder: StateFolder, on_ready: Callable[[], None]) -> None:
        self._health = folder.lock(CONSOLE)
        self._on_ready = on_ready
        self._connection: Connection | None = None
        self._watched: dict[int, WatchedHome] = {}
        self._fleet = None
        if folder.has_fleet:
            # Imported here because a single home does not need the fleet's modules.
            from smetsim.harness.fleet import FleetKeys
            from smetsim.hosts.fleet.plan import FleetFolder

            self._fleet, shard = FleetKeys(folder.path), FleetFolder(folder.path).settings()
            self._settings, broker, login = shard.console, shard.broker, shard.shared_login
            self._origin = Origin.of_plan(self._fleet.plan.first, manual=not shard.pace.speed)
        else:
            run = folder.run()
            self._settings, broker, login = run.console, run.broker, run.login
            self._origin = Origin.of_home(folder.manifest(), manual=run.speed is None)
        self._recordings = folder.recordings
        self._connect = partial(Connection, broker, login or folder.accounts()[HARNESS])
        if self._fleet is None:
            self._watched[0] = WatchedHome(
                self._send, self._connect, KeyFolder(folder.keys), self._journal(0)
            )

    async def run(self, listeners: list[socket.socket]) -> None:
        """`listeners` has the HTTP socket, where a supervisor holds it."""
        address, met = self._settings.address, asyncio.Event()
        held = listeners[0] if listeners else listen(address.host, address.port, "--console-port")

        def on_connected(connection: Connection) -> None:
            self._connection = connection
            self._health.acquire(wait=True)
            self._on_ready()
            met.set()

        connect = partial(self._connect, self._on_message, new_client())
        filters = [(topics.event("+", "+"), 0), (topics.control("+", "reply"), 0)]

        async def serve() -> None:
            await met.wait()
            async with serving(ConsoleServer(self._settings.token, self._home).handle, held):
                await asyncio.Event().wait()

        await asyncio.gather(
            stay_connected(connect, filters, on_connected, self._on_disconnected), serve()
        )

    def _home(self, number: int | None) -> WatchedHome:
        """The home with that number, or with None the shard's first."""
        if self._fleet is None:
            if number:
                raise InputError(f"this is a single home, so it has no home {number}")
            return self._watched[0]
        from smetsim.harness.fleet import OneHome

        plan = self._fleet.plan
        number = plan.shape.first_home if number is None else number
        one = OneHome(plan, number)
        if why := plan.shape.why_elsewhere(number):
            raise InputError(why)
        home = self._watched.pop(number, None)
        self._watched[number] = home or WatchedHome(
            self._send, self._connect, self._fleet, self._journal(number), one
        )
        if len(self._watched) > MAX_WATCHED:
            self._watched.pop(next(iter(self._watched))).lose_broker()
        return self._watched[number]

    def _journal(self, number: int) -> Journal:
        return Journal(self._recordings / f"{number}.jsonl", replace(self._origin, number=number))

    def _on_disconnected(self) -> None:
        self._connection = None
        self._health.release()
        for home in self._watched.values():
            home.lose_broker()

    def _send(self, topic: str, payload: bytes) -> None:
        if self._connection is None:
            raise BrokerError(LOST)
        self._connection.send(topic, payload, 1)

    def _on_message(self, message: Inbound) -> None:
        for home in self._watched.values():
            home.hear(message)
