"""A device's end of GBCS: the one command pipeline, and the responses and alerts that it sends."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic

from msgspec import Struct, field

from smetsim_core import utc
from smetsim_core.errors import WireError
from smetsim_core.firmware import agenda
from smetsim_core.firmware.agenda import Agenda, AgendaState
from smetsim_core.firmware.behaviours import Behaviours
from smetsim_core.firmware.checks import CheckFailedError, Command, Identity, check
from smetsim_core.firmware.events import EVENTS, To
from smetsim_core.firmware.logs import Logs
from smetsim_core.firmware.time_source import Stamp, TimeSource
from smetsim_core.gbcs import alerts, catalogue, protection, versions
from smetsim_core.gbcs.alerts import AlertCase, Code
from smetsim_core.gbcs.date_time import TimeStatus
from smetsim_core.gbcs.envelope import Kind, Message, Supplementary, peek_counter
from smetsim_core.gbcs.forms.form import Empty, Failure, Request, Result
from smetsim_core.gbcs.use_case import UseCase
from smetsim_core.gbcs.use_cases import set_clock
from smetsim_core.ids import DeviceType, Role
from smetsim_core.kernel.node import Context, Facts, Signal
from smetsim_core.kernel.stimuli import Locate
from smetsim_core.kernel.whereabouts import Loss, losses_of, note_loss
from smetsim_core.smki import certificates
from smetsim_core.smki.credential import KeyUsage

_SPEAK_DLMS = (DeviceType.ESME, DeviceType.CHF)
_ANSWER_TO_THE_ACB = (DeviceType.CHF, DeviceType.PPMID)


@dataclass(frozen=True)
class Stamped(Generic[Result]):
    """A result whose timestamp is not the device's own time now."""

    result: Result
    stamp: Stamp


class Unfinished(Struct):
    command: bytes
    role: Role


class EndpointState(Struct):
    """Commands run one at a time: while one is `unfinished`, later ones wait in `backlog`."""

    identity: Identity
    own_counter: int = 0
    behaviours: Behaviours = field(default_factory=Behaviours)
    unfinished: Unfinished | None = None
    backlog: list[bytes] = []
    agenda: AgendaState = field(default_factory=AgendaState)
    refused: list[Loss] = []


class Endpoint:
    def __init__(
        self,
        state: EndpointState,
        context: Context,
        time: TimeSource,
        transmit: Callable[[bytes], None],
    ) -> None:
        self.identity = state.identity
        kind = state.identity.type
        self.logs = Logs(context, kind.name.lower(), with_power_log=kind is DeviceType.ESME)
        self.agenda = Agenda(state.agenda)
        self.behaviours = state.behaviours
        self.time = time
        self.supplier_changed = Signal()
        self.before_change = Signal()
        """Fires before the checks on a command that may change something other than the Clock."""
        self._state = state
        self._context = context
        self._transmit = transmit
        self._handlers: dict[int, Callable[[Command[Any]], Any]] = {}
        self._later: list[Callable[[], None]] = []
        context.on(Locate, self._locate)

    def stamp(self) -> Stamp:
        """The device's time. For something on its agenda, that is the time for which it was due."""
        stamp, at = self.time.stamp(), self.agenda.running_at
        return stamp if at is None else Stamp(at, stamp.status)

    def serve(
        self,
        case: UseCase[Request, Result],
        handler: Callable[[Command[Request]], Result | Stamped[Result] | Failure | None],
    ) -> None:
        """A handler that returns None responds later, through `finish`."""
        self._handlers[case.code] = handler

    def serve_later(self, *binders: Callable[[], None]) -> None:
        """Each only serves use cases, so it need not run until a command finds no handler.

        A fleet builds a device to answer one command, which needs few of its hundred handlers.
        """
        self._later += binders

    def handler_for(self, code: int) -> Callable[[Command[Any]], Any] | None:
        while code not in self._handlers and self._later:
            self._later.pop(0)()
        return self._handlers.get(code)

    def obey(self, case: UseCase[Request, Empty], action: Callable[[Request], None]) -> None:
        """Serve a command that cannot fail and has nothing to report."""

        def handle(command: Command[Request]) -> Empty:
            action(command.request)
            return Empty()

        self.serve(case, handle)

    def receive(self, octets: bytes) -> None:
        self._state.backlog.append(octets)
        self._run_backlog()

    def finish(self, result: Any) -> None:
        unfinished, self._state.unfinished = self._state.unfinished, None
        if unfinished:
            self._respond(Message.decode(unfinished.command), unfinished.role, result)
            self._run_backlog()

    def respond_unasked(
        self, case: UseCase[Request, Result], request: Request, counter: int, result: Result
    ) -> None:
        """Send the supplier the response that it would have had, had it sent this command."""
        if supplier := self._reachable(Role.SUPPLIER, needs_key=True):
            command = case.pre_command(request, supplier, self.identity.id, counter)
            self._respond(command, Role.SUPPLIER, result)

    def _respond(self, command: Message, role: Role, result: Any) -> None:
        case = catalogue.BY_CODE[command.code]
        stamp = self.stamp()
        if isinstance(result, Stamped):
            result, stamp = result.result, result.stamp
        header = Message(
            Kind.RESPONSE,
            command.counter,
            self.identity.id,
            command.originator,
            command.code,
            date_time=stamp.date_time() if case.timestamped else None,
            supplementary=_echo(command),
        )
        cipher, other = None, header.supplementary
        if (
            case.payload.encrypted
            and other
            and other.counter is not None
            and not case.keyed_by_command
        ):
            self._state.own_counter += 1
            other = replace(other, originator_counter=self._state.own_counter)
            header = replace(header, supplementary=other)
        if case.payload.encrypted and (secret := self._reader_secret(command, role)):
            cipher = protection.Cipher.of(header, secret)
        elif case.payload.encrypted:
            result = Failure()
        payload = case.payload.write_response(result, header, cipher, command)
        response = replace(header, payload=payload)
        self._send(response, role, signed=case.signs_response(command))

    def raise_event(
        self,
        code: int,
        case: AlertCase | None = None,
        detail: Any = None,
        *,
        information: bytes = b"",
        copy_to: Role | None = None,
    ) -> None:
        """Log an event and send its alerts, as the table of events says."""
        self.record(code, information)
        if not (self._has_event(code) and self.behaviours.does("wan", code)):
            return
        case, told = case or alerts.generic(code), set()
        other = self.identity.anchors.holder(copy_to) if copy_to else None
        for role in map(self._role_of, EVENTS[code].to):
            target = self._reachable(role, needs_key=not case.signed or bool(case.sealed))
            if target and target not in told:
                told.add(target)
                self._alert(
                    case, code, detail, role, target, Supplementary(other) if other else None
                )

    def record(self, code: int, information: bytes = b"") -> None:
        """Log an event as the table says, where its alert is not to be sent or goes another way."""
        if not self._has_event(code):
            return
        self.behaviours.note(code)
        if (log := EVENTS[code].log) and self.behaviours.does("log", code):
            self.logs.record(log, self.stamp().time, code, information)

    def record_outcome(self, code: int, *, actioned: bool) -> None:
        outcome = Code.COMMAND_ACTIONED if actioned else Code.COMMAND_NOT_ACTIONED
        self.raise_event(outcome, information=code.to_bytes(2))

    def alert_sender(
        self, case: AlertCase, code: int, detail: Any, command: Message, role: Role
    ) -> None:
        self._alert(case, code, detail, role, command.originator, _echo(command))

    def facts(self) -> Facts:
        identity = self.identity
        return {
            "gbcs_version": identity.gbcs_version,
            "trust_anchors": {
                cell.value: {"entity": held.entity, "key_id": held.key_id.hex()}
                for cell, held in identity.anchors.cells.items()
            },
            "execution_counters": dict(identity.execution_counters),
            "counter_floors": dict(identity.floors),
            "future_credentials": [
                utc.iso(entry.at) for entry in self.agenda.waiting(agenda.Kind.CREDENTIALS)
            ],
            "joined": {device: kind.name for device, kind in identity.partners.items()},
            **self.logs.facts(),
        }

    def _locate(self, asked: Locate) -> Facts:
        mine = asked.device == self.identity.id
        return {"refused": losses_of(asked.device, self._state.refused)} if mine else {}

    def _has_event(self, code: int) -> bool:
        return versions.has_event(self.identity.gbcs_version, code)

    def _role_of(self, recipient: To) -> Role:
        if recipient is To.SUPPLIER and self.identity.type in _ANSWER_TO_THE_ACB:
            return Role.ACB
        return Role[recipient.name]

    def _reachable(self, role: Role, *, needs_key: bool) -> str | None:
        """The party in that role's cells, unless the message needs a key that it has not placed."""
        anchors = self.identity.anchors
        party = anchors.holder(role)
        keyed = party and (not needs_key or anchors.key(role, KeyUsage.KEY_AGREEMENT, party))
        return party if keyed else None

    def _run_backlog(self) -> None:
        while self._state.backlog and not self._state.unfinished:
            self._run(self._state.backlog.pop(0))

    def _run(self, octets: bytes) -> None:
        if self.time.stamp().status is not TimeStatus.RELIABLE and _may_change(octets):
            self.before_change.fire()
        try:
            command = check(self.identity, octets)
        except CheckFailedError as failure:
            counter = peek_counter(octets)
            self._trace("refused", counter=counter, check=failure.check, reason=str(failure))
            why = (failure.check, str(failure)[:200], failure.code.value)
            note_loss(self._state.refused, self._context.now, octets, *why)
            self.raise_event(failure.code)
            return
        message, case = command.message, command.case
        handler = self.handler_for(case.code)
        if handler is None or not versions.has(self.identity.gbcs_version, case.name):
            self._trace("not_supported", use_case=case.name, counter=message.counter)
            detail = alerts.Unsupported(case.code, message.counter)
            self.alert_sender(alerts.ECS100, Code.NOT_SUPPORTED, detail, message, command.role)
            return
        self._trace("executed", use_case=case.name, counter=message.counter)
        if case.replay_protected:
            self.identity.note_executed(case.code, command.role, message.counter)
        result = handler(command)
        if result is None:
            self._state.unfinished = Unfinished(octets, command.role)
        else:
            self._respond(message, command.role, result)

    def _alert(
        self,
        case: AlertCase,
        code: int,
        detail: Any,
        role: Role,
        target: str,
        supplementary: Supplementary | None = None,
    ) -> None:
        if not (self._has_event(code) and versions.has(self.identity.gbcs_version, case.name)):
            return
        self._state.own_counter += 1
        counter, stamp = self._state.own_counter, self.stamp()
        header = Message(
            Kind.ALERT, counter, self.identity.id, target, case.code, supplementary=supplementary
        )
        cipher = protection.Cipher.of(header, self._secret(role, target)) if case.sealed else None
        if case.is_asn1:
            payload = case.write_asn1(code, utc.moment(stamp.time), detail)
        elif not case.is_gbz and (case.values or self.identity.type in _SPEAK_DLMS):
            payload = case.write_dlms(code, stamp.date_time(), detail, header, cipher)
        else:
            payload = case.write_gbz(code, utc.moment(stamp.time), detail, header, cipher)
        message = replace(header, payload=payload)
        self._trace("alert", code=f"0x{code:04X}", target=target)
        self._send(message, role, signed=case.signed)

    def _send(self, message: Message, role: Role, *, signed: bool) -> None:
        if signed:
            message = protection.signed(message, self.identity.signing.private_key)
        else:
            message = protection.with_mac(message, self._secret(role, message.target))
        self._transmit(message.encode())

    def _reader_secret(self, command: Message, role: Role) -> bytes | None:
        """A supplementary party's key is in the command, or in a cell if the device knows it."""
        other = command.supplementary
        if other is None:
            return self._secret(role, command.originator)
        if other.certificate is None:
            keys = (self.identity.anchors.key(r, KeyUsage.KEY_AGREEMENT, other.party) for r in Role)
            key = next(filter(None, keys), None)
            return key and self.identity.secret_with(key)
        try:
            offered = certificates.read(other.certificate)
        except WireError:
            return None
        suits = offered.usage is KeyUsage.KEY_AGREEMENT
        return self.identity.secret_with(offered.public_key) if suits else None

    def _secret(self, role: Role, party: str) -> bytes:
        key = self.identity.anchors.key(role, KeyUsage.KEY_AGREEMENT, party)
        assert key is not None, f"no key-agreement cell for {role.label}"
        return self.identity.secret_with(key)

    def _trace(self, event: str, **fields: Any) -> None:
        self._context.trace(event, device=self.identity.id, **fields)


def _may_change(octets: bytes) -> bool:
    try:
        case = catalogue.BY_CODE.get(Message.decode(octets).code)
    except WireError:
        return False
    return case is not None and not case.only_reads and case not in set_clock.USE_CASES


def _echo(command: Message) -> Supplementary | None:
    other = command.supplementary
    return other and Supplementary(other.party, other.counter)
