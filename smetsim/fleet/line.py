"""A worker's end of its connection. Nothing is acknowledged or published until it is committed."""

import asyncio
import struct
import time
from collections.abc import Callable
from typing import Any

from paho.mqtt.enums import MessageType, MQTTErrorCode

from smetsim.fleet.store import Row, WorkerStore
from smetsim.hosts.mqtt import Connection, Inbound
from smetsim.hosts.publisher import LEAST_GRACE, MOST_GRACE
from smetsim.storage.folder import Address
from smetsim_broker.accounts import Account

_WINDOW = 1_000
_PUBLISH_AT_QOS_1 = MessageType.PUBLISH | 0x02
_SHORT = struct.Struct(">H")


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
        self._rows: dict[int, int] = {}
        self._confirm_row: Callable[[int], None]
        self._handle_acknowledgement = self._client._handle_pubackcomp
        self._client._handle_pubackcomp = self._on_acknowledged  # type: ignore[method-assign, assignment]

    def send_rows(self, rows: list[Row], confirm: Callable[[int], None]) -> None:
        """As `send` at QoS 1, in one write. paho keeps no copy, as the store has them."""
        packets, self._confirm_row = bytearray(), confirm
        for number, topic, payload in rows:
            name, mid = topic.encode(), self._client._mid_generate()
            self._rows[mid] = number
            packets.append(_PUBLISH_AT_QOS_1)
            self._client._pack_remaining_length(packets, len(name) + len(payload) + 4)
            packets += b"".join((_SHORT.pack(len(name)), name, _SHORT.pack(mid), payload))
        if rows:
            self._client._packet_queue(MessageType.PUBLISH, packets, 0, 1)

    def _on_acknowledged(self, kind: Any) -> MQTTErrorCode:
        number = self._rows.pop(int.from_bytes(self._client._in_packet["packet"]), None)
        if number is None:
            return self._handle_acknowledgement(kind)
        self._confirm_row(number)
        return MQTTErrorCode.MQTT_ERR_SUCCESS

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
        self._connection: Line | None = None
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

    def use(self, connection: Line | None) -> None:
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
        if self._connection and (
            rows := self._store.outputs(self._sent, _WINDOW - self._in_flight)
        ):
            self._sent, self._in_flight = rows[-1][0], self._in_flight + len(rows)
            self._connection.send_rows(rows, self._on_confirmed)

    def _resume(self, connection: Line) -> None:
        self._connection, self._grace = connection, None
        self._on_news()

    def _on_confirmed(self, number: int) -> None:
        self._confirmed.append(number)
        self._in_flight -= 1
        self._on_news()
