"""The console's server on a home in this process."""

import asyncio
from contextlib import asynccontextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import aiohttp

from smetsim import LocalHome
from smetsim.console.acting.journal import Journal, Origin
from smetsim.console.server import ConsoleServer
from smetsim.console.watched import WatchedHome
from smetsim.transport.http import serving
from smetsim.transport.listening import LOOPBACK, listen
from tests.support.homes import START

TOKEN = "0123456789abcdef" * 2


class LocalConnection:
    """What the console needs of a connection to the broker, on a LocalHome."""

    def __init__(self, local, receive):
        self._local = local
        self._receive = lambda topic, payload: receive(
            SimpleNamespace(topic=topic, payload=payload)
        )

    async def open(self, _):
        self._local._receivers.append(self._receive)

    def send(self, topic, payload, _=1):
        asyncio.get_running_loop().call_soon(self._local.publish, topic, payload)

    async def wait_closed(self):
        await asyncio.Event().wait()

    async def close(self):
        self._local._receivers.remove(self._receive)


@asynccontextmanager
async def served(home_file="", stage="commissioned"):
    """Gives its URL, and a harness on the home."""
    with TemporaryDirectory() as folder, listen(LOOPBACK, 0, "port") as listener:
        Path(folder, "home.toml").write_text(home_file)
        local = LocalHome(Path(folder, "home.toml"), start=START, stage=stage)
        home = local.harness()
        journal = Journal(Path(folder, "0.jsonl"), Origin.of_plan(local._plan, manual=True))
        own = LocalConnection(local, lambda m: "/party/" in m.topic or watched.hear(m))
        watched = WatchedHome(
            own.send, lambda to, _: LocalConnection(local, to), home.keys, journal
        )
        await own.open([])
        async with serving(ConsoleServer(TOKEN, lambda _: watched).handle, listener):
            yield f"http://{LOOPBACK}:{listener.getsockname()[1]}/{TOKEN}/", home


class Client:
    """The page's requests, without a browser."""

    def __init__(self, url, session):
        self.url = url
        self._session = session

    async def get(self, path, **query):
        async with self._session.get(f"{self.url}api/{path}", params=query) as got:
            assert got.status == 200, await got.text()
            saved = "Content-Disposition" in got.headers
            return await (got.read() if saved else got.json())

    async def post(self, path, body):
        async with self._session.post(f"{self.url}api/{path}", json=body) as got:
            assert got.status == 200, await got.text()
            return await got.json()

    async def act(self, action, **arguments):
        done = await self.post("act", {"action": action, **arguments})
        assert "error" not in done, done
        return done

    async def control(self, op, **arguments):
        return (await self.act("control", op=op, arguments=arguments))["result"]


@asynccontextmanager
async def client_of(url):
    async with aiohttp.ClientSession() as session:
        yield Client(url, session)
