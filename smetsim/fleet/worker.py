"""A worker's process: one connection, one store and many homes.

It writes its figures to standard output as lines of JSON, and ends when standard input closes.
"""

import asyncio
import gc
import json
import os
import sqlite3
import sys
import threading
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import msgspec
from msgspec import Struct

from smetsim.engine import codec
from smetsim.engine.conductor import refusal
from smetsim.engine.duis_policy import DuisPolicy
from smetsim.engine.pace import Pace
from smetsim.fleet.gathering import BUSY, PARTS, GiveUp
from smetsim.fleet.plan import FleetFolder
from smetsim.fleet.routing import route
from smetsim.fleet.store import WorkerStore
from smetsim.fleet.work import Work
from smetsim.hosts.child import CANNOT_RUN, name_process
from smetsim.hosts.mqtt import Connection, Inbound, stay_connected
from smetsim.logs import Log
from smetsim.storage import database
from smetsim.storage.folder import Address
from smetsim_broker.accounts import Account
from smetsim_core import limits, topics, utc
from smetsim_core.errors import SmetsimError

_WINDOW = 1_000
_TICK_SECONDS = 0.25
_POLL_SECONDS = 0.05


class Settings(Struct):
    """Of one start. The manual clock is a `pace` whose speed is 0."""

    broker: Address
    login: Account
    pace: Pace
    patience: float
    duis_signatures: str
    duis_schema: str | None


class Worker:
    def __init__(self, folder: FleetFolder, number: int) -> None:
        self._settings = run = msgspec.json.decode(folder.run_file.read_bytes(), type=Settings)
        self._plan = folder.plan()
        self._store = WorkerStore(database.connect(folder.store(f"worker{number}")))
        duis = DuisPolicy.chosen(run.duis_signatures, run.duis_schema)
        self._work = Work(self._plan, number, self._store, duis, folder.keys)
        self._client_id = f"{run.login.client_id}s{self._plan.shape.shard}w{number}"
        self._connection: Connection | None = None
        self._news = asyncio.Event()
        self._sent = self._in_flight = 0
        self._confirmed: list[int] = []
        self._busy_at: dict[int, float] = {}
        self._waiting_since: dict[str, float] = {}

    async def run(self) -> None:
        run = self._settings
        connecting = stay_connected(
            lambda: Connection(
                run.broker, run.login, self._on_message, self._client_id, persistent=True
            ),
            [*((topic, 1) for topic in (*topics.CONDUCTOR_INPUTS, PARTS)), (BUSY, 0)],
            self._on_connection,
            partial(self._on_connection, None),
        )
        await asyncio.gather(connecting, self._keep_working(), self._keep_watch())

    def _on_connection(self, connection: Connection | None) -> None:
        self._connection, self._sent, self._in_flight = connection, 0, 0
        self._waiting_since.clear()
        self._news.set()

    def _on_message(self, message: Inbound) -> None:
        """An input is committed before this returns, and so before it is acknowledged."""
        topic, payload = message.topic, message.payload[: limits.MAX_CONTROL_REQUEST + 1]
        if topic == BUSY:
            with suppress(ValueError):
                self._busy_at[int(payload)] = time.monotonic()
            return
        home = None if topic == PARTS else route(self._plan, topic, payload).home
        if message.retained or (home is not None and home not in self._work.share):
            return
        if self._store.is_repeat(topic, payload, message.packet_id, resent=message.resent):
            return
        why = limits.why_busy(self._store.waiting, self._store.waiting_octets)
        if why and home is not None:
            self._work.outputs.append(refusal(topic, payload, f"the worker is busy, and {why}"))
            self._work.commit()
        else:
            self._store.add_input(topic, payload)
        self._news.set()

    async def _keep_working(self) -> None:
        """It stands still while a connected broker is a whole window behind."""
        pace = self._settings.pace
        while True:
            self._news.clear()
            self._publish()
            wall = pace.instant(time.time())
            if self._in_flight < _WINDOW and self._work.step(wall):
                self._publish()
                await self._let_messages_in()
            else:
                with suppress(TimeoutError):
                    async with asyncio.timeout(_POLL_SECONDS if pace.speed else None):
                        await self._news.wait()

    async def _let_messages_in(self) -> None:
        """Until the connection is quiet, as each pass of the loop may read only one packet."""
        stop, quiet = time.monotonic() + _POLL_SECONDS, 0
        while quiet < 3 and time.monotonic() < stop:
            self._news.clear()
            await asyncio.sleep(0)
            quiet = 0 if self._news.is_set() else quiet + 1

    def _publish(self) -> None:
        if self._confirmed:
            self._store.published(self._confirmed)
            self._confirmed.clear()
        if self._connection:
            for number, topic, body in self._store.outputs(self._sent, _WINDOW - self._in_flight):
                self._sent, self._in_flight = number, self._in_flight + 1
                self._connection.send(topic, body, 1, partial(self._on_confirmed, number))

    def _on_confirmed(self, number: int) -> None:
        self._confirmed.append(number)
        self._in_flight -= 1
        self._news.set()

    async def _keep_watch(self) -> None:
        work, saved = self._work, self._work.state.now
        while True:
            if self._connection and (self._store.waiting or self._in_flight):
                self._connection.send(BUSY, b"%d" % self._plan.shape.shard)
            if self._connection and not self._store.waiting:
                self._give_up_on_the_silent()
            if work.state.now != saved:
                saved = work.state.now
                work.commit()
            print(json.dumps(self._figures()), flush=True)
            await asyncio.sleep(_TICK_SECONDS)

    def _give_up_on_the_silent(self) -> None:
        """A shard that says that it is busy is waited for, however long it takes."""
        rounds, now, patience = self._work.state.rounds, time.monotonic(), self._settings.patience
        since = self._waiting_since
        since = self._waiting_since = {r.id: since.get(r.id, now) for r in rounds.waiting()}
        for waiting in rounds.waiting():
            busy_at = min(self._busy_at.get(s, 0) for s in waiting.missing(self._plan.shape.shards))
            if self._connection and now - max(busy_at, since[waiting.id]) > patience:
                since[waiting.id] = now
                message = GiveUp(rounds.author, waiting.id, patience)
                self._connection.send(PARTS, codec.encode(message), 1)

    def _figures(self) -> dict[str, float]:
        work = self._work
        return {
            "ready": int(work.made and self._connection is not None),
            "homes": work.state.made,
            "live_homes": len(work.homes.live),
            "waiting_inputs": self._store.waiting,
            "time_seconds": utc.EPOCH.timestamp() + work.state.now / utc.SECOND,
            "home_loads_total": work.homes.loads,
            "cpu_seconds_total": time.process_time(),
            **{f"{name}_total": work.counts[name] for name in ("inputs", "outputs", "faults")},
        }


def _go_with_the_supervisor() -> None:
    while os.read(0, 1):
        pass
    os._exit(0)


def _main(path: str, number: str) -> int:
    name, folder = f"worker{number}", FleetFolder(Path(path))
    name_process(name)
    threading.Thread(target=_go_with_the_supervisor, daemon=True).start()
    try:
        worker = Worker(folder, int(number))
        gc.freeze()
        gc.set_threshold(20_000)
        asyncio.run(worker.run())
    except BrokenPipeError:
        return 0
    except SmetsimError as error:
        Log(name).error("cannot_run", error=str(error))
    except (sqlite3.Error, OSError) as error:
        Log(name).error("cannot_run", error=f"cannot use {folder.store(name)}: {error}")
    return CANNOT_RUN


if __name__ == "__main__":
    sys.exit(_main(*sys.argv[1:]))
