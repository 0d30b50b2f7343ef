"""A party's side of DUIS: signing requests, and following each to its end."""

import copy
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any, Protocol

from lxml import etree
from msgspec import structs

from smetsim.harness import causes
from smetsim.harness.as_built import AsBuilt, Knowing
from smetsim.harness.credentials import Credentials
from smetsim.harness.errors import CommandFailedError, DccError
from smetsim.harness.watching import Watch
from smetsim_core.gbcs import catalogue
from smetsim_core.gbcs.alert_names import alert_name
from smetsim_core.gbcs.alerts import Code
from smetsim_core.gbcs.envelope import Message
from smetsim_core.gbcs.forms.form import Failure
from smetsim_core.gbcs.use_case import UseCase
from smetsim_core.ids import Role
from smetsim_core.services.request import Delivery, DeviceRequest, transform
from smetsim_core.services.xml.element import Value
from smetsim_core.services.xml.tree import Tag, tag
from smetsim_dcc.duis.alert_codes import ALERT_CODES
from smetsim_dcc.duis.document import NAMESPACE, Node, node_of, parse, tree_of
from smetsim_dcc.duis.origin import LOCAL_ONLY, TRANSFORM, RequestId
from smetsim_dcc.duis.request import DELIVERIES, Header, read_body, read_header

_CITING = (
    "RequestID",
    "CommandRequestID",
    "UpdateHANDeviceLogServiceRequestID",
    "ChangeOfSupplierServiceRequestID",
)
"""The elements in which a message names the request that it is about."""

_TIME_OUTS = ("N10", "N11", "N13")


class Sender(Knowing, Protocol):
    """What sending a request needs of its party."""

    async def next_counter(self, at_least: int = 0) -> int: ...

    def correlate(
        self, pre_command: Message, case: UseCase[Any, Any], device: str, request: Any, counter: int
    ) -> None: ...

    def sign(self, message: Message) -> Message: ...


@dataclass(frozen=True)
class DuisMessage:
    """One DUIS Response document from the DCC: an answer, a device's message or an alert."""

    xml: bytes
    """The whole document, as the DCC signed it."""

    @cached_property
    def _root(self) -> Node:
        return etree.fromstring(self.xml)

    def text(self, name: str) -> str | None:
        """Return the text of the first element with that name, or None if there is none."""
        return self._root.findtext(f".//{{{NAMESPACE}}}{name}")

    @property
    def code(self) -> str:
        """The Response Code, such as "I0", or the code of a DCC alert, such as "N13"."""
        return self.text("DCCAlertCode") or self.text("ResponseCode") or ""

    @property
    def response_code(self) -> str:
        """The Response Code, even where the message is a DCC alert."""
        return self.text("ResponseCode") or ""

    @property
    def message(self) -> Tag:
        """The element in the Body, as a tree of tags with `name`, `value` and `children`."""
        return tree_of(self._root.findall(f"{{{NAMESPACE}}}Body/*")[0])

    @property
    def reason(self) -> str:
        """The DCC's explanation in words, from the XML's comments. It is empty if there is none."""
        return "".join(node.text or "" for node in self._root.iter(etree.Comment)).strip()

    @property
    def gbcs(self) -> Message | None:
        """The GBCS message that it carries, or None if it carries none."""
        payload = self.text("GBCSPayload")
        return None if payload is None else Message.decode(Value("GBCSPayload", payload).base64())

    @property
    def body(self) -> dict[str, Any]:
        """The message's elements as a dict, by name. An element that repeats is a list."""
        return dict(_as_data(self._root.findall(f"{{{NAMESPACE}}}Body/*")[0]))

    def __repr__(self) -> str:
        try:
            alert, request = self.text("AlertCode"), self.text("RequestID")
            parts = (self.message.name, self.code, alert and alert_name(int(alert, 16)))
            return f"<DuisMessage {' '.join(filter(None, (*parts, request and f'for {request}')))}>"
        except Exception:  # a repr never raises
            return f"<DuisMessage of {len(self.xml)} octets that are not a DUIS Response>"


class DuisExchange:
    """One DUIS request that a party has sent, and what became of it."""

    id: str
    """Its Request ID, which is the sender's ID, the target's ID and the counter."""
    variant: str | None
    """Its Service Reference Variant, such as "4.1.1"."""
    reply: DuisMessage
    """The DCC's immediate answer. For a critical request, it answers the Signed Pre-Command."""

    def __init__(
        self,
        header: Header,
        reply: DuisMessage,
        received: Callable[[], list[DuisMessage]],
        credentials: Credentials,
        watch: Watch | None = None,
    ) -> None:
        self.id = str(header.id)
        self.variant = header.variant
        self.reply = reply
        self._request = header.id
        self._received = received
        self._credentials = credentials
        self._to_device = header.command_variant not in LOCAL_ONLY and reply.code == "I99"
        self._asked = causes.Asked(header.id.target if header.id else "", request=self.id)
        self._ended = None if self._to_device else reply
        self._searched = 0
        self._watched = watch.add(self._asked.device, self) if watch and self._to_device else None

    @property
    def later(self) -> list[DuisMessage]:
        """Every message about this request that has come since `reply`, in order."""
        return list(filter(self._is_about_it, self._received()))

    @property
    def done(self) -> bool:
        """Whether the request has ended, with a response, a refusal or a DCC alert."""
        return self._outcome() is not None

    @property
    def last(self) -> DuisMessage:
        """The message that ended it. Until there is one, it raises NoResponseError."""
        if (outcome := self._outcome()) is None:
            why = self._watched.why_unanswered(self._asked) if self._watched else causes.UNKNOWN
            raise why.error(f"{self.id} has no response yet")
        return outcome

    @property
    def unsupported(self) -> bool:
        """Whether the device ended it with the not-supported alert.

        It raises NoResponseError while the request is under way.
        """
        return self._unsupported(self.last) is not None

    @property
    def response(self) -> Message | None:
        """The device's GBCS response, or None if the request has ended without one.

        It raises NoResponseError while the request is under way.
        """
        return self.last.gbcs if self._to_device and not self.unsupported else None

    def check(self) -> None:
        """Raise unless the request has ended with a response, a result or a warning.

        It raises NoResponseError while the request is under way, DccError if the DCC refused it or
        gave up, and CommandFailedError if the device does not support it.
        """
        if case := self._unsupported(self.last):
            raise CommandFailedError(f"the device does not support {case} (alert 0x8F85)")
        if (last := self.last).code != "I0" and not last.code.startswith("W"):
            ended = f"{self.id} has had no response, and ended with {last.response_code}"
            timed_out = self._watched if last.code in _TIME_OUTS else None
            why = timed_out.why_lost(self._asked) if timed_out else ""
            raise DccError(last.code, (last.reason or ended) + why, last.response_code)

    @property
    def result(self) -> Any:
        """The device's values, verified and decrypted, or the body of the DCC's own answer.

        It raises as `check` does, and also raises CommandFailedError if the device reported a
        failure.
        """
        self.check()
        if self.last.code != "I0":
            raise DccError(self.last.code, self.last.reason)
        if (response := self.response) is None:
            return self.last.body
        result = self._credentials.read_response(response)
        if isinstance(result, Failure):
            name = catalogue.name_of(response.code)
            raise CommandFailedError(f"{name} failed with status 0x{result.code or 0:02X}")
        return result

    def __repr__(self) -> str:
        state = f"ended with {self.last.code}" if self.done else "no response yet"
        if self.done and self.unsupported:
            state = f"ended with {alert_name(Code.NOT_SUPPORTED)}"
        return f"<DuisExchange of {self.variant} {self.id}: {state}>"

    def _is_about_it(self, message: DuisMessage) -> bool:
        cited = any(message.text(name) == self.id for name in _CITING)
        return cited or self._unsupported(message) is not None

    def _unsupported(self, message: DuisMessage) -> str | None:
        """The use case, if that is the device's not-supported alert about this request."""
        if message.text("AlertCode") != f"{Code.NOT_SUPPORTED:04X}" or not (alert := message.gbcs):
            return None
        detail, other = catalogue.read_alert(alert).detail, alert.supplementary
        party, counter = (other.party, other.counter) if other else (alert.target, detail.counter)
        ours = RequestId(party, alert.originator, counter or 0) == self._request
        return catalogue.name_of(detail.message_code) if ours else None

    def _outcome(self) -> DuisMessage | None:
        """Each message is searched once, however often this is asked."""
        if self._ended is None:
            received = self._received()
            new, self._searched = received[self._searched :], len(received)
            self._ended = next(filter(_ends_a_request, filter(self._is_about_it, new)), None)
        return self._ended


def _ends_a_request(message: DuisMessage) -> bool:
    """Whether it is a device's response, or a DCC alert that comes in place of one."""
    if alert := message.text("DCCAlertCode"):
        return alert in ALERT_CODES and ALERT_CODES[alert].ends
    return message.text("ResponseID") is not None and message.text("FutureDatedAlertCode") is None


async def perform(
    party: Sender,
    role: Role,
    xml: bytes,
    post: Callable[[Node], Awaitable[DuisMessage]],
    *,
    keep_counter: bool,
    delivery: Delivery,
) -> tuple[Header, DuisMessage]:
    """Send a request, and then its Pre-Command, correlated and signed.

    Only the Signed Pre-Command of a critical request has its place in a sequence.
    """
    root, header = parse(xml), Header()
    request_id, body = read_header(root, header)
    if not keep_counter and body.name != "SignedPreCommand":
        counter = await party.next_counter(request_id.counter)
        header.id = request_id = structs.replace(request_id, counter=counter)
        _set(root, "RequestID", request_id)
    reply = await post(_unsequenced(root) if header.command_variant == TRANSFORM else root)
    if reply.text("PreCommand") is None or (pre_command := reply.gbcs) is None:
        return header, reply
    now = datetime.fromisoformat(reply.text("ResponseDateTime") or "")
    directory = AsBuilt(party, pre_command, reply.text("GBCSVersion") or "")
    request = read_body(header, body, role, directory, now).request
    assert isinstance(request, DeviceRequest)
    case, arguments = transform(request, role, directory, now, request_id.counter)
    party.correlate(pre_command, case, request_id.target, arguments, request_id.counter)
    root = copy.deepcopy(root)
    header.command_variant = TRANSFORM + next(n for n, how in DELIVERIES.items() if how == delivery)
    _set(root, "CommandVariant", header.command_variant)
    [container] = root.findall(f"{{{NAMESPACE}}}Body")
    container[:] = [
        node_of(tag("SignedPreCommand", tag("GBCSPayload", party.sign(pre_command).encode())))
    ]
    return header, await post(root)


def originator_of(xml: bytes) -> str:
    return read_header(parse(xml), Header())[0].originator


def _unsequenced(root: Node) -> Node:
    alone = copy.deepcopy(root)
    for name in ("FirstInSequence", "PrecedingServiceRequestID"):
        etree.strip_elements(alone, f"{{{NAMESPACE}}}{name}")
    return alone


def _set(root: Node, name: str, value: RequestId | int) -> None:
    root.findall(f"{{{NAMESPACE}}}Header/{{{NAMESPACE}}}{name}")[0].text = str(value)


def _as_data(node: Node) -> Any:
    found: dict[str, list[Any]] = {}
    for child in node:
        found.setdefault(etree.QName(child).localname, []).append(_as_data(child))
    return {k: v if len(v) > 1 else v[0] for k, v in found.items()} or node.text or ""
