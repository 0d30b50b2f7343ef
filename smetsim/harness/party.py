"""A remote party, such as a supplier, as a harness plays it."""

# mypy: disable-error-code="overload-overlap"

import json
from collections.abc import Callable, Sized
from datetime import datetime
from math import ceil
from typing import Any, TypeVar, cast, overload

from msgspec import structs

from smetsim.harness import reprs
from smetsim.harness.alerts import DccAlertKey, DeviceAlert
from smetsim.harness.as_built import AsBuilt
from smetsim.harness.commanding import Commander
from smetsim.harness.drafting import Drafter, Home, given_in
from smetsim.harness.duis import DuisExchange, DuisMessage, perform
from smetsim.harness.errors import DccError, NoResponseError
from smetsim.harness.exchange import Exchange
from smetsim.harness.facts import DccAlert
from smetsim.harness.inbox import Shared
from smetsim.harness.keys import KeySource
from smetsim.harness.watching import deferred
from smetsim_core import limits, topics
from smetsim_core.documents import plain
from smetsim_core.durations import Duration, seconds_in
from smetsim_core.errors import InputError
from smetsim_core.gbcs.envelope import Message, peek_counter
from smetsim_core.gbcs.use_case import UseCase
from smetsim_core.gbcs.use_cases.gas_prepayment import CS01B
from smetsim_core.gbcs.use_cases.prepayment import CS01A
from smetsim_core.gbcs.use_cases.prepayment_values import TopUp
from smetsim_core.gbcs.use_cases.set_clock import ClockReport, SetClock
from smetsim_core.gbcs.utrn import COUNTER_STEP
from smetsim_core.ids import DeviceType, Role
from smetsim_core.services.index import read_request
from smetsim_core.services.mmc.document import Parsed
from smetsim_core.services.request import Delivery, DeviceRequest, ServiceRequest, transform
from smetsim_core.services.subjects.identity import SynchroniseClock
from smetsim_core.user_roles import UserRole
from smetsim_dcc.duis.document import Node, parse

R = TypeVar("R", bound=ServiceRequest)

_HOPS = 4
_DEVICE_FIELDS = ("target", "device", "other", "old_device", "gpf")


reprs.shorten()


class Party(Commander):
    """A remote party, such as a supplier or a network operator, as a harness plays it.

    Get one from `Harness.supplier` or `Harness.party`. It signs what it sends with its own keys,
    and verifies what it receives. Its methods return when the home has settled, and only
    `wait_for_alert` moves a manual clock.
    """

    errors: list[dict[str, Any]]
    """Each refusal or time-out from the DCC, with its `code`, `error` and `counter`."""
    dcc_alerts: list[DccAlert]
    """The DCC's own alerts to this party, oldest first, each with a `code` and a `name`."""
    duis: list[DuisMessage]
    """Every DUIS message that the DCC has sent this party, oldest first."""

    def __init__(
        self,
        harness: Home,
        party: str,
        keys: KeySource,
        check_duis: Callable[[bytes], None] | None,
        shared: Shared,
    ) -> None:
        super().__init__(harness, party, keys, shared)
        self._check_duis = check_duis
        self._utrn_counter = 0
        self.errors = self._inbox.errors
        self.dcc_alerts = cast("list[DccAlert]", self._inbox.dcc_alerts)
        self.duis = self._inbox.duis

    @property
    def alerts(self) -> list[DeviceAlert]:
        """Every device alert that this party has had since the harness connected, oldest first."""
        return self._inbox.alerts

    @overload
    async def wait_for_alert(
        self, alert: DccAlertKey, *, device: str | None = None, within: Duration = "1d"
    ) -> DccAlert: ...
    @overload
    async def wait_for_alert(
        self, alert: int | str, *, device: str | None = None, within: Duration = "1d"
    ) -> DeviceAlert: ...
    async def wait_for_alert(
        self, alert: int | str, *, device: str | None = None, within: Duration = "1d"
    ) -> Any:
        """Advance time until this party has had an alert, and return it.

        `alert` is a device alert's code (0x8F0C, "0x8F0C" or "8F0C"), a DCC alert's code ("N16"),
        or the name of either ("clock not adjusted"). With `device`, the alert must be from or about
        that device. A device's alert is returned as a DeviceAlert, and the DCC's as a dict.

        An alert that has already come is returned at once, but none is returned twice, and none
        from a history that this harness has undone with `reset` or `restore`. Otherwise time goes
        from one timer to the next, and stops when the alert comes. If it has not come `within`
        that much virtual time, this raises NoAlertError, which says what did come.
        """
        return await self._shared.wait_for_alert(alert, self.id, device, within)

    def scheduled(self, schedule: int) -> list[Exchange[Any]]:
        """Return the exchange of each run that this harness has heard of that DCC schedule."""
        return list(self._inbox.scheduled.get(schedule, ()))

    async def set_clock(
        self, meter: str, tolerance: Duration, *, current_time: datetime | None = None
    ) -> Exchange[ClockReport]:
        """Set a meter's Clock with Service Request 6.11, and return the exchange.

        The meter takes the hub's time if that is between `current_time` and `tolerance` later.
        `current_time` is the home's true time by default. `tolerance` is seconds or a duration such
        as "31m", and is rounded up to a whole second. The exchange's `result` has the meter's
        `time` and its `status`. It raises DccError if the DCC refuses the request.
        """
        tolerance = ceil(seconds_in(tolerance))
        start = SetClock.within(current_time or await self._harness.now(), tolerance).start
        target = self._harness.roster.device(meter)
        return await self.perform(
            SynchroniseClock(target=target, current_time=start, tolerance=tolerance)
        )

    async def utrn(self, meter: str, pence: int) -> str:
        """Make a new top-up code for a meter, worth that many pence, and return its 20 digits.

        Nothing is sent. It raises InputError if the device is not a meter.
        """
        used = (await self._harness.inspect(meter)).get("utrn_counter")
        if used is None:
            raise InputError(f"{meter} is not a meter")
        counter = (max(self._utrn_counter, used) // COUNTER_STEP + 1) * COUNTER_STEP
        if counter >= COUNTER_STEP**2:
            raise InputError(f"the UTRN counters for {meter} have run out")
        code = self._credentials.utrn(self._harness.roster.device(meter), counter, pence)
        self._utrn_counter = counter
        return code

    async def top_up(self, meter: str, pence: int) -> Exchange[Any]:
        """Send the meter a new top-up code worth that many pence, and return the exchange."""
        request = TopUp(await self.utrn(meter, pence))
        case: UseCase[TopUp, Any] = CS01A if self.type_of(meter) is DeviceType.ESME else CS01B
        return await self.command(case, meter, request)

    # Service Requests

    async def ask(self, request: ServiceRequest) -> dict[str, Any]:
        """Send a Service Request that the DCC answers by itself, and return the result as a dict.

        It raises DccError if the DCC refuses it, and InputError if it is a request for a device.
        """
        if isinstance(request, DeviceRequest):
            raise InputError(f"{request.reference()} is for a device: use perform, not ask")
        return dict((await self.request(request))["result"])

    async def perform(self, request: DeviceRequest) -> Exchange[Any]:
        """Send a Service Request for a device, and return the exchange of its command.

        For a critical request, it checks the DCC's Pre-Command against the request and signs it. It
        raises DccError if the DCC refuses the request, and CorrelationError if the Pre-Command is
        wrong.
        """
        if not isinstance(request, DeviceRequest):
            raise InputError(f"{request.reference()} is for the DCC alone: use ask, not perform")
        if request.keeps_the_rest:
            drafter = Drafter(
                self._harness,
                self.id,
                await self._harness.inspect("dcc"),
                self.utrn,
                self.sign_image,
            )
            request = cast(DeviceRequest, await drafter.draft(type(request), given_in(request)))
        request = await self.completed(request)
        self._credentials.note(request.target)
        reply = await self.request(request)
        if reply["type"] != "pre_command":
            return await self._watched(self._inbox.requested[request.counter])
        pre_command = Message.decode(bytes.fromhex(reply["gbcs"]))
        time = datetime.fromisoformat(reply["time"])
        as_read = cast(DeviceRequest, read_request(plain(request)))
        directory = AsBuilt(self, pre_command, reply["gbcs_version"])
        case, arguments = transform(as_read, self._role, directory, time, request.counter)
        self.correlate(pre_command, case, request.target, arguments, request.counter)
        return await self.send(self.sign(pre_command))

    async def request(self, request: ServiceRequest) -> dict[str, Any]:
        """Send a Service Request as JSON, and return the DCC's first reply as a dict.

        It goes no further: `perform` and `ask` see a request through. It raises DccError if the DCC
        refuses it.
        """
        request, inbox = await self.completed(request), self._inbox
        errors, replies = len(inbox.errors), len(inbox.replies)
        payload = json.dumps(plain(request)).encode()
        await self._send("service/send", payload, inbox.replies)
        ours = (request.counter, peek_counter(getattr(request, "gbcs", b"")))
        for reply in inbox.replies[replies:]:
            if reply["counter"] in ours:
                return reply
        raise self._refusal([e for e in inbox.errors[errors:] if e["counter"] in (*ours, None)])

    async def _send(self, channel: str, payload: bytes, replies: Sized) -> None:
        """In a fleet, a firmware request goes to other homes and back before it has its reply."""
        before = len(replies)
        with deferred():
            await self._harness.publish(topics.party(self.id, channel), payload)
            for _ in range(_HOPS if limits.holds_an_image(payload) else 0):
                if len(replies) == before:
                    await self._harness.control("advance", seconds=0)  # waits for every worker

    @staticmethod
    def _refusal(problems: list[dict[str, Any]]) -> DccError | NoResponseError:
        if problems:
            return DccError.of(problems[0])
        return NoResponseError("this harness heard no answer: it may have gone to another home's")

    async def completed(self, request: R) -> R:
        """Return the request with a counter if it had none, and with IDs for the names of devices.

        A party that the device may not know also adds its certificate, to have the response
        encrypted. Nothing is sent.
        """
        roster = self._harness.roster
        named = ((field, getattr(request, field, None)) for field in _DEVICE_FIELDS)
        changes: dict[str, Any] = {field: roster.any_device(name) for field, name in named if name}
        may_be_unknown = self._role is Role.OTHER or any(
            self.id == roster.parties[name] and UserRole.OTHER_USER.value in roles
            for name, roles in roster.roles.items()
            if UserRole.OTHER_USER in request.users
        )
        takes_one = "certificate" not in request.json_only
        if may_be_unknown and takes_one and getattr(request, "certificate", b"") is None:
            changes["certificate"] = self._keys.certificate(self.id, "ka")
        counter = request.counter or await self.next_counter()
        return structs.replace(request, counter=counter, **changes)

    # DUIS

    async def send_duis(
        self, xml: str | bytes, *, keep_counter: bool = False, delivery: Delivery = "wan"
    ) -> DuisExchange:
        """Sign the XML of a DUIS request, send it, and return its exchange.

        For a critical request, it also checks, signs and sends the Pre-Command. `delivery` says
        whether that goes by the "wan", is returned for "local" delivery, or "both". A counter that
        the party has already used is replaced, unless `keep_counter` is true. A refusal is in the
        exchange's `reply`, and its `result` raises it.
        """
        octets = xml.encode() if isinstance(xml, str) else xml
        if self._check_duis:
            self._check_duis(octets)
        seen, pre_commands = len(self.duis), list[Message]()

        async def post(root: Node) -> DuisMessage:
            nonlocal seen
            seen, errors = len(self.duis), len(self.errors)
            signed = self._credentials.sign_xml(root)
            await self._send("duis/send", signed, self.duis)
            for message in self.duis[seen:]:
                seen += 1
                if message.text("ResponseID") is None:
                    if message.text("PreCommand") is not None and message.gbcs:
                        pre_commands.append(message.gbcs)
                    return message
            raise self._refusal(self.errors[errors:])

        header, reply = await perform(
            self, self._role, octets, post, keep_counter=keep_counter, delivery=delivery
        )
        self._credentials.note(header.id.target if header.id else "")
        watch = self._shared.watch
        exchange = DuisExchange(header, reply, lambda: self.duis[seen:], self._credentials, watch)
        if pre_commands and not exchange.done:
            await self._check_counter(pre_commands[0])
        if header.id and not exchange.done:
            await watch.refresh(header.id.target)
        return exchange

    def sign_duis(self, xml: str | bytes) -> bytes:
        """Return the XML of a DUIS request with this party's signature, and send nothing.

        Use it to post the request with your own client. Any earlier signature is replaced.
        """
        return self._credentials.sign_xml(parse(xml.encode() if isinstance(xml, str) else xml))

    def sign_image(self, content: bytes) -> bytes:
        """Return this party's signature for an OTA image that holds that Manufacturer Image."""
        return self._credentials.sign_image(content)

    def mmc(self, message: Message | Exchange[Any] | DuisExchange | DeviceAlert) -> str:
        """Return a device's response or alert as the XML of an MMC GBCSResponse.

        It is verified and decrypted first. For an exchange with no response, it raises
        NoResponseError.
        """
        variant = message.variant if isinstance(message, DuisExchange) else None
        if isinstance(message, Exchange | DuisExchange):
            if not message.done:
                _ = message.result  # which raises NoResponseError, with the cause
            if message.response is None:
                raise NoResponseError(
                    f"{message!r} had no response from a device, so it has no MMC"
                )
            message = message.response
        return self.parse(
            message.message if isinstance(message, DeviceAlert) else message, variant
        ).xml

    def parse(self, message: Message, variant: str | None = None) -> Parsed:
        """Verify and decrypt a device's message, and return it in MMC's terms.

        The result has the `xml` that `mmc` gives, and whether the command `succeeded`. `variant` is
        the Service Request's number, for a use case that several requests share.
        """
        return self._credentials.parse(message, variant)

    def receive(self, topic: str, payload: bytes) -> None:
        """Take in a message from the home. Only the harness calls this."""
        self._inbox.receive(topic, payload)

    def __repr__(self) -> str:
        names = (name for name, its in self._harness.roster.parties.items() if its == self.id)
        return f"<Party {' '.join([*names, self.id])}>"
