"""The DCC as a node."""

from msgspec import Struct

from smetsim_core import limits
from smetsim_core.documents import plain, read_json
from smetsim_core.errors import InputError, WireError
from smetsim_core.gbcs.envelope import MAX_COUNTER, Kind, Message, peek_counter
from smetsim_core.gbcs.text import read_octets
from smetsim_core.gbcs.wire import MAX_MESSAGE
from smetsim_core.kernel.frame import DCC
from smetsim_core.kernel.node import Context, Facts, Node
from smetsim_core.kernel.stimuli import Inspect, Start, Submit
from smetsim_core.services.replies import PreCommand
from smetsim_core.services.requests import SynchroniseClock, read_request
from smetsim_dcc.access_control import AccessControl
from smetsim_dcc.delivery import Delivery, DeliveryState
from smetsim_dcc.inventory import Inventory
from smetsim_dcc.parties import Parties
from smetsim_dcc.refusal import Reason, RefusedError
from smetsim_dcc.time_monitor import MonitorSettings, TimeMonitor
from smetsim_dcc.transform import transform


class DccState(Struct):
    inventory: Inventory
    access: AccessControl
    delivery: DeliveryState
    monitor: MonitorSettings


class Subject(Struct):
    """As much as is known so far of what a party sent, for an error to cite."""

    counter: int | None = None
    target: str | None = None
    code: int | None = None


class Dcc(Node):
    State = DccState

    def __init__(self, state: DccState, context: Context) -> None:
        self._state = state
        self._context = context
        self._parties = Parties(context)
        self._delivery = Delivery(state.delivery, context, state.inventory, self._parties)
        TimeMonitor(state.monitor, context)
        context.on(Start, lambda _: None)
        context.on(Submit, self._on_submit)
        context.on(Inspect, self._facts)

    def _on_submit(self, submitted: Submit) -> None:
        subject = Subject(peek_counter(submitted.payload))
        channels = {"gbcs": self._take_command, "service": self._take_request}
        try:
            self._state.inventory.party(submitted.party)
            if len(submitted.payload) > limits.MAX_PAYLOAD:
                raise RefusedError(Reason.LIMIT, f"too large: over {limits.MAX_PAYLOAD} octets")
            if submitted.channel not in channels:
                raise RefusedError(Reason.SERVICE, "DUIS is not supported: send GBCS, or JSON")
            channels[submitted.channel](submitted.party, submitted.payload, subject)
        except (RefusedError, InputError, WireError) as error:
            reason = error.reason if isinstance(error, RefusedError) else Reason.BODY
            named = (subject.counter, subject.target, subject.code)
            self._parties.report(submitted.party, reason, str(error), *named)

    def _take_command(self, party: str, payload: bytes, subject: Subject) -> None:
        octets = read_octets(payload)
        subject.counter = peek_counter(octets)
        if len(octets) > MAX_MESSAGE:
            raise RefusedError(
                Reason.LIMIT, f"too large: a command is at most {MAX_MESSAGE} octets"
            )
        command = Message.decode(octets)
        subject.target, subject.code = command.target, command.code
        if command.kind is not Kind.COMMAND:
            raise InputError(f"its CRA flag says {command.kind.name.lower()}, not command")
        if command.originator != party:
            text = f"its originator is {command.originator} but the topic is {party}'s"
            raise RefusedError(Reason.AUTHENTICATION, text)
        self._delivery.check_room()
        if command.mac is None:
            command = self._state.access.vouch(self._state.inventory, command, self._context.now)
            self._delivery.note_counter(party, command.counter)
        elif (entry := self._state.inventory.device(command.target)).agreement_key is None:
            raise RefusedError(Reason.DEVICE_TYPE, f"an {entry.type.name} takes no commands")
        self._delivery.send(command)

    def _take_request(self, party: str, payload: bytes, subject: Subject) -> None:
        data = read_json(payload)
        if isinstance(data, dict) and isinstance(data.get("counter"), int):
            subject.counter = data["counter"]
        request = read_request(data)
        if request.counter > MAX_COUNTER:
            raise InputError(f"counter: at most {MAX_COUNTER}")
        assert isinstance(request, SynchroniseClock)
        subject.target = request.target
        reply = PreCommand(
            time=self._parties.time,
            service=request.reference(),
            counter=request.counter,
            target=request.target,
            gbcs=transform(self._state.inventory, party, request).encode(),
        )
        self._parties.reply(party, reply)

    def _facts(self, request: Inspect) -> Facts:
        inventory = self._state.inventory
        if request.device != DCC:
            entry = inventory.devices.get(request.device)
            return {"inventory_status": plain(entry and entry.status)}
        return {
            "type": "DCC",
            "counters": {party: known.counter for party, known in inventory.parties.items()},
            "outstanding_commands": len(self._state.delivery.outstanding),
        }
