"""One node in a process of its own."""

import sqlite3

from smetsim.engine import codec
from smetsim.engine.links import Batch
from smetsim.engine.protocol import Poll, Turn
from smetsim.engine.runner import Runner
from smetsim.hosts.mqtt import Connection, Inbound, stay_connected
from smetsim.logs import Log
from smetsim.storage import database
from smetsim.storage.folder import StateFolder
from smetsim.storage.node_store import NodeStore
from smetsim_core import topics
from smetsim_core.kernel.frame import NEIGHBOURS


class NodeProcess:
    """Its messages go at QoS 0: the links' own numbers make them reliable, at less cost."""

    def __init__(self, name: str, folder: StateFolder) -> None:
        self._name = name
        self._folder = folder
        self._log = Log(name)
        self._health = folder.lock(name)
        self._store = NodeStore(database.connect(folder.store(name)))
        self._runner = Runner(name, *self._store.committed(), self._store)
        self._store.track(self._runner)
        self._connection: Connection | None = None
        self._turn: Turn | None = None

    async def run(self) -> None:
        run, own = self._folder.run(), self._folder.accounts()[self._name]
        links = [topics.link(peer, self._name) for peer in NEIGHBOURS[self._name]]
        await stay_connected(
            lambda: Connection(run.broker, run.login or own, self._on_message, own.client_id),
            [(topic, 0) for topic in (*links, topics.turn(self._name))],
            self._on_connected,
            self._on_disconnected,
        )

    def _on_connected(self, connection: Connection) -> None:
        self._connection = connection
        self._health.acquire(wait=True)
        self._log.debug("connected")
        self._send_everything(fresh=True)

    def _on_disconnected(self) -> None:
        self._connection = None
        self._health.release()
        self._log.debug("disconnected")

    def _on_message(self, message: Inbound) -> None:
        network, source, *_ = topics.levels(message.topic)
        try:
            if network == "conductor":
                self._on_order(codec.decode(message.payload, Turn | Poll))  # type: ignore[arg-type]
            else:
                self._runner.arrive(source, codec.decode(message.payload, Batch))
        except codec.UNDECODABLE as error:
            self._log.warning("bad_frame", topic=message.topic, error=str(error))
        if self._turn and self._runner.ready_for(self._turn):
            self._take(self._turn)

    def _on_order(self, order: Turn | Poll) -> None:
        if isinstance(order, Turn) and order.number > self._runner.books.turn:
            self._turn = order
        else:
            self._send_everything()

    def _take(self, turn: Turn) -> None:
        runner = self._runner
        try:
            peers = runner.take(turn)
            self._store.commit(runner)
        except sqlite3.Error:
            raise
        except Exception as error:
            self._log.error("fault", exc_info=True)
            image, runner.books = self._store.committed()
            runner.load(image)
            peers = runner.abandon(turn, f"a fault in smetsim's {self._name}: {error!r}")
            self._store.commit(runner)
        self._turn = None
        self._send(peers)

    def _send_everything(self, *, fresh: bool = False) -> None:
        waiting = self._runner.books.links.unacknowledged
        self._send([peer for peer in NEIGHBOURS[self._name] if waiting.get(peer)], fresh=fresh)

    def _send(self, peers: list[str], *, fresh: bool = False) -> None:
        if self._connection is None:
            return
        for peer in peers:
            batch = self._runner.books.links.batch(peer)
            self._connection.send(topics.link(self._name, peer), codec.encode(batch))
        report = self._runner.report(fresh=fresh)
        self._connection.send(topics.report(self._name), codec.encode(report))
