"""What parties send: GBCS commands, and Service Requests."""

from collections.abc import Iterator
from contextlib import contextmanager
from hashlib import sha256
from typing import Any

from msgspec import Struct, structs

from smetsim_core import limits
from smetsim_core.documents import read_json
from smetsim_core.errors import InputError, WireError
from smetsim_core.gbcs.envelope import MAX_COUNTER, Kind, Message, peek_counter
from smetsim_core.gbcs.text import read_octets
from smetsim_core.gbcs.use_case import UseCase
from smetsim_core.gbcs.wire import MAX_MESSAGE
from smetsim_core.kernel.node import Context, Facts
from smetsim_core.kernel.stimuli import Submit
from smetsim_core.services import requests
from smetsim_core.services.index import read_request
from smetsim_core.services.reads import CreateSchedule, Read, ReadSchedules
from smetsim_core.services.replies import PreCommand, Result
from smetsim_core.services.transform import WrongDeviceError, transform
from smetsim_dcc import routing, upkeep
from smetsim_dcc.access_control import AccessControl, check_payload, check_registered
from smetsim_dcc.delivery import Delivery
from smetsim_dcc.duis.origin import TRANSFORM, Origin, RequestId
from smetsim_dcc.installation import Installation
from smetsim_dcc.intent import Intent
from smetsim_dcc.inventory import Inventory, Status
from smetsim_dcc.parties import Parties
from smetsim_dcc.refusal import Reason, RefusedError
from smetsim_dcc.registry import Registry
from smetsim_dcc.schedules import Schedule, Schedules, SchedulesState


class GatewayState(Struct):
    """`unsigned` are the requests whose Pre-Commands have not come back, by the latter's digest."""

    access: AccessControl
    registry: Registry
    unsigned: dict[str, Intent] = {}


class Subject(Struct):
    """As much as is known so far of what a party sent, for an error to cite."""

    counter: int | None = None
    target: str | None = None
    code: int | None = None


class Gateway:
    def __init__(
        self,
        state: GatewayState,
        schedules: SchedulesState,
        context: Context,
        inventory: Inventory,
        parties: Parties,
        delivery: Delivery,
        installation: Installation,
    ) -> None:
        self.id = state.access.id
        self._state = state
        self._context = context
        self._inventory = inventory
        self._parties = parties
        self._delivery = delivery
        self._installation = installation
        self._schedules = Schedules(schedules, context, inventory, parties, self._run_schedule)
        context.on(Submit, self._on_submit)

    def _on_submit(self, submitted: Submit) -> None:
        party, payload = submitted.party, submitted.payload
        subject = Subject(peek_counter(payload))
        with self._reporting(party, subject):
            self._inventory.party(party)
            if len(payload) > limits.MAX_PAYLOAD:
                raise RefusedError(Reason.LIMIT, f"too large: over {limits.MAX_PAYLOAD} octets")
            if submitted.channel == "gbcs":
                self.take_command(party, read_octets(payload), subject)
            elif submitted.channel == "service":
                self._take_request(party, payload, subject)
            else:
                raise RefusedError(
                    Reason.SERVICE, f"there is no channel named {submitted.channel[:20]!r}"
                )

    def _run_schedule(self, request: Read, schedule: Schedule) -> None:
        subject = Subject()
        with self._reporting(schedule.party, subject):
            self.transform(schedule.party, request, subject, schedule.id, schedule.origin)

    @contextmanager
    def _reporting(self, party: str, subject: Subject) -> Iterator[None]:
        try:
            yield
        except (RefusedError, InputError, WireError) as error:
            self._parties.report(
                party, reason_for(error), str(error), subject.counter, subject.target, subject.code
            )

    def take_command(
        self,
        party: str,
        octets: bytes,
        subject: Subject,
        signed: requests.SignedPreCommand | None = None,
        origin: Origin | None = None,
    ) -> None:
        subject.counter = peek_counter(octets)
        _check_size(octets)
        command = Message.decode(octets)
        subject.target, subject.code = command.target, command.code
        if command.kind is not Kind.COMMAND:
            raise InputError(f"its CRA flag says {command.kind.name.lower()}, not command")
        if command.originator != party:
            text = f"its originator is {command.originator} but the topic is {party}'s"
            raise RefusedError(Reason.AUTHENTICATION, text)
        intent = self._intent_of(command, signed, origin)
        self._delivery.check_route(command.target, intent)
        if command.mac is None:
            command = self._state.access.vouch(self._inventory, command, self._context.now)
        self._state.unsigned.pop(_digest(command), None)
        if intent and self._must_not_commission(intent, command.target):
            self._remember(command, structs.replace(intent, delivery="wan"))
        self._delivery.send(command, intent)

    def _must_not_commission(self, intent: Intent, target: str) -> bool:
        """Sent again as plain GBCS, Synchronise Clock would pass for Commission Device."""
        waiting = self._inventory.device(target).status is not Status.COMMISSIONED
        return waiting and intent.service == requests.SynchroniseClock.reference()

    def _intent_of(
        self, command: Message, signed: requests.SignedPreCommand | None, origin: Origin | None
    ) -> Intent | None:
        intent = self._state.unsigned.get(_digest(command))
        if signed is None:
            return intent
        intent = intent or Intent(command.originator, signed.reference(), command.counter)
        delivery, service = (
            signed.delivery or intent.delivery,
            origin.variant if origin else intent.service,
        )
        intent = structs.replace(intent, delivery=delivery, service=service, origin=origin)
        if intent.delivery != "wan" and intent.service == requests.CommissionDevice.reference():
            raise RefusedError(Reason.DELIVERY, routing.NOT_BY_HHT)
        return intent

    def _take_request(self, party: str, payload: bytes, subject: Subject) -> None:
        data = read_json(payload)
        counter = data.get("counter", 0) if isinstance(data, dict) else None
        subject.counter = counter if type(counter) is int and 0 <= counter <= MAX_COUNTER else None
        request = read_request(data)
        role = self._inventory.party(party).role
        if role not in request.senders:
            text = f"the role {role.label} may not send {request.reference()}"
            raise RefusedError(Reason.ROLE, text)
        if isinstance(request, requests.SignedPreCommand):
            self.take_command(party, request.gbcs, subject, request)
        elif isinstance(request, requests.DeviceRequest):
            self.transform(party, request, subject)
        else:
            result, time = self.answer(party, request), self._parties.time
            service, counter = request.reference(), request.counter
            self._parties.reply(
                party, Result(time=time, service=service, counter=counter, result=result)
            )

    def answer(
        self, party: str, request: requests.ServiceRequest, origin: Origin | None = None
    ) -> Facts:
        """A request that is for the DCC alone."""
        inventory, registry, result = self._inventory, self._state.registry, Facts()
        match request:
            case CreateSchedule() | ReadSchedules():
                result = self._schedules.answer(request, party, origin)
            case requests.UpdateInventory():
                upkeep.update(request, party, inventory, registry)
            case requests.Decommission():
                upkeep.decommission(request.device, party, inventory, self._parties)
                self._schedules.drop_decommissioned()
            case requests.ReturnLocalResponse():
                response = Message.decode(request.gbcs)
                if response.kind is not Kind.RESPONSE:
                    raise InputError(f"it is {response.kind.name.lower()} GBCS, not a response")
                check_registered(inventory, party, response.originator)
                result = {"awaited": self._delivery.take_local_response(party, response)}
            case _:
                result = registry.answer(request, party, inventory, self._context.now)
        self._installation.reconsider_hub()
        return result

    def awaits(self, request: RequestId) -> bool:
        return self._delivery.awaits(request)

    def build(
        self,
        party: str,
        request: requests.DeviceRequest,
        subject: Subject,
        *,
        scheduled: bool = False,
    ) -> tuple[UseCase[Any, Any], Message]:
        """Check a request, and give its Pre-Command. It changes nothing."""
        inventory, access, time = self._inventory, self._state.access, self._parties.time
        subject.target, role = request.target, inventory.party(party).role
        case, _ = transform(request, role, inventory, time, request.counter)
        subject.code = case.code
        routing.check_request(request, party, case, inventory)
        originator, other = routing.originator_of(
            request, party, case, inventory, access, scheduled=scheduled
        )
        counter = (
            request.counter if originator == party else inventory.party(originator).counter + 1
        )
        _, arguments = transform(request, role, inventory, time, counter)
        command = case.pre_command(arguments, originator, request.target, counter, other)
        _check_size(command.encode())
        check_payload(command, case)
        return case, command

    def transform(
        self,
        party: str,
        request: requests.DeviceRequest,
        subject: Subject,
        schedule: int | None = None,
        origin: Origin | None = None,
    ) -> None:
        """DUIS says how a Pre-Command goes only once it is signed, so an HHT may yet take it."""
        inventory, access = self._inventory, self._state.access
        service = origin.variant if origin else request.reference()
        mpxn = getattr(request, "mpxn", None)
        intent = Intent(party, service, request.counter, request.delivery, mpxn, schedule, origin)
        undecided = origin is not None and origin.command_variant == TRANSFORM
        if undecided and not isinstance(request, requests.CommissionDevice):
            request = structs.replace(request, delivery="local")
        case, command = self.build(party, request, subject, scheduled=schedule is not None)
        self._delivery.check_route(
            request.target, structs.replace(intent, delivery=request.delivery)
        )
        to_sign = case.needs_signature(command) and command.originator == party
        if origin and to_sign != undecided:
            text = f"CommandVariant: {case.name} is {'' if to_sign else 'not '}yours to sign"
            raise RefusedError(Reason.DELIVERY, text)
        if to_sign:
            self._remember(command, intent)
            self._parties.carry(PreCommand, intent, command)
            return
        command = access.sign(command) if case.needs_signature(command) else command
        command = access.finish(inventory, command, case, party, self._context.now)
        inventory.note_counter(party, request.counter)
        self._delivery.send(command, intent)

    def _remember(self, pre_command: Message, intent: Intent) -> None:
        unsigned = self._state.unsigned
        unsigned[_digest(pre_command)] = intent
        if len(unsigned) > limits.MAX_REMEMBERED:
            del unsigned[next(iter(unsigned))]


def reason_for(error: Exception) -> Reason:
    if isinstance(error, RefusedError):
        return error.reason
    return Reason.DEVICE_TYPE if isinstance(error, WrongDeviceError) else Reason.BODY


def _digest(command: Message) -> str:
    return sha256(command.signed_part()).hexdigest()[:32]


def _check_size(octets: bytes) -> None:
    if len(octets) > MAX_MESSAGE:
        raise RefusedError(Reason.LIMIT, f"too large: a command is at most {MAX_MESSAGE} octets")
