"""One home as the console knows it: what it has heard of it, and its means to act on it."""

import json
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING

import cbor2

from smetsim.console.acting.journal import Journal
from smetsim.console.acting.line import Line
from smetsim.console.history import History
from smetsim.console.links import LOST, Connect, Send, new_client
from smetsim.console.view import View
from smetsim.harness.harness import Harness
from smetsim.harness.keys import KeySource
from smetsim.home.roster import Roster
from smetsim.transport.mqtt import BrokerError, Inbound
from smetsim_core import topics

if TYPE_CHECKING:
    from smetsim.console.acting.desk import Desk
    from smetsim.harness.fleet import OneHome

_PATIENCE_SECONDS = 60


class WatchedHome:
    """`send` publishes on the console's own connection, and `connect` makes another.

    It hears every client's replies, because their times show when the home is reset.
    """

    def __init__(
        self,
        send: Send,
        connect: Connect,
        keys: KeySource,
        journal: Journal,
        in_fleet: "OneHome | None" = None,
    ) -> None:
        self.journal = journal
        self.history = History()
        self._connect = connect
        self._keys = keys
        self._in_fleet = in_fleet
        self._client = new_client()
        self._reader = self._harness(send, self._client)
        self.view = View(self._reader, keys, self.history)

    @cached_property
    def desk(self) -> "Desk":
        from smetsim.console.acting.desk import Desk

        return Desk(Line(self._connect, self._harness, self._is_its_own), self.journal)

    async def reader(self) -> Harness:
        """A harness for reading the home's state. It hears nothing that the parties receive."""
        if not self._reader.roster.devices:
            self._reader.roster = Roster.described(await self._reader.control("describe"))
        return self._reader

    def hear(self, message: Inbound) -> None:
        """In a fleet, another client's reply may bear another worker's time, so it is let by."""
        kind, name, *_ = topics.levels(message.topic)
        if kind == "events":
            if self._is_its_own(message):
                self.history.add(json.loads(message.payload))
        elif self._in_fleet is None or name == self._client:
            with suppress(KeyError, TypeError, ValueError, cbor2.CBORDecodeError):
                read = json.loads if message.payload.startswith(b"{") else cbor2.loads
                self.history.note_time(read(message.payload)["result"]["now"])
            self._reader.receive(message.topic, message.payload)

    def lose_broker(self) -> None:
        self._reader.fail(BrokerError(LOST))

    @property
    def is_busy(self) -> bool:
        return "desk" in vars(self) and self.desk.is_busy

    async def close(self) -> None:
        """Let go of the broker, as the console will hear no more for this home."""
        self._reader.fail(BrokerError("the console has turned to other homes: ask again"))
        await self.desk.close()

    def _is_its_own(self, message: Inbound) -> bool:
        return self._in_fleet is None or self._in_fleet.hears(message.topic, message.payload)

    def _harness(self, send: Send, client: str) -> Harness:
        one = self._in_fleet
        send, check = (one.addressing(send), one.check_duis) if one else (send, None)
        return Harness(send, self._keys, Roster({}, {}), client, _PATIENCE_SECONDS, check)
