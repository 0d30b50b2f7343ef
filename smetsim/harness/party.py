"""A remote party, such as a supplier, as a harness plays it."""

import json
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any

from smetsim.harness.credentials import Credentials
from smetsim.harness.errors import CommandFailedError, CorrelationError, DccError
from smetsim.harness.exchange import Exchange
from smetsim.harness.keys import KeySource
from smetsim_core import topics
from smetsim_core.documents import plain
from smetsim_core.gbcs import alerts, catalogue, protection
from smetsim_core.gbcs.alerts import Code
from smetsim_core.gbcs.date_time import TimeStatus
from smetsim_core.gbcs.envelope import Kind, Message
from smetsim_core.gbcs.forms.form import Request, Result
from smetsim_core.gbcs.use_case import UseCase
from smetsim_core.gbcs.use_cases.set_clock import SET_CLOCK, ClockReport, SetClock
from smetsim_core.services.requests import ServiceRequest, SynchroniseClock

if TYPE_CHECKING:
    from smetsim.harness.harness import Harness

_REFUSALS = (Code.INTEGRITY_CHECK_FAILED, Code.NO_AUTHORITY, Code.AUTHENTICATION_FAILED)


@dataclass(frozen=True)
class DeviceAlert:
    """An alert whose signature or MAC has been verified."""

    device: str
    code: int
    time: datetime
    time_status: TimeStatus | None
    detail: Any
    message: Message


class Party:
    """Its methods return when the home has settled. None of them moves a manual clock."""

    def __init__(self, harness: "Harness", party: str, keys: KeySource) -> None:
        self.id = party
        self.errors: list[dict[str, Any]] = []
        self.notices: list[dict[str, Any]] = []
        self._harness = harness
        self._credentials = Credentials(party, keys)
        self._alerts: list[Message] = []
        self._open: dict[Exchange[Any], int] = {}
        self._refusals_at: dict[str, int] = {}
        self._sent = 0
        self._counter = 0

    @property
    def alerts(self) -> list[DeviceAlert]:
        """Every alert that this party has had since the harness connected."""
        found = []
        for message in self._alerts:
            self._credentials.verify(message)
            alert = alerts.read_alert(message)
            facts = (alert.code, alert.time, alert.time_status, alert.detail)
            found.append(DeviceAlert(message.originator, *facts, message))
        return found

    async def next_counter(self) -> int:
        """One above any that this party has used, in this harness or another."""
        seen = (await self._harness.inspect("dcc"))["counters"][self.id]
        self._counter = max(self._counter, seen) + 1
        return self._counter

    async def set_clock(
        self, meter: str, tolerance: int, *, current_time: datetime | None = None
    ) -> Exchange[ClockReport]:
        """All of Set Clock: request, Pre-Command, correlation, signature and sending."""
        target = self._harness.roster.device(meter)
        window = SetClock.within(current_time or await self._harness.now(), tolerance)
        request = SynchroniseClock(
            counter=await self.next_counter(),
            target=target,
            current_time=window.start,
            tolerance=tolerance,
        )
        pre_command = Message.decode(bytes.fromhex((await self.request(request))["gbcs"]))
        case = SET_CLOCK[self._harness.roster.type_of(target)]
        self.correlate(pre_command, case, target, window, request.counter)
        return await self.send(self.sign(pre_command))

    async def command(
        self,
        case: UseCase[Request, Result],
        device: str,
        request: Request | None = None,
        *,
        counter: int | None = None,
    ) -> Exchange[Result]:
        """Build a command, sign it if it is critical, and send it."""
        counter = await self.next_counter() if counter is None else counter
        message = self.build(case, device, request, counter)
        return await self.send(self.sign(message) if case.needs_signature(message) else message)

    def build(
        self, case: UseCase[Request, Any], device: str, request: Request | None, counter: int
    ) -> Message:
        """A Pre-Command. With no `request` it has the use case's default arguments."""
        arguments = case.payload.request() if request is None else request
        return case.pre_command(arguments, self.id, self._harness.roster.device(device), counter)

    def correlate(
        self,
        pre_command: Message,
        case: UseCase[Request, Any],
        device: str,
        request: Request,
        counter: int,
    ) -> None:
        """Raise unless a Pre-Command says exactly what was asked for, and so is safe to sign."""
        if pre_command.signed_part() != self.build(case, device, request, counter).signed_part():
            raise CorrelationError(
                f"the Pre-Command is not {case.name} for {device} with {request}"
            )

    def sign(self, message: Message) -> Message:
        return self._credentials.sign(message)

    def add_mac(self, message: Message) -> Message:
        """As the ACB: the DCC passes such a command on unchecked, to the device's own checks."""
        return protection.with_mac(message, self._credentials.secret_with(message.target))

    async def send(self, message: Message) -> Exchange[Any]:
        exchange = Exchange(message, self._credentials.read_response)
        self._sent += 1
        self._open[exchange] = self._sent
        await self._harness.publish(topics.party(self.id, "gbcs/send"), message.encode())
        return exchange

    async def request(self, request: ServiceRequest) -> dict[str, Any]:
        """Send a Service Request and return the DCC's reply, or raise its refusal."""
        errors, notices = len(self.errors), len(self.notices)
        payload = json.dumps(plain(request)).encode()
        await self._harness.publish(topics.party(self.id, "service/send"), payload)
        for reply in self.notices[notices:]:
            if reply.get("counter") == request.counter:
                return reply
        problem = next(e for e in self.errors[errors:] if e["counter"] == request.counter)
        raise DccError(problem["code"], problem["error"])

    def receive(self, topic: str, payload: bytes) -> None:
        if topic == "gbcs/inbox":
            self._on_gbcs(Message.decode(payload))
        elif topic == "service/inbox":
            self.notices.append(json.loads(payload))
        elif topic == "errors":
            problem = json.loads(payload)
            self.errors.append(problem)
            refused = problem["code"][0] != "N"
            if exchange := self._close(problem.get("target"), problem["counter"], newest=refused):
                exchange.error = DccError(problem["code"], problem["error"])

    def _on_gbcs(self, message: Message) -> None:
        if message.kind is Kind.RESPONSE:
            if exchange := self._close(message.originator, message.counter, message.code):
                exchange.response = message
            return
        self._alerts.append(message)
        alert = alerts.read_alert(message)
        if alert.code in _REFUSALS:
            self._refusals_at[message.originator] = self._sent
        elif alert.code == Code.NOT_SUPPORTED:
            named = alert.detail
            if exchange := self._close(message.originator, named.counter, named.message_code):
                name = catalogue.name_of(named.message_code)
                exchange.error = CommandFailedError(f"{message.originator} does not support {name}")

    def _close(
        self, target: str | None, counter: int | None, code: int | None = None, newest: bool = False
    ) -> Exchange[Any] | None:
        """Of two commands with one counter, take the older, unless it may have been refused."""
        matching = [
            exchange
            for exchange in self._open
            if exchange.command.counter == counter
            and target in (None, exchange.command.target)
            and code in (None, exchange.command.code)
        ]
        if not matching:
            return None
        refused_up_to = self._refusals_at.get(target or "", 0)
        live = [exchange for exchange in matching if self._open[exchange] > refused_up_to]
        exchange = live[0] if live and not newest else matching[-1]
        del self._open[exchange]
        return exchange
