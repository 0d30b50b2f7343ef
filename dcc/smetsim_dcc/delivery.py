"""Commands on their way to devices. Each ends in a response or in a report of why there is none."""

from msgspec import Struct

from smetsim_core import assumptions, limits, utc
from smetsim_core.gbcs import alerts, catalogue
from smetsim_core.gbcs.envelope import Kind, Message
from smetsim_core.kernel.frame import WAN
from smetsim_core.kernel.node import Context
from smetsim_core.kernel.wan_frames import Downlink, Undelivered, Uplink
from smetsim_dcc.inventory import Inventory
from smetsim_dcc.parties import Parties
from smetsim_dcc.refusal import Reason, RefusedError


class Outstanding(Struct, array_like=True):
    reference: int
    originator: str
    target: str
    counter: int
    code: int
    give_up: int


class DeliveryState(Struct):
    timeout: int
    wan_latency: int
    sent: int = 0
    outstanding: list[Outstanding] = []


class Delivery:
    def __init__(
        self, state: DeliveryState, context: Context, inventory: Inventory, parties: Parties
    ) -> None:
        self._state = state
        self._context = context
        self._inventory = inventory
        self._parties = parties
        self._timer = context.timer("no_response", self._give_up)
        context.on(Uplink, self._on_uplink)
        context.on(Undelivered, self._on_undelivered)

    def check_room(self) -> None:
        if len(self._state.outstanding) >= limits.MAX_OUTSTANDING_COMMANDS:
            most = limits.MAX_OUTSTANDING_COMMANDS
            raise RefusedError(Reason.LIMIT, f"{most} commands already await a response")

    def send(self, command: Message) -> None:
        state, octets = self._state, command.encode()
        hub = self._inventory.device(command.target).hub
        state.sent += 1
        expires = self._context.now + state.timeout
        give_up = expires + state.wan_latency + assumptions.RESPONSE_GRACE
        named = (command.originator, command.target, command.counter, command.code)
        state.outstanding.append(Outstanding(state.sent, *named, give_up))
        self._trace(command, octets)
        self._context.send(WAN, Downlink(state.sent, hub, command.target, octets, expires))
        self._give_up()

    def note_counter(self, party: str, counter: int) -> None:
        """Counters near the top are left out, so that a test of the limit leaves room above."""
        known = self._inventory.parties.get(party)
        if known and known.counter < counter < 2**63:
            known.counter = counter

    def _on_uplink(self, frame: Uplink) -> None:
        message = Message.decode(frame.message)
        self._trace(message, frame.message)
        self._parties.pass_on(message, frame.message)
        if answered := _answers(message):
            self.note_counter(message.target, answered[0])
            wanted = (message.target, message.originator, *answered)
            for command in self._state.outstanding:
                if (command.originator, command.target, command.counter, command.code) == wanted:
                    self._close(command)
                    break

    def _on_undelivered(self, frame: Undelivered) -> None:
        for command in self._state.outstanding:
            if command.reference == frame.reference:
                text = f"not delivered to {command.target}: {frame.reason}"
                self._report(command, Reason.NOT_DELIVERED, text)
                self._close(command)
                break

    def _close(self, command: Outstanding) -> None:
        self._state.outstanding.remove(command)
        self._give_up()

    def _give_up(self) -> None:
        outstanding = self._state.outstanding
        while outstanding and outstanding[0].give_up <= self._context.now:
            command = outstanding.pop(0)
            waited = self._state.timeout // utc.SECOND
            text = f"no response from {command.target} within the time-out of {waited} seconds"
            self._report(command, Reason.NO_RESPONSE, text)
        self._timer.set(outstanding[0].give_up if outstanding else None)

    def _report(self, command: Outstanding, reason: Reason, text: str) -> None:
        named = (command.counter, command.target, command.code)
        self._parties.report(command.originator, reason, text, *named)

    def _trace(self, message: Message, octets: bytes) -> None:
        self._context.trace(
            message.kind.name.lower(),
            use_case=catalogue.name_of(message.code),
            originator=message.originator,
            target=message.target,
            counter=message.counter,
            gbcs=octets.hex(),
        )


def _answers(message: Message) -> tuple[int, int] | None:
    """The counter and message code of the command that a message answers."""
    if message.kind is Kind.RESPONSE:
        return message.counter, message.code
    if message.code == alerts.ECS100.code:
        detail = alerts.read_alert(message).detail
        return detail.counter, detail.message_code
    return None
