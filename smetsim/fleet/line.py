"""A worker's end of its connection. Nothing is acknowledged or published until it is committed."""

import asyncio
import time
from collections.abc import Callable
from functools import partial

from smetsim.fleet.store import WorkerStore
from smetsim.hosts.mqtt import Connection, Inbound
from smetsim.hosts.publisher import LEAST_GRACE, MOST_GRACE
from smetsim.storage.folder import Address
from smetsim_broker.accounts import Account

_WINDOW = 1_000


class Line(Connection):
    """Messages that come together share one call of `commit`, and are acknowledged after it."""

    def __init__(
        self,
        address: Address,
        account: Account,
        on_message: Callable[[Inbound], None],
        client_id: str,
        commit: Callable[[], None],
    ) -> None:
        super().__init__(address, account, on_message, client_id, persistent=True)
        self._commit = commit
        self._owed: list[tuple[int, int]] = []
        self._send_acknowledgement = self._client.ack
        self._client.ack = self._owe  # type: ignore[method-assign, assignment]

    def _owe(self, mid: int, qos: int) -> None:
        if qos:
            if not self._owed:
                self._loop.call_soon(self._settle)
            self._owed.append((mid, qos))

    def _settle(self) -> None:
        self._commit()
        owed, self._owed = self._owed, []
        for mid, qos in owed:
            self._send_acknowledgement(mid, qos)


class Outbox:
    """As a single home's Publisher, it lets other clients back first when the broker returns."""

    def __init__(self, store: WorkerStore, on_news: Callable[[], None]) -> None:
        self._store = store
        self._on_news = on_news
        self._connection: Connection | None = None
        self._sent = self._in_flight = 0
        self._confirmed: list[int] = []
        self._grace: asyncio.TimerHandle | None = None
        self._lost_at = time.monotonic() if store.waiting or store.outputs(0, 1) else None

    @property
    def has_room(self) -> bool:
        return self._in_flight < _WINDOW

    @property
    def busy(self) -> bool:
        return bool(self._in_flight or self._grace)

    def use(self, connection: Connection | None) -> None:
        """None when the broker has gone."""
        if self._grace:
            self._grace.cancel()
        self._connection, self._grace, self._sent, self._in_flight = None, None, 0, 0
        if connection is None:
            self._lost_at = time.monotonic()
        elif self._lost_at is None:
            self._resume(connection)
        else:
            grace = min(max(time.monotonic() - self._lost_at + 1.5, LEAST_GRACE), MOST_GRACE)
            self._grace = asyncio.get_running_loop().call_later(grace, self._resume, connection)

    def publish(self) -> None:
        if self._confirmed:
            self._store.published(self._confirmed)
            self._confirmed.clear()
        if self._connection:
            for number, topic, body in self._store.outputs(self._sent, _WINDOW - self._in_flight):
                self._sent, self._in_flight = number, self._in_flight + 1
                self._connection.send(topic, body, 1, partial(self._on_confirmed, number))

    def _resume(self, connection: Connection) -> None:
        self._connection, self._grace = connection, None
        self._on_news()

    def _on_confirmed(self, number: int) -> None:
        self._confirmed.append(number)
        self._in_flight -= 1
        self._on_news()
