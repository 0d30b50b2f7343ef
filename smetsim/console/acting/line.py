"""A harness that hears the parties' inboxes, on a connection of its own."""

import asyncio
from collections.abc import Callable

from smetsim.console.links import LOST, Connect, Send, new_client
from smetsim.harness.harness import Harness
from smetsim.home.roster import Roster
from smetsim.transport.mqtt import BrokerError, Connection, Inbound
from smetsim_core import topics

MAX_HEARD = 50_000
"""The messages that the console keeps while its requests wait. Then it stops following them."""


class Line:
    """The connection is open only from `open` to `close`, so an idle console costs a home little.

    The harness outlives the connection, as it knows which top-up codes it has issued. It keeps all
    that it hears, so once it is `full` it hears no more, and `renew` replaces it.
    """

    def __init__(
        self,
        connect: Connect,
        make: Callable[[Send, str], Harness],
        is_its_own: Callable[[Inbound], bool],
    ) -> None:
        self.duis_sent: list[bytes] = []
        self.in_use = False
        """Whether an action is running, which must hear everything."""
        self._connect = connect
        self._make = make
        self._is_its_own = is_its_own
        self._connection: Connection | None = None
        self._watcher: asyncio.Task[None] | None = None
        self._client = new_client()
        self.renew()

    @property
    def is_open(self) -> bool:
        return self._watcher is not None and not self._watcher.done()

    @property
    def full(self) -> bool:
        return self._heard >= MAX_HEARD

    def renew(self) -> None:
        self.harness = self._make(self._send, self._client)
        self._heard = 0

    async def open(self) -> None:
        if not self.is_open:
            await self.close()
            self._connection = self._connect(self._receive, self._client)
            filters = [topics.party("+", rest) for rest in ("+/inbox", "errors")]
            filters += [topics.event("+", "+"), topics.control(self._client, "reply")]
            await self._connection.open([(topic, 1) for topic in filters])
            self._watcher = asyncio.create_task(self._watch(self._connection))
        if not self.harness.roster.devices:
            self.harness.roster = Roster.described(await self.harness.control("describe"))

    async def close(self) -> None:
        connection, watcher = self._connection, self._watcher
        self._connection = self._watcher = None
        if watcher:
            watcher.cancel()
        if connection:
            await connection.close()

    async def _watch(self, connection: Connection) -> None:
        await connection.wait_closed()
        self.harness.fail(BrokerError(LOST))

    def _send(self, topic: str, payload: bytes) -> None:
        if self._connection is None or not self.is_open:
            raise BrokerError(LOST)
        if topic.endswith("/duis/send"):
            self.duis_sent.append(payload)
        self._connection.send(topic, payload, 1)

    def _receive(self, message: Inbound) -> None:
        is_reply = topics.levels(message.topic)[0] == "control"
        if is_reply or (self._is_its_own(message) and (self.in_use or not self.full)):
            self._heard += not is_reply
            self.harness.receive(message.topic, message.payload)
