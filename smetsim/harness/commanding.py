"""The half of a party that builds, signs and sends GBCS commands."""

from pathlib import Path
from typing import Any

from smetsim.harness import counters
from smetsim.harness.arguments import request_for
from smetsim.harness.credentials import Credentials
from smetsim.harness.drafting import Home
from smetsim.harness.errors import CorrelationError
from smetsim.harness.exchange import Exchange
from smetsim.harness.inbox import Inbox, Shared
from smetsim.harness.keys import KeyFolder, KeySource
from smetsim.harness.watching import deferred
from smetsim_core import topics
from smetsim_core.gbcs import protection
from smetsim_core.gbcs.envelope import Message
from smetsim_core.gbcs.forms.form import Request, Result
from smetsim_core.gbcs.use_case import UseCase
from smetsim_core.ids import DeviceType, Role


class Commander:
    """The part of `Party` that deals in GBCS commands, with no Service Request."""

    id: str
    """The party's ID, as 16 hex digits."""

    def __init__(self, harness: Home, party: str, keys: KeySource, shared: Shared) -> None:
        self.id = party
        self._harness = harness
        self._keys = keys
        self._shared = shared
        self._credentials = Credentials(party, keys)
        self._inbox = Inbox(party, self._credentials, shared)
        self._counter = 0

    def use_keys(self, folder: str | Path) -> None:
        """Sign and decrypt with the private keys in another folder, as after new credentials."""
        self._credentials.use(KeyFolder(Path(folder)))

    async def next_counter(self, at_least: int = 0) -> int:
        """Return a counter above any that this party has used, in this harness or in another.

        It is never less than `at_least`.
        """
        seen = (await self._harness.control("inspect", device="dcc", brief=True))["counters"][
            self.id
        ]
        self._counter = counters.after(max(self._counter, seen, at_least - 1))
        return self._counter

    # What correlation needs to know of devices

    def type_of(self, device: str) -> DeviceType:
        """Return the type of a device, such as `DeviceType.ESME`."""
        return self._harness.roster.type_of(self._harness.roster.device(device))

    def agreement_certificate(self, device: str) -> bytes:
        """Return the key-agreement certificate of the device with that ID, as DER."""
        return self._keys.certificate(device, "ka")

    # GBCS

    async def command(
        self,
        case: UseCase[Request, Result],
        device: str,
        request: Request | None = None,
        *,
        counter: int | None = None,
    ) -> Exchange[Result]:
        """Build a GBCS command, sign it if it is critical, send it, and return the exchange.

        `case` is a use case from `smetsim.gbcs`, and `request` has its arguments, if it needs any.
        The `counter` is the party's next one by default.
        """
        counter = await self.next_counter() if counter is None else counter
        message = self.build(case, device, request, counter)
        return await self.send(self.sign(message) if case.needs_signature(message) else message)

    def build(
        self, case: UseCase[Request, Any], device: str, request: Request | None, counter: int
    ) -> Message:
        """Return an unsigned Pre-Command for a use case, without sending it.

        With no `request`, it has the use case's default arguments.
        """
        arguments, counter = request_for(case, request), counters.checked(counter)
        return case.pre_command(arguments, self.id, self._harness.roster.device(device), counter)

    def correlate(
        self,
        pre_command: Message,
        case: UseCase[Request, Any],
        device: str,
        request: Request,
        counter: int,
    ) -> None:
        """Raise CorrelationError unless a Pre-Command is exactly what was asked for."""
        if pre_command.signed_part() != self.build(case, device, request, counter).signed_part():
            raise CorrelationError(f"the Pre-Command is not the {case.name} that was asked for")

    def sign(self, message: Message) -> Message:
        """Return the message with this party's signature."""
        return self._credentials.sign(message)

    def add_mac(self, message: Message) -> Message:
        """Return the message with a MAC, which is for the party "acb" to do.

        The DCC passes such a command on unchecked, so it meets the device's own checks.
        """
        return protection.with_mac(message, self._credentials.secret_with(message.target))

    async def send(self, message: Message) -> Exchange[Any]:
        """Send a GBCS message exactly as it is, and return its exchange."""
        exchange = self._inbox.expect(message)
        with deferred():
            await self._harness.publish(topics.party(self.id, "gbcs/send"), message.encode())
        return await self._watched(exchange)

    async def _watched(self, exchange: Exchange[Any]) -> Exchange[Any]:
        if not exchange.done:
            await self._check_counter(exchange.command)
            await self._shared.watch.refresh(exchange.command.target)
        return exchange

    async def _check_counter(self, command: Message) -> None:
        """Only one that the party chose, as a caller's own may be meant as a replay."""
        if (command.originator, command.counter) == (self.id, self._counter):
            await counters.check_not_overtaken(self._harness, self._role, command)

    @property
    def _role(self) -> Role:
        return self._harness.roster.role_of(self.id)
