"""A worker's store: its homes, its own state, the inputs that wait and the outputs still owed."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from msgspec import Struct

from smetsim.engine import codec
from smetsim.engine.census import Counts
from smetsim.engine.conductor import Output
from smetsim.hosts.fleet import packing
from smetsim.hosts.fleet.gathering import Rounds
from smetsim.hosts.fleet.plan import MAX_HOMES
from smetsim.storage import database, repeats
from smetsim.storage.checksums import sealed, unsealed
from smetsim.storage.database import BadRowError, Row

_SCHEMA = """
CREATE TABLE worker (id INTEGER PRIMARY KEY, state BLOB NOT NULL);
CREATE TABLE home (number INTEGER PRIMARY KEY, image BLOB NOT NULL);
CREATE TABLE timer (home INTEGER PRIMARY KEY, due INTEGER);
CREATE INDEX by_due ON timer (due);
CREATE TABLE input (number INTEGER PRIMARY KEY, topic TEXT NOT NULL, payload BLOB NOT NULL);
CREATE TABLE output (
    number INTEGER PRIMARY KEY AUTOINCREMENT, topic TEXT NOT NULL, payload BLOB NOT NULL);
"""


PARTS_SCHEMA = """
CREATE TABLE IF NOT EXISTS part (
    home INTEGER NOT NULL, name TEXT NOT NULL, number INTEGER NOT NULL, value BLOB NOT NULL,
    UNIQUE (home, name, number));
"""
STATE = -1
"""The number of the part that is a node's state. A page of a log has its first entry's."""


class Progress(Struct):
    """How far the worker is through the fleet-wide request at the head of its inputs.

    While it is `restoring`, its homes are at different times.
    """

    until: int
    done: int = 0
    error: str | None = None
    restoring: bool = False
    understood: str = ""
    """What a home said of a profile, as JSON."""
    counted: Counts = {}
    """The census of the homes that are done."""
    passed_over: int = 0
    """How many of those are outside the request's region."""


class WorkerState(Struct):
    """`ahead` is all that requests have added to the time. `snapshots` has the time of each.

    `said` is the number of its last message to the front. `changed_at` is that of the last
    fleet-wide request that did more than read or advance the time.
    """

    now: int
    rounds: Rounds
    made: int = 0
    ahead: int = 0
    progress: Progress | None = None
    snapshots: dict[str, int] = {}
    said: int = 0
    changed_at: int = 0


@contextmanager
def reading(home: int) -> Iterator[None]:
    try:
        yield
    except packing.UNREADABLE as error:
        raise BadRowError(f"the stored state of home {home} is damaged: {error}") from None


class Parts:
    """The rows of one home's nodes and pages."""

    __slots__ = ("_db", "home")

    def __init__(self, connection: sqlite3.Connection, home: int) -> None:
        self._db = connection
        self.home = home

    def get(self, name: str, number: int) -> bytes:
        query = "SELECT value FROM part WHERE home = ? AND name = ? AND number = ?"
        row = self._db.execute(query, (self.home, name, number)).fetchone()
        if row is None:
            raise LookupError(f"a row of {name} is missing")
        return unsealed(row[0])

    def put(self, name: str, number: int, value: bytes) -> None:
        query = (
            "INSERT INTO part VALUES (?, ?, ?, ?) "
            "ON CONFLICT (home, name, number) DO UPDATE SET value = excluded.value"
        )
        self._db.execute(query, (self.home, name, number, sealed(value)))

    def drop(self, name: str, number: int) -> None:
        query = "DELETE FROM part WHERE home = ? AND name = ? AND number = ?"
        self._db.execute(query, (self.home, name, number))


class WorkerStore:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection
        query = "SELECT count(*), total(length(topic) + length(payload)) FROM input"
        self.waiting, self.waiting_octets = map(int, connection.execute(query).fetchone())

    @classmethod
    def create(cls, path: Path, state: WorkerState) -> None:
        store = cls(database.create(path, _SCHEMA + PARTS_SCHEMA + repeats.SCHEMA))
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

    def image(self, home: int, slot: int | None = None) -> bytes:
        """As it is, or as it was at the snapshot in that slot."""
        query = "SELECT image FROM home WHERE number = ?"
        row = self._db.execute(query, (_row_of(home, slot),)).fetchone()
        return row[0] if row and isinstance(row[0], bytes) else b""

    def complete(self) -> None:
        """A store whose homes are each one row gains the table for their parts."""
        self._db.execute(PARTS_SCHEMA)

    def parts(self, home: int) -> Parts:
        return Parts(self._db, home)

    def sound_parts(self, home: int, slot: int | None) -> dict[tuple[str, int], bytes]:
        """All of a home's parts, each held to its checksum."""
        query = "SELECT name, number, value FROM part WHERE home = ?"
        rows = self._db.execute(query, (_row_of(home, slot),))
        return {(name, number): unsealed(value) for name, number, value in rows}

    def keep(self, home: int, image: bytes) -> None:
        query = (
            "INSERT INTO home VALUES (?, ?) "
            "ON CONFLICT (number) DO UPDATE SET image = excluded.image"
        )
        self._db.execute(query, (home, image))

    def forget(self, home: int, slot: int | None = None) -> None:
        self._db.execute("DELETE FROM part WHERE home = ?", (_row_of(home, slot),))

    def copy(self, home: int, source: int | None, target: int | None) -> None:
        """All of a home, from one slot to another. None is the home as it is."""
        rows = _row_of(home, target), _row_of(home, source)
        self.forget(home, target)
        self._db.execute("REPLACE INTO home SELECT ?, image FROM home WHERE number = ?", rows)
        self._db.execute(
            "INSERT INTO part SELECT ?, name, number, value FROM part WHERE home = ?", rows
        )

    def due(self, home: int) -> int | None:
        row = self._db.execute("SELECT due FROM timer WHERE home = ?", (home,)).fetchone()
        return row[0] if row else None

    def set_due(self, home: int, due: int | None) -> None:
        self._db.execute("REPLACE INTO timer VALUES (?, ?)", (home, due))

    def first_due(self, until: int) -> tuple[int, int] | None:
        """The home with the earliest timer up to then, and its time."""
        query = "SELECT home, due FROM timer WHERE due <= ? ORDER BY due, home LIMIT 1"
        row = self._db.execute(query, (until,)).fetchone()
        return (row[0], row[1]) if row else None

    def is_repeat(self, topic: str, payload: bytes, packet_id: int, *, resent: bool) -> bool:
        return repeats.is_repeat(self._db, topic, payload, packet_id, resent=resent)

    def add_input(self, topic: str, payload: bytes) -> int:
        """The next commit keeps it. Returns its number, which is unique while it waits."""
        added = self._db.execute("INSERT INTO input VALUES (NULL, ?, ?)", (topic, payload))
        self.waiting += 1
        self.waiting_octets += len(topic) + len(payload)
        return added.lastrowid or 0

    def first_input(self) -> Row:
        query = "SELECT * FROM input ORDER BY number LIMIT 1"
        number, topic, payload = self._db.execute(query).fetchone()
        return number, topic, payload

    def take_all(self, topic: str) -> list[bytes]:
        """The payloads of the inputs on one topic, which the next commit removes."""
        query = "SELECT number, payload FROM input WHERE topic = ? ORDER BY number"
        rows = self._db.execute(query, (topic,)).fetchall()
        for number, payload in rows:
            self.finish_input(number, len(topic) + len(payload))
        return [payload for _, payload in rows]

    def finish_input(self, number: int, octets: int) -> None:
        self._db.execute("DELETE FROM input WHERE number = ?", (number,))
        self.waiting -= 1
        self.waiting_octets -= octets

    def outputs(self, after: int, most: int) -> list[Row]:
        query = "SELECT * FROM output WHERE number > ? ORDER BY number LIMIT ?"
        return self._db.execute(query, (after, most)).fetchall()

    def published(self, numbers: list[int]) -> None:
        if numbers and numbers == list(range(numbers[0], numbers[-1] + 1)):
            ends = (numbers[0], numbers[-1])
            self._db.execute("DELETE FROM output WHERE number BETWEEN ? AND ?", ends)
        else:
            self._db.executemany("DELETE FROM output WHERE number = ?", zip(numbers))
        self._db.commit()


def _row_of(home: int, slot: int | None) -> int:
    """Snapshots' images are rows of the same table, below zero, and so commit with all else."""
    return home if slot is None else home - (slot + 1) * MAX_HOMES
