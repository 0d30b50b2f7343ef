"""The console in a process of its own: a harness on the broker, with HTTP in front."""

import asyncio
import socket
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from smetsim.console.acting.journal import Journal, Origin
from smetsim.console.links import LOST, new_client
from smetsim.console.server import ConsoleServer
from smetsim.console.watched import WatchedHome
from smetsim.harness.keys import KeyFolder
from smetsim.storage.folder import CONSOLE, StateFolder
from smetsim.transport.http import serving
from smetsim.transport.listening import listen
from smetsim.transport.mqtt import BrokerError, Connection, stay_connected
from smetsim_broker.accounts import HARNESS
from smetsim_core import topics
from smetsim_core.errors import InputError

if TYPE_CHECKING:
    from smetsim.console.fleet.watching import WatchedFleet


class ConsoleProcess:
    """It listens at QoS 0 with no session, so the broker stores nothing for it."""

    def __init__(self, folder: StateFolder, on_ready: Callable[[], None]) -> None:
        self._health = folder.lock(CONSOLE)
        self._on_ready = on_ready
        self._connection: Connection | None = None
        self._fleet: WatchedFleet | None = None
        self._homes: WatchedFleet | WatchedHome
        if folder.has_fleet:
            # Imported here because a single home does not need the fleet's modules.
            from smetsim.console.fleet import watching
            from smetsim.hosts.fleet.plan import FleetFolder

            shard = FleetFolder(folder.path).settings()
            self._settings, login = shard.console, shard.shared_login
            self._connect = partial(Connection, shard.broker, login or folder.accounts()[HARNESS])
            self._homes = self._fleet = watching.WatchedFleet(
                folder, self._send, self._connect, manual=not shard.pace.speed
            )
        else:
            run = folder.run()
            self._settings, login = run.console, run.login
            self._connect = partial(Connection, run.broker, login or folder.accounts()[HARNESS])
            origin = Origin.of_home(folder.manifest(), manual=run.speed is None)
            journal = Journal(folder.recordings / "0.jsonl", origin)
            self._homes = WatchedHome(self._send, self._connect, KeyFolder(folder.keys), journal)

    async def run(self, listeners: list[socket.socket]) -> None:
        """`listeners` has the HTTP socket, where a supervisor holds it."""
        address, met = self._settings.address, asyncio.Event()
        held = listeners[0] if listeners else listen(address.host, address.port, "--console-port")

        def on_connected(connection: Connection) -> None:
            self._connection = connection
            self._health.acquire(wait=True)
            self._on_ready()
            met.set()

        connect = partial(self._connect, self._homes.hear, new_client())
        filters = [(topics.event("+", "+"), 0), (topics.control("+", "reply"), 0)]

        async def serve() -> None:
            await met.wait()
            server = ConsoleServer(self._settings.token, self._home, self._fleet)
            async with serving(server.handle, held):
                await asyncio.Event().wait()

        await asyncio.gather(
            stay_connected(connect, filters, on_connected, self._on_disconnected), serve()
        )

    def _home(self, number: int | None) -> WatchedHome:
        """The home with that number, or with None the shard's first."""
        if not isinstance(self._homes, WatchedHome):
            return self._homes.home(number)
        if number:
            raise InputError(f"this is a single home, so it has no home {number}")
        return self._homes

    def _on_disconnected(self) -> None:
        self._connection = None
        self._health.release()
        self._homes.lose_broker()

    def _send(self, topic: str, payload: bytes) -> None:
        if self._connection is None:
            raise BrokerError(LOST)
        self._connection.send(topic, payload, 1)
