"""A request's header, and its body as the Service Request that it stands for."""

from dataclasses import dataclass
from datetime import datetime

from msgspec import Struct, structs

from smetsim_core import utc
from smetsim_core.errors import InputError
from smetsim_core.gbcs.use_cases.future_dating import CANCEL
from smetsim_core.ids import Role
from smetsim_core.services.requests import Delivery, DeviceRequest, ServiceRequest, SignedPreCommand
from smetsim_core.services.transform import Directory
from smetsim_dcc.duis.document import NAMESPACE, Node
from smetsim_dcc.duis.element import Element
from smetsim_dcc.duis.index import SERVICES
from smetsim_dcc.duis.origin import DCC_ONLY, SIGNED, TRANSFORM, Origin, RequestId, reference_of
from smetsim_dcc.duis.service import Dating, Service, Setting
from smetsim_dcc.duis.signature import SIGNATURE
from smetsim_dcc.refusal import Reason, RefusedError

ENDPOINTS = {"serviceS": (1, 3, 5, 7), "serviceT": (TRANSFORM,), "serviceD": (2, 6, DCC_ONLY)}

_DELIVERIES: dict[int, Delivery] = {2: "local", 3: "both", 6: "local", 7: "both"}
_TOP_LEVEL = (f"{{{NAMESPACE}}}Header", f"{{{NAMESPACE}}}Body", SIGNATURE)
_NUMBER = r"\d{1,2}(\.\d{1,2}){1,2}", "a number such as 6.11"


class Header(Struct):
    """As much as has been read, so that a refusal can cite it."""

    id: RequestId | None = None
    reference: str | None = None
    variant: str | None = None
    version: str | None = None
    command_variant: int = 0
    sequenced: bool = False

    def origin(self, reading: "Reading | None" = None) -> Origin:
        assert self.id and self.variant and self.version
        shown = getattr(reading and reading.request, "arguments", None)
        cin = shown.text if self.variant == "9.1" and shown else None
        return Origin(self.id, self.variant, self.command_variant, self.version, cin)


@dataclass(frozen=True)
class Reading:
    """`hold_until` is an ExecutionDateTime that is the DCC's to keep, or CANCEL."""

    request: ServiceRequest
    hold_until: datetime | None = None


def read_header(root: Node, header: Header) -> tuple[RequestId, Element]:
    """Fills the header in, and gives the element in the Body."""
    request = Element(root)
    if request.name != "Request":
        raise InputError(f"the root is {request.name[:99]}, not Request in {NAMESPACE}")
    element = request.child("Header")
    header.reference = element.child("ServiceReference").token(*_NUMBER)
    header.variant = element.child("ServiceReferenceVariant").token(*_NUMBER)
    header.id = element.child("RequestID").request_id()
    version = request.attribute("schemaVersion")
    header.version = version.token(r"\d{1,2}(\.\d{1,2})?", "a version such as 5.4")
    header.command_variant = element.child("CommandVariant").integer(1, 9)
    if first := element.maybe("FirstInSequence"):
        header.sequenced = first.boolean()
    if preceding := element.maybe("PrecedingServiceRequestID"):
        header.sequenced = bool(preceding.request_id())
    element.finish()
    for child in root:
        if isinstance(child.tag, str) and child.tag not in _TOP_LEVEL:
            raise Element(child, "Request").fault("it is not expected here")
    return header.id, request.child("Body").only_child()


def service_of(header: Header) -> Service:
    variant = header.variant or ""
    if reference_of(variant) != header.reference:
        text = f"ServiceReferenceVariant: {variant} is no variant of {header.reference}"
        raise RefusedError(Reason.REFERENCE, text)
    if variant not in SERVICES:
        raise RefusedError(Reason.SERVICE, f"ServiceReferenceVariant: {variant} is not supported")
    service = SERVICES[variant]
    kinds = (
        [DCC_ONLY] if service.dcc_only else [TRANSFORM, *SIGNED] if service.critical else [1, 2, 3]
    )
    if header.command_variant not in kinds:
        text = f"CommandVariant: {variant} takes {', '.join(map(str, kinds))}"
        raise RefusedError(Reason.DELIVERY, text)
    return service


def read_body(
    header: Header, body: Element, role: Role, directory: Directory, now: datetime
) -> Reading:
    assert header.id
    service, (_, target, counter) = service_of(header), structs.astuple(header.id)
    signed = header.command_variant in SIGNED
    if body.name != (expected := "SignedPreCommand" if signed else service.element):
        raise body.fault(f"{service.variant} as variant {header.command_variant} takes {expected}")
    when, delivery = None, _DELIVERIES.get(header.command_variant, "wan")
    if (signed or service.dating is not Dating.NOBODY) and (e := body.maybe("ExecutionDateTime")):
        when = _execution_time(e)
    held = service.dating is Dating.DCC and not signed
    request: ServiceRequest
    if signed:
        request = SignedPreCommand(gbcs=body.child("GBCSPayload").base64(), delivery=delivery)
    else:
        kind = None if service.dcc_only else directory.type_of(target)
        polyphase = kind is not None and directory.is_polyphase(target)
        facts = (service.variant, target, kind, polyphase, role, now)
        request = service.read(body, Setting(*facts, None if held else when))
    body.finish()
    if isinstance(request, DeviceRequest):
        request = structs.replace(request, delivery=delivery)
    return Reading(structs.replace(request, counter=counter), when if held else None)


def _execution_time(element: Element) -> datetime:
    when = element.moment()
    if when.year >= 3000:
        return CANCEL
    if not utc.EPOCH < when <= utc.moment(utc.LAST):
        raise element.fault("the simulation runs from 2000 to 2129, and 3000-12-31 cancels")
    return when
