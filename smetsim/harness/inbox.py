"""What a party receives, and which command each answer belongs to."""

import json
import logging
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from smetsim.harness.alerts import DUIS_ONLY, DeviceAlert, from_duis, from_error, name_of_dcc_alert
from smetsim.harness.awaiting import AlertQueue, Heard
from smetsim.harness.credentials import Credentials
from smetsim.harness.duis import DuisMessage
from smetsim.harness.errors import CommandFailedError, DccError
from smetsim.harness.exchange import Exchange
from smetsim.harness.watching import Watch
from smetsim_core.durations import Duration
from smetsim_core.errors import SmetsimError, WireError
from smetsim_core.gbcs import catalogue
from smetsim_core.gbcs.alerts import REFUSALS, Unsupported
from smetsim_core.gbcs.envelope import Kind, Message

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Shared:
    """What a harness keeps for all of its parties."""

    watch: Watch
    alerts: AlertQueue
    wait_for_alert: Callable[[int | str, str | None, str | None, Duration], Awaitable[Any]]


class Inbox:
    """`requested` has the exchange of each Service Request, by the request's counter."""

    def __init__(self, party: str, credentials: Credentials, shared: Shared) -> None:
        self._party = party
        self._shared = shared
        self.errors: list[dict[str, Any]] = []
        self.replies: list[dict[str, Any]] = []
        self.dcc_alerts: list[dict[str, Any]] = []
        self.duis: list[DuisMessage] = []
        self.requested: dict[int, Exchange[Any]] = {}
        self.scheduled: dict[int, list[Exchange[Any]]] = {}
        self._credentials = credentials
        self._alerts: list[Message] = []
        self._open: dict[Exchange[Any], int] = {}
        """Each unanswered command's place in the order of sending, or 0 once it is known lost."""
        self._refusals_at: dict[str, int] = {}
        self._sent = 0

    @property
    def alerts(self) -> list[DeviceAlert]:
        """Those that verify. They are checked only now, as a key may come after its first use."""
        return list(filter(None, map(self._read_alert, self._alerts)))

    def expect(self, command: Message) -> Exchange[Any]:
        for earlier in self._matching(command.target, command.counter, command.code):
            if earlier._is_lost():
                self._open[earlier] = 0
        exchange = self._exchange(command)
        self._credentials.note(command.target)
        self._sent += 1
        self._open[exchange] = self._sent
        return exchange

    def receive(self, topic: str, payload: bytes) -> None:
        if topic == "gbcs/inbox":
            try:
                self._on_gbcs(Message.decode(payload))
            except WireError as error:
                _log.warning("a GBCS message is malformed, and is ignored: %s", error)
        elif topic == "service/inbox":
            self._on_reply(json.loads(payload))
        elif topic == "duis/inbox":
            self._on_duis(DuisMessage(payload))
        elif topic == "errors":
            self._on_error(json.loads(payload))

    def _exchange(self, command: Message) -> Exchange[Any]:
        return Exchange(command, self._credentials.read_response, self._shared.watch)

    def _read_alert(self, message: Message) -> DeviceAlert | None:
        if not self._verifies(message):
            return None
        alert = self._credentials.read_alert(message)
        facts = (alert.code, alert.time, alert.time_status, alert.detail)
        return DeviceAlert(message.originator, *facts, message)

    def _on_duis(self, message: DuisMessage) -> None:
        self.duis.append(message)
        if b"DCCAlertCode" in message.xml and message.code in DUIS_ONLY:
            alert = from_duis(message)
            self._on_dcc_alert(alert, alert["request"].rpartition(":")[2])

    def _on_dcc_alert(self, alert: dict[str, Any], counter: str = "") -> None:
        """A time-out of a DUIS request comes in DUIS and on `errors`, with the same `counter`."""
        device, code = alert["device"], alert["code"]
        source = (self._party, device, alert["time"], counter) if counter else object()
        heard = Heard(self._party, device, code, source, lambda: alert)
        self._shared.alerts.add(heard)

    def _verifies(self, alert: Message) -> bool:
        try:
            self._credentials.verify(alert)
        except SmetsimError as error:
            _log.warning("an alert is ignored: %s", error)
            return False
        return True

    def _on_gbcs(self, message: Message) -> None:
        self._credentials.note(message.originator)
        if message.kind is Kind.RESPONSE:
            self._on_response(message)
            return
        alert = catalogue.read_alert(message)
        self._alerts.append(message)
        read = partial(self._read_alert, message)
        self._shared.alerts.add(Heard(self._party, message.originator, alert.code, message, read))
        if alert.code in REFUSALS:
            self._refusals_at[message.originator] = self._sent
        elif isinstance(alert.detail, Unsupported) and self._verifies(message):
            named = alert.detail
            if exchange := self._close(message.originator, named.counter, named.message_code):
                name = catalogue.name_of(named.message_code)
                exchange.error = CommandFailedError(f"{message.originator} does not support {name}")

    def _on_response(self, response: Message) -> None:
        if exchange := self._close(response.originator, response.counter, response.code):
            exchange.response = response

    def _on_reply(self, reply: dict[str, Any]) -> None:
        if reply["type"] == "dcc_alert":
            reply["name"] = name_of_dcc_alert(reply["code"])
            self.dcc_alerts.append(reply)
            self._on_dcc_alert(reply)
            return
        self.replies.append(reply)
        if reply["type"] not in ("sent", "local_command", "response"):
            return
        octets = bytes.fromhex(reply["gbcs"])
        message = Message.decode(octets)
        if reply["schedule"] is not None:
            self._on_scheduled(self.scheduled.setdefault(reply["schedule"], []), message)
            return
        if reply["type"] == "response":
            self._credentials.note(message.originator)
            exchange = self.requested.get(reply["counter"])
            if exchange and exchange.command.counter == message.counter:
                exchange.response = message
                self._open.pop(exchange, None)
            return
        signed = message.signed_part()
        ours = (e for e in reversed(self._open) if e.command.signed_part() == signed)
        exchange = next(ours, None) or self._exchange(message)
        exchange.for_hht = octets if reply["type"] == "local_command" else None
        self.requested[reply["counter"]] = exchange

    def _on_scheduled(self, runs: list[Exchange[Any]], message: Message) -> None:
        if message.kind is Kind.COMMAND:
            runs.append(self._exchange(message))
            return
        self._credentials.note(message.originator)
        for exchange in runs:
            if exchange.command.counter == message.counter:
                exchange.response = message

    def _on_error(self, problem: dict[str, Any]) -> None:
        self.errors.append(problem)
        counter, target, lost = problem["counter"], problem.get("target"), problem["code"][0] == "N"
        if problem["code"] in DUIS_ONLY:
            self._on_dcc_alert(from_error(problem), str(problem["counter"]))
        exchange = self._close(target, counter, newest=not lost)
        if exchange is None and lost:
            exchange = self.requested.get(counter)
        if exchange and not exchange.done:
            exchange.error = DccError.of(problem)

    def _matching(
        self, target: str | None, counter: int | None, code: int | None
    ) -> list[Exchange[Any]]:
        return [
            exchange
            for exchange in self._open
            if exchange.command.counter == counter
            and target in (None, exchange.command.target)
            and code in (None, exchange.command.code)
        ]

    def _close(
        self, target: str | None, counter: int | None, code: int | None = None, newest: bool = False
    ) -> Exchange[Any] | None:
        """Of two commands with one counter, take the older, unless it is lost or was refused."""
        matching = self._matching(target, counter, code)
        if not matching:
            return None
        refused_up_to = self._refusals_at.get(target or "", 0)
        live = [exchange for exchange in matching if self._open[exchange] > refused_up_to]
        exchange = live[0] if live and not newest else matching[-1]
        del self._open[exchange]
        return exchange
