"""A home of real processes, kept running from one test to the next."""

import asyncio
import json
import shutil
import sqlite3
import tempfile
from contextlib import AsyncExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from smetsim.harness.harness import Harness
from smetsim.harness.network import connect
from smetsim.home.blueprint import draw_up
from smetsim.hosts.claiming import claim
from smetsim.hosts.options import Options
from smetsim.hosts.processes.launch import launch
from smetsim.storage.creation import create_home
from smetsim.storage.folder import BROKER, StateFolder
from smetsim.testing.settings import Settings
from smetsim.transport.mqtt import Connection, Inbound
from smetsim_broker.accounts import HARNESS, reach
from smetsim_core import topics
from smetsim_core.errors import SmetsimError

_PATIENCE_SECONDS = 60


@dataclass(frozen=True)
class NetworkHome:
    """Where a test's own MQTT and HTTP clients find the home. The login is the harness's."""

    host: str
    """The MQTT broker's host."""
    port: int
    """The MQTT broker's port."""
    username: str
    """The user name of the harness's account, for MQTT and for control over HTTP."""
    password: str = field(repr=False)
    """The password of that account."""
    prefix: str
    """What every MQTT topic of the home begins with."""
    duis_url: str
    """The base URL for DUIS requests over HTTP."""
    state: Path
    """The home's state folder, which `connect` and the command line's `--state` take."""
    keys: Path
    """The folder with the parties' private keys and everyone's certificates."""
    connection: dict[str, Any] = field(repr=False)
    """All of the home's `connection.json`, which has every account."""
    smki_url: str = ""
    """The base URL of the SMKI service."""


class RunningHome:
    """All of its methods run on one loop. A test's use of it lasts from `enter` to `leave`."""

    details: NetworkHome
    harness: Harness

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._life = AsyncExitStack()
        self._visit = AsyncExitStack()

    async def start(self) -> None:
        chosen = self._settings
        plan = draw_up(
            chosen.home,
            start=chosen.start,
            stage=chosen.stage,
            keys=chosen.keys,
            seed=chosen.seed,
            history=chosen.history,
        )
        async with AsyncExitStack() as stack:
            state = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="smetsim-")))
            with claim(state) as self._folder:
                create_home(self._folder, plan)
            options = Options(
                state,
                port=0,
                clock="manual",
                duis_port=0,
                duis_signatures=chosen.duis_signatures,
                duis_schema=chosen.duis_schema,
                post_delay=chosen.post_delay,
            )
            await stack.enter_async_context(launch(options))
            self.details = _details(self._folder)
            self._own_sessions = _sessions(self._folder)
            self._life = stack.pop_all()

    async def enter(self) -> None:
        connection = connect(self._folder.path, events=True, timeout=_PATIENCE_SECONDS)
        self.harness = await self._visit.enter_async_context(connection)

    async def leave(self) -> bool:
        """Put the home back to its start. False if something is left that a reset cannot undo.

        That is a snapshot, a retained message, a persistent session, or a post on its way to a URL.
        """
        try:
            async with self._visit:
                await self.harness.reset()
                snapshots = (await self.harness.control("describe"))["snapshots"]
            sessions = _sessions(self._folder) - self._own_sessions
            retained = await _has_retained(self._folder)
        except (SmetsimError, OSError, sqlite3.Error):
            return False
        return not (snapshots or sessions or retained or self._settings.home.all_urls())

    async def stop(self) -> None:
        async with self._life:
            await self._visit.aclose()


def _details(folder: StateFolder) -> NetworkHome:
    file = json.loads(folder.connection_file.read_bytes())
    address = {name: file[name] for name in ("host", "port", "prefix", "duis_url", "smki_url")}
    login = file["accounts"][HARNESS]
    return NetworkHome(**address, **login, state=folder.path, keys=folder.keys, connection=file)


async def _has_retained(folder: StateFolder) -> bool:
    """The broker sends what it retains as a client subscribes, and so before the client's ping."""
    messages: asyncio.Queue[Inbound] = asyncio.Queue()
    login = folder.accounts()[HARNESS]
    client = Connection(folder.run().broker, login, messages.put_nowait, login.client_id)
    try:
        async with asyncio.timeout(_PATIENCE_SECONDS):
            await client.open([(wanted, 1) for wanted in reach(HARNESS).read])
            client.send(f"{topics.PREFIX}/ping/fixture", b"", 1)
            return (await messages.get()).retained
    finally:
        await client.close()


def _sessions(folder: StateFolder) -> set[tuple[str, str]]:
    """The broker has its store to itself, so this reads a copy."""
    store = folder.store(BROKER)
    with tempfile.TemporaryDirectory() as copies:
        for path in store.parent.glob(f"{store.name}*"):
            shutil.copy(path, copies)
        with closing(sqlite3.connect(Path(copies, store.name))) as database:
            return set(database.execute("SELECT account, client FROM session"))
