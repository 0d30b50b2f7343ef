"""MQTT sessions: a client's subscriptions, and the messages that it has not yet acknowledged."""

import json
import sqlite3
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from smetsim_core import topics

MAX_IN_FLIGHT = 1_000
MAX_QUEUED = 50_000
"""A subscriber this far behind loses new messages. It is less than the 65,535 packet IDs."""

SCHEMA = """
CREATE TABLE session (account TEXT, client TEXT, filters TEXT, last INTEGER,
                      PRIMARY KEY (account, client)) WITHOUT ROWID;
CREATE TABLE message (account TEXT, client TEXT, number INTEGER, topic TEXT, payload BLOB,
                      PRIMARY KEY (account, client, number));
CREATE TABLE taken (number INTEGER PRIMARY KEY, digest BLOB NOT NULL);
"""


@dataclass(frozen=True, slots=True)
class Delivery:
    """`number` counts a session's QoS 1 messages from 1, and is 0 for QoS 0."""

    topic: str
    payload: bytes
    number: int = 0
    retained: bool = False
    duplicate: bool = False

    @property
    def packet_id(self) -> int:
        return (self.number - 1) % 0xFFFF + 1


@dataclass
class Session:
    """With a `database` it is persistent: each change is written there, for its owner to commit."""

    account: str
    client: str
    database: sqlite3.Connection | None
    filters: dict[str, int] = field(default_factory=dict)
    last: int = 0
    waiting: deque[Delivery] = field(default_factory=deque)
    in_flight: dict[int, Delivery] = field(default_factory=dict)
    send: Callable[[Delivery], None] | None = None

    @classmethod
    def stored(cls, database: sqlite3.Connection) -> "list[Session]":
        sessions = []
        for account, client, filters, last in database.execute("SELECT * FROM session").fetchall():
            rows = database.execute(
                "SELECT topic, payload, number FROM message WHERE account = ? AND client = ? "
                "ORDER BY number",
                (account, client),
            )
            waiting = deque(Delivery(t, payload, n, duplicate=True) for t, payload, n in rows)
            sessions.append(cls(account, client, database, json.loads(filters), last, waiting))
        return sessions

    def qos_for(self, topic: str) -> int | None:
        granted = (qos for wanted, qos in self.filters.items() if topics.matches(wanted, topic))
        return max(granted, default=None)

    def save(self) -> None:
        self._write("REPLACE INTO session VALUES (?, ?, ?, ?)", json.dumps(self.filters), self.last)

    def erase(self) -> None:
        self._write("DELETE FROM session WHERE account = ? AND client = ?")
        self._write("DELETE FROM message WHERE account = ? AND client = ?")

    def queue(self, topic: str, payload: bytes, qos: int, *, retained: bool = False) -> None:
        if len(self.waiting) >= MAX_QUEUED or (qos == 0 and self.send is None):
            return
        if qos:
            self.last += 1
            self._write("INSERT INTO message VALUES (?, ?, ?, ?, ?)", self.last, topic, payload)
            self._write(
                "UPDATE session SET last = ?3 WHERE account = ?1 AND client = ?2", self.last
            )
        self.waiting.append(Delivery(topic, payload, self.last if qos else 0, retained))

    def flush(self) -> None:
        while self.send and self.waiting and len(self.in_flight) < MAX_IN_FLIGHT:
            delivery = self.waiting.popleft()
            if delivery.number:
                self.in_flight[delivery.packet_id] = delivery
            self.send(delivery)

    def acknowledge(self, packet_id: int) -> None:
        if delivery := self.in_flight.pop(packet_id, None):
            self._write(
                "DELETE FROM message WHERE account = ? AND client = ? AND number = ?",
                delivery.number,
            )

    def go_offline(self) -> None:
        self.send = None
        self.waiting.extendleft(
            replace(delivery, duplicate=True) for delivery in reversed(self.in_flight.values())
        )
        self.in_flight.clear()

    def _write(self, statement: str, *values: object) -> None:
        if self.database:
            self.database.execute(statement, (self.account, self.client, *values))
