"""MQTT sessions: a client's subscriptions, and the messages that it has not yet acknowledged."""

import json
import sqlite3
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from smetsim_core import limits, topics

MAX_IN_FLIGHT = 1_000
MAX_QUEUED = 50_000
"""A subscriber this far behind loses new messages. It is less than the 65,535 packet IDs."""

_OVERHEAD = 256
"""Roughly what a message costs to hold, besides its topic and payload."""

SCHEMA = """
CREATE TABLE session (account TEXT, client TEXT, filters TEXT, last INTEGER,
                      PRIMARY KEY (account, client)) WITHOUT ROWID;
CREATE TABLE message (account TEXT, client TEXT, number INTEGER, topic TEXT, payload BLOB,
                      PRIMARY KEY (account, client, number));
CREATE TABLE taken (number INTEGER PRIMARY KEY, digest BLOB NOT NULL);
"""


def cost(topic: str, payload: bytes) -> int:
    return len(topic) + len(payload) + _OVERHEAD


@dataclass
class Tally:
    """The octets that some sessions hold between them."""

    octets: int = 0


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


@dataclass(eq=False)
class Session:
    """With a `database` it is persistent: each change is written there, for its owner to commit.

    `octets` is what it holds. Of that, `unsent` waits in its connection, which `cut` ends.
    """

    account: str
    client: str
    database: sqlite3.Connection | None
    filters: dict[str, int] = field(default_factory=dict)
    last: int = 0
    waiting: deque[Delivery] = field(default_factory=deque)
    in_flight: dict[int, Delivery] = field(default_factory=dict)
    send: Callable[[Delivery], None] | None = None
    cut: Callable[[], None] | None = None
    octets: int = 0
    unsent: int = 0
    tally: Tally = field(default_factory=Tally)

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

    def count_in(self, tally: Tally) -> None:
        self.tally = tally
        self._charge(sum(cost(held.topic, held.payload) for held in self.waiting))

    def may_add(self, topic_filter: str) -> bool:
        filters = {*self.filters, topic_filter}
        few = len(filters) <= limits.MAX_FILTERS
        return few and sum(map(len, filters)) <= limits.MAX_FILTER_TEXT

    def qos_for(self, topic: str) -> int | None:
        granted = (qos for wanted, qos in self.filters.items() if topics.matches(wanted, topic))
        return max(granted, default=None)

    def save(self) -> None:
        self._write("REPLACE INTO session VALUES (?, ?, ?, ?)", json.dumps(self.filters), self.last)

    def erase(self) -> None:
        self._write("DELETE FROM session WHERE account = ? AND client = ?")
        self._write("DELETE FROM message WHERE account = ? AND client = ?")
        self.waiting.clear()
        self._charge(-self.octets)

    def has_room(self, octets: int) -> bool:
        fits = self.octets + octets <= limits.MAX_QUEUED_OCTETS or not self.octets
        return fits and len(self.waiting) < MAX_QUEUED

    def queue(self, topic: str, payload: bytes, qos: int, *, retained: bool = False) -> None:
        if qos == 0 and self.send is None:
            return
        self._charge(cost(topic, payload))
        if qos:
            self.last += 1
            self._write("INSERT INTO message VALUES (?, ?, ?, ?, ?)", self.last, topic, payload)
            self._write(
                "UPDATE session SET last = ?3 WHERE account = ?1 AND client = ?2", self.last
            )
        self.waiting.append(Delivery(topic, payload, self.last if qos else 0, retained))

    def flush(self) -> None:
        in_flight = self.in_flight
        while self.send and self.waiting and not self.unsent and len(in_flight) < MAX_IN_FLIGHT:
            delivery = self.waiting.popleft()
            if delivery.number:
                in_flight[delivery.packet_id] = delivery
            else:
                self._charge(-cost(delivery.topic, delivery.payload))
            self.send(delivery)

    def note_unsent(self, octets: int) -> None:
        """Nothing more is sent until this is 0 again."""
        self._charge(octets - self.unsent)
        self.unsent = octets

    def acknowledge(self, packet_id: int) -> None:
        if delivery := self.in_flight.pop(packet_id, None):
            self._charge(-cost(delivery.topic, delivery.payload))
            self._write(
                "DELETE FROM message WHERE account = ? AND client = ? AND number = ?",
                delivery.number,
            )

    def go_offline(self) -> None:
        self.send = self.cut = None
        self.note_unsent(0)
        self.waiting.extendleft(
            replace(delivery, duplicate=True) for delivery in reversed(self.in_flight.values())
        )
        self.in_flight.clear()

    def _charge(self, octets: int) -> None:
        self.octets += octets
        self.tally.octets += octets

    def _write(self, statement: str, *values: object) -> None:
        if self.database:
            self.database.execute(statement, (self.account, self.client, *values))
