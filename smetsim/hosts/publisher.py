"""Gets the home's committed outputs to the broker, in order, across restarts of either end."""

import asyncio
import time
from collections import deque
from functools import partial

from smetsim.hosts.mqtt import Connection
from smetsim.storage.conductor_store import ConductorStore

LEAST_GRACE, MOST_GRACE = 2.5, 30.0
"""Seconds to hold outputs after the broker comes back, so that other clients are back first.

A client that doubles its wait at each try is back within the outage's length, and a second.
"""

_WINDOW = 200


class Publisher:
    def __init__(self, store: ConductorStore, *, interrupted: bool) -> None:
        """After a crash with work in hand, the broker may have gone too."""
        self.has_room = asyncio.Event()
        self._store = store
        self._connection: Connection | None = None
        self._waiting: deque[tuple[int, str, bytes]] = deque()
        self._in_flight = 0
        self._grace: asyncio.TimerHandle | None = None
        self._lost_at = time.monotonic() if interrupted else None

    def add(self, rows: list[tuple[int, str, bytes]]) -> None:
        self._waiting.extend(rows)
        self._flush()

    def connected(self, connection: Connection) -> None:
        if self._lost_at is not None:
            grace = min(max(time.monotonic() - self._lost_at + 1.5, LEAST_GRACE), MOST_GRACE)
            self._grace = asyncio.get_running_loop().call_later(grace, self._resume, connection)
        else:
            self._resume(connection)

    def disconnected(self) -> None:
        self._connection, self._lost_at = None, time.monotonic()
        if self._grace:
            self._grace.cancel()

    def _resume(self, connection: Connection) -> None:
        self._connection, self._in_flight = connection, 0
        self._waiting = deque(self._store.unpublished())
        self._flush()

    def _flush(self) -> None:
        while self._connection and self._waiting and self._in_flight < _WINDOW:
            number, topic, payload = self._waiting.popleft()
            self._in_flight += 1
            self._connection.send(topic, payload, 1, partial(self._confirmed, number))
        if len(self._waiting) < _WINDOW:
            self.has_room.set()
        else:
            self.has_room.clear()

    def _confirmed(self, number: int) -> None:
        self._store.published(number)
        self._in_flight -= 1
        self._flush()
