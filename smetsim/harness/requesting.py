"""Sending any Service Request by its number, as DUIS, and giving an example of each."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Protocol

from smetsim.harness import drafting
from smetsim.harness.drafting import Drafter
from smetsim.harness.errors import DccError
from smetsim.harness.outcome import Outcome
from smetsim.harness.party import Party
from smetsim.harness.typed_in import word
from smetsim.harness.waiting import Clocked, advance_until
from smetsim_core.errors import InputError
from smetsim_core.ids import DeviceType, Role
from smetsim_core.services.fields import fields_of
from smetsim_core.services.index import declaration
from smetsim_core.services.manual import USUAL_TARGETS
from smetsim_core.services.request import DeviceRequest, ServiceRequest
from smetsim_core.services.subjects.schedules import SCHEDULED
from smetsim_core.services.xml.tree import written
from smetsim_core.user_roles import UserRole
from smetsim_dcc.duis.document import NAMESPACE
from smetsim_dcc.duis.origin import VERSION, RequestId
from smetsim_dcc.duis.request import DELIVERIES, Header, command_variants, read_request_id

_NAMING = ("target", "device", "devices", "other")


class Home(drafting.Home, Clocked, Protocol):
    def party(self, name_or_id: str) -> Party: ...


async def send(
    home: Home,
    service: str | ServiceRequest,
    device: str | None,
    typed: Mapping[str, Any],
    party: str | None = None,
    *,
    first_in_sequence: bool = False,
    after: str | None = None,
) -> Outcome:
    """Send a request, and any Pre-Command once it is signed. It raises if the DCC refuses it."""
    kind, typed = named(service, device, typed)
    drafter = await _drafter(home, kind, typed, party)
    sender = home.party(drafter.id)
    request = await sender.completed(await drafter.draft(kind, typed))
    header = _header(request, drafter)
    header.first_in_sequence = first_in_sequence
    header.preceding = read_request_id(after) if after else None
    delivery = request.delivery if isinstance(request, DeviceRequest) else "wan"
    exchange = await sender.send_duis(
        _xml(request, header, drafter), keep_counter=True, delivery=delivery
    )
    if exchange.reply.code.startswith("E"):
        raise DccError(exchange.reply.code, exchange.reply.reason)
    outcome = Outcome(request, exchange, sender.parse)
    outcome.follows = str(header.preceding) if header.preceding else None
    return outcome


async def wait_for(home: Home, outcome: Outcome, *, wake: bool = False) -> None:
    """Advance time until the request has ended, unless the DCC is holding it."""
    if not (outcome.done or await _is_held(home, outcome)):
        outcome.advanced += await advance_until(home, lambda: outcome.done, wake)


async def _is_held(home: Home, outcome: Outcome) -> bool:
    """Whether the DCC is keeping that request, or the first of its sequence, for a later time."""
    if not (outcome.follows or getattr(outcome.request, "when", None)):
        return False
    dcc, first = await home.inspect("dcc"), outcome.id
    before = {link["request"]: link["after"] for link in dcc["sequenced_requests"]}
    while earlier := before.pop(first, None):
        first = earlier
    return first in dcc["held_requests"]


async def unsigned_xml(
    home: Home, service: str, device: str | None, typed: Mapping[str, Any], party: str | None = None
) -> str:
    """The XML that `send` would sign."""
    kind, typed = named(service, device, typed)
    drafter = await _drafter(home, kind, typed, party)
    request = await home.party(drafter.id).completed(await drafter.draft(kind, typed))
    return _xml(request, _header(request, drafter), drafter, indent="  ")


async def example_fields(home: Home, service: str, target: str | None) -> dict[str, Any]:
    """The fields of an example for that target, with those that depend on the home."""
    kind, typed = named(service, None, declaration(service).example)
    typed |= {"target": target} if target else {}
    with suppress(InputError):
        drafter = await _drafter(home, kind, typed, None)
        device = home.roster.any_device(target or _usual_target(home, None))
        typed |= kind.example_for(drafter, device)
    return typed


async def example(home: Home, service: str, party: str | None = None) -> tuple[ServiceRequest, str]:
    """A request that suits that home where any can, and its unsigned XML."""
    kind, typed = named(service, None, declaration(service).example)
    if issubclass(kind, DeviceRequest):
        typed.setdefault("target", _usual_target(home, kind))
    drafter = await _drafter(home, kind, typed, party)
    target = home.roster.any_device(typed.get("target") or _usual_target(home, None))
    request = await drafter.draft(kind, typed | kind.example_for(drafter, target))
    request = await home.party(drafter.id).completed(request)
    return request, _xml(request, _header(request, drafter), drafter, indent="  ")


def named(
    service: str | ServiceRequest, device: str | None, typed: Mapping[str, Any]
) -> tuple[type[ServiceRequest], dict[str, Any]]:
    """The declaration, and the fields with the device among them."""
    if isinstance(service, ServiceRequest):
        kind, fields = type(service), drafting.given_in(service) | dict(typed)
    elif isinstance(service, str):
        kind, fields = declaration(service), dict(typed)
    else:
        raise InputError(f'give the service as text, as in "4.8.1", and not as {service!r:.40}')
    if kind.xml is None:
        raise InputError(f"{kind.reference()} has no DUIS form: send it as JSON")
    if device is not None:
        field = next(
            (name for name in ("target", "device", "devices") if name in fields_of(kind)), None
        )
        if field is None or field in fields:
            why = f"its {field} is given twice" if field else "it is not about a device"
            raise InputError(f"{kind.reference()}: {why}")
        fields[field] = device
    return kind, fields


async def _drafter(
    home: Home, kind: type[ServiceRequest], typed: Mapping[str, Any], party: str | None
) -> Drafter:
    dcc = await home.inspect("dcc")
    firsts = (first_of(typed[key]) for key in _NAMING if typed.get(key))
    named = [home.roster.any_device(device) for device in firsts]
    if Role.WAN_PROVIDER in kind.senders and any(_is_chf(dcc, device) for device in named):
        party = party or Role.WAN_PROVIDER.label
    mpxn = next(filter(None, (_meter_point(home, dcc, device) for device in named)), None)
    mpxn = mpxn or str(typed.get("mpxn", "")).replace(" ", "")
    sender = home.party(party or _usual_sender(home, kind, typed, dcc, mpxn))
    return Drafter(home, sender.id, dcc, sender.utrn, sender.sign_image)


def first_of(devices: Any) -> str:
    """One device, or the first of a list in any of its forms."""
    first = devices[0] if isinstance(devices, list | tuple) else str(devices).split(",")[0]
    return str(first).strip("[\"' ]")


def _is_chf(dcc: dict[str, Any], device: str) -> bool:
    return bool(dcc["inventory"].get(device, {}).get("type") == DeviceType.CHF.name)


def _meter_point(home: Home, dcc: dict[str, Any], device: str) -> str | None:
    """A hub's CHF serves every meter point, so it says nothing of who is to send."""
    return None if _is_chf(dcc, device) else drafting.mpxn_of(dcc, home.roster, device)


def _usual_sender(
    home: Home,
    kind: type[ServiceRequest],
    typed: Mapping[str, Any],
    dcc: dict[str, Any],
    mpxn: str | None,
) -> str:
    """Whoever is registered for the meter point in the first role that may send the request.

    A schedule is sent by whoever may send its read, and events are configured by their owner.
    """
    kind = SCHEDULED.get(str(typed.get("read")).strip(), kind)
    if kind.users == {UserRole.OTHER_USER} and "other_user" in home.roster.parties:
        return "other_user"
    roles, owner = [role.label for role in kind.senders], word(str(typed.get("events_of")))
    role = owner if owner in roles else next(iter(roles), Role.SUPPLIER.label)
    points = dcc["meter_points"]
    point: dict[str, str] = points.get(mpxn) or next(iter(points.values()), {})
    exporter = point.get(UserRole.EXPORT_SUPPLIER.value)
    only_exporters = (
        UserRole.IMPORT_SUPPLIER not in kind.users and UserRole.EXPORT_SUPPLIER in kind.users
    )
    return str(exporter if exporter and only_exporters else point.get(role, role))


def _usual_target(home: Home, kind: type[DeviceRequest] | None) -> str:
    suits = {t for case in kind.cases for t in case.targets} if kind else {*DeviceType}
    devices = [d for name, d in home.roster.devices.items() if name not in home.roster.spares]
    for wanted in (DeviceType[name.upper()] for name in USUAL_TARGETS):
        for device in devices if wanted in suits else ():
            if home.roster.type_of(device) is wanted:
                return device
    raise InputError("this home has no device that the request is for")


def _header(request: ServiceRequest, drafter: Drafter) -> Header:
    target = (
        request.target if isinstance(request, DeviceRequest) else drafter.home.roster.party("acb")
    )
    how = command_variants(type(request))[0]
    if isinstance(request, DeviceRequest) and not request.critical:
        how = next(n for n, delivery in DELIVERIES.items() if delivery == request.delivery)
    request_id = RequestId(drafter.id, target, request.counter)
    return Header(request_id, variant=request.reference(), version=VERSION, command_variant=how)


def _xml(request: ServiceRequest, header: Header, drafter: Drafter, indent: str = "") -> str:
    assert header.id
    body = request.to_xml(drafter.setting(type(request), header.id.target))
    return written(header.around(body), "sr", NAMESPACE, indent=indent)
