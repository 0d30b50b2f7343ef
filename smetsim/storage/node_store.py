"""One node's store. A turn's new state, log rows and outgoing frames commit together."""

import sqlite3
from pathlib import Path
from typing import Any

import cbor2
from msgspec import Struct

from smetsim.engine import codec
from smetsim.engine.runner import Books, Image, Runner
from smetsim.storage import database
from smetsim_core.kernel.node import Context

_SCHEMA = """
CREATE TABLE node (id INTEGER PRIMARY KEY, position BLOB NOT NULL, state BLOB NOT NULL);
CREATE TABLE log (name TEXT, number INTEGER, entry BLOB NOT NULL,
                  PRIMARY KEY (name, number)) WITHOUT ROWID;
CREATE TABLE snapshot (name TEXT PRIMARY KEY, image BLOB NOT NULL);
"""

_WRITE_NODE = """
INSERT INTO node VALUES (1, ?1, ?2) ON CONFLICT (id) DO UPDATE SET position = ?1, state = ?2
"""
"""An update that keeps the row's size writes only the pages that differ. REPLACE writes all."""


class _Position(Struct):
    books: Books
    timers: dict[str, int]
    log_ends: dict[str, int]


class NodeStore:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection
        self._context: Context | None = None
        self._spans: dict[str, tuple[int, int]] = {}
        self._encoder = codec.Reencoder()

    @classmethod
    def create(cls, path: Path, runner: Runner, snapshots: dict[str, bytes]) -> None:
        store = cls(database.create(path, _SCHEMA))
        for name, image in snapshots.items():
            store[name] = image
        store.commit(runner)
        store._db.close()

    def __getitem__(self, name: str) -> bytes:
        query = "SELECT image FROM snapshot WHERE name = ?"
        return bytes(self._db.execute(query, (name,)).fetchone()[0])

    def __setitem__(self, name: str, image: bytes) -> None:
        self._db.execute("REPLACE INTO snapshot VALUES (?, ?)", (name, image))

    def committed(self) -> tuple[Image, Books]:
        """Drops what is not committed, and reads what is."""
        self._db.rollback()
        encoded, state = self._db.execute("SELECT position, state FROM node").fetchone()
        position = codec.decode(encoded, _Position)
        logs: dict[str, tuple[int, list[Any]]] = {
            name: (end, []) for name, end in position.log_ends.items()
        }
        for name, entry in self._db.execute("SELECT name, entry FROM log ORDER BY name, number"):
            logs[name][1].append(cbor2.loads(entry))
        return Image(cbor2.loads(state), position.timers, logs), position.books

    def track(self, runner: Runner) -> None:
        """Note that the runner's logs are those that are stored."""
        self._context = runner.context
        self._spans = {name: (ring.first, ring.end) for name, ring in runner.context.rings.items()}

    def commit(self, runner: Runner) -> None:
        context, db = runner.context, self._db
        if context is not self._context:  # a snapshot has replaced the node
            db.execute("DELETE FROM log")
            self._spans = {}
        for name, ring in context.rings.items():
            first, end = self._spans.get(name, (ring.first, ring.first))
            if ring.first != first:
                db.execute("DELETE FROM log WHERE name = ? AND number < ?", (name, ring.first))
            if ring.end != end:
                new = ring.since(end)
                rows = enumerate(map(codec.encode, new), ring.end - len(new))
                db.executemany("INSERT INTO log VALUES (?, ?, ?)", ((name, *row) for row in rows))
        ends = {name: ring.end for name, ring in context.rings.items()}
        position = codec.encode(_Position(runner.books, context.timers, ends))
        db.execute(_WRITE_NODE, (position, self._encoder.encode(runner.state)))
        db.commit()
        self.track(runner)
