"""A worker's store: its homes, its own state, the inputs that wait and the outputs still owed."""

import sqlite3
from hashlib import sha256
from pathlib import Path

from msgspec import Struct

from smetsim.engine import codec
from smetsim.engine.conductor import Output
from smetsim.fleet.gathering import Rounds
from smetsim.storage import database

_SCHEMA = """
CREATE TABLE worker (id INTEGER PRIMARY KEY, state BLOB NOT NULL);
CREATE TABLE home (number INTEGER PRIMARY KEY, image BLOB NOT NULL);
CREATE TABLE timer (home INTEGER PRIMARY KEY, due INTEGER);
CREATE INDEX by_due ON timer (due);
CREATE TABLE input (number INTEGER PRIMARY KEY, topic TEXT NOT NULL, payload BLOB NOT NULL);
CREATE TABLE output (
    number INTEGER PRIMARY KEY AUTOINCREMENT, topic TEXT NOT NULL, payload BLOB NOT NULL);
CREATE TABLE seen (packet_id INTEGER PRIMARY KEY, digest BLOB NOT NULL);
"""


class Progress(Struct):
    """How far the worker is through the fleet-wide request at the head of its inputs."""

    until: int
    done: int = 0
    error: str | None = None


class WorkerState(Struct):
    """`ahead` is all that `advance` has added to the time."""

    now: int
    rounds: Rounds
    made: int = 0
    ahead: int = 0
    progress: Progress | None = None


class WorkerStore:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection
        query = "SELECT count(*), total(length(topic) + length(payload)) FROM input"
        self.waiting, self.waiting_octets = map(int, connection.execute(query).fetchone())

    @classmethod
    def create(cls, path: Path, state: WorkerState) -> None:
        store = cls(database.create(path, _SCHEMA))
        store.commit(state, [])
        store.close()

    def close(self) -> None:
        self._db.close()

    def state(self) -> WorkerState:
        return codec.decode(self._db.execute("SELECT state FROM worker").fetchone()[0], WorkerState)

    def commit(self, state: WorkerState, outputs: list[Output]) -> None:
        """With every home saved and every input finished since the last commit."""
        self._db.execute("REPLACE INTO worker VALUES (1, ?)", (codec.encode(state),))
        self._db.executemany("INSERT INTO output VALUES (NULL, ?, ?)", outputs)
        self._db.commit()

    def image(self, home: int) -> bytes:
        row = self._db.execute("SELECT image FROM home WHERE number = ?", (home,)).fetchone()
        return bytes(row[0]) if row else b""

    def save(self, home: int, image: bytes, due: int | None) -> None:
        self._db.execute("REPLACE INTO home VALUES (?, ?)", (home, image))
        self.set_due(home, due)

    def set_due(self, home: int, due: int | None) -> None:
        self._db.execute("REPLACE INTO timer VALUES (?, ?)", (home, due))

    def first_due(self, until: int) -> tuple[int, int] | None:
        """The home with the earliest timer up to then, and its time."""
        query = "SELECT home, due FROM timer WHERE due <= ? ORDER BY due, home LIMIT 1"
        row = self._db.execute(query, (until,)).fetchone()
        return (row[0], row[1]) if row else None

    def is_repeat(self, topic: str, payload: bytes, packet_id: int, *, resent: bool) -> bool:
        """Whether the broker is sending again what is here. The next commit remembers it."""
        seen = (packet_id, sha256(topic.encode() + b"\0" + payload).digest()[:16])
        query = "SELECT 1 FROM seen WHERE packet_id = ? AND digest = ?"
        if resent and self._db.execute(query, seen).fetchone():
            return True
        self._db.execute("REPLACE INTO seen VALUES (?, ?)", seen)
        self._db.execute("DELETE FROM seen WHERE packet_id = ?", (packet_id ^ 0x8000,))
        return False

    def add_input(self, topic: str, payload: bytes) -> None:
        self._db.execute("INSERT INTO input VALUES (NULL, ?, ?)", (topic, payload))
        self._db.commit()
        self.waiting += 1
        self.waiting_octets += len(topic) + len(payload)

    def first_input(self) -> tuple[str, bytes]:
        query = "SELECT topic, payload FROM input ORDER BY number LIMIT 1"
        topic, payload = self._db.execute(query).fetchone()
        return topic, payload

    def finish_input(self) -> None:
        query = "SELECT number, length(topic) + length(payload) FROM input ORDER BY number LIMIT 1"
        number, octets = self._db.execute(query).fetchone()
        self._db.execute("DELETE FROM input WHERE number = ?", (number,))
        self.waiting -= 1
        self.waiting_octets -= octets

    def outputs(self, after: int, most: int) -> list[tuple[int, str, bytes]]:
        query = "SELECT * FROM output WHERE number > ? ORDER BY number LIMIT ?"
        return self._db.execute(query, (after, most)).fetchall()

    def published(self, numbers: list[int]) -> None:
        self._db.executemany("DELETE FROM output WHERE number = ?", zip(numbers))
        self._db.commit()
