"""A connection for one piece of work on many homes."""

import asyncio
from collections.abc import AsyncIterator, Awaitable
from contextlib import asynccontextmanager
from typing import TypeVar

from smetsim.console.links import LOST, Connect, new_client
from smetsim.harness.fleet import FleetKeys, OneHome
from smetsim.harness.harness import Harness
from smetsim.transport.mqtt import BrokerError, Inbound
from smetsim_core import topics

T = TypeVar("T")


class FleetLink:
    """The console's own connection may drop a reply in a flood of events. This one hears no events.

    It has one harness at a time. None has a time limit, as the work grows with the fleet, and the
    workers answer for a shard that is silent.
    """

    def __init__(self, connect: Connect, keys: FleetKeys) -> None:
        self._keys = keys
        self._client = new_client()
        self._connection = connect(self._receive, self._client)
        self._harness: Harness | None = None
        self._one: OneHome | None = None

    @asynccontextmanager
    async def opened(self, *, as_parties: bool = False) -> AsyncIterator["FleetLink"]:
        """With `as_parties`, it also hears the DCC's answers to DUIS."""
        filters = [topics.control(self._client, "reply")]
        filters += [topics.party("+", "duis/inbox"), topics.party("+", "errors")] * as_parties
        try:
            await self._connection.open([(topic, 1) for topic in filters])
            yield self
        finally:
            await self._connection.close()

    async def run(self, work: Awaitable[T]) -> T:
        """Wait for a harness's work, or raise if the broker goes first."""
        task = asyncio.ensure_future(work)
        lost = asyncio.ensure_future(self._connection.wait_closed())
        try:
            await asyncio.wait((task, lost), return_when=asyncio.FIRST_COMPLETED)
            if not task.done():
                raise BrokerError(LOST)
            return task.result()
        finally:
            task.cancel()
            lost.cancel()

    def whole(self) -> Harness:
        """A harness whose control requests name no home."""
        self._one = None
        self._harness = Harness(self._send, self._keys, self._keys.plan.roster(0), self._client)
        return self._harness

    def at(self, home: int) -> Harness:
        plan = self._keys.plan
        self._one = one = OneHome(plan, home)
        send = one.addressing(self._send)
        self._harness = Harness(send, self._keys, plan.roster(home), self._client)
        return self._harness

    def _send(self, topic: str, payload: bytes) -> None:
        self._connection.send(topic, payload, 1)

    def _receive(self, message: Inbound) -> None:
        topic, payload = message.topic, message.payload
        if self._harness and (self._one is None or self._one.hears(topic, payload)):
            self._harness.receive(topic, payload)
