"""The example with which a form opens, made to suit the home and the chosen device."""

from collections.abc import Iterable
from typing import Any

from smetsim.console.acting.sent import SentRequest
from smetsim.harness import requesting
from smetsim.harness.harness import Harness
from smetsim.harness.outcome import Outcome
from smetsim.home.roster import Roster, functions_of
from smetsim.home.tables import HomeConfig
from smetsim_core.documents import plain
from smetsim_core.ids import DeviceType
from smetsim_core.services import manual
from smetsim_core.services.request import ServiceRequest

_NEW_KEY, _NEW_CERTIFICATE, _PRE_NOTIFY = "6.17", "6.15.2", "12.2"


def targets_of(
    kind: type[ServiceRequest], roster: Roster, premises: dict[str, Any]
) -> dict[str, list[str]]:
    """The devices at the premises that it `suited`, with the likeliest first, and all `others`.

    Any device may be named, as a test may want the DCC's refusal.
    """
    types = {name: roster.type_of(device).name for name, device in roster.devices.items()}
    wanted = manual.summary(kind)["devices"] or [name.upper() for name in manual.USUAL_TARGETS]
    order = [str(kind.example.get("target", "")).upper(), *map(str.upper, manual.USUAL_TARGETS)]
    fitted = (name for name in types if premises[roster.node_of(roster.device(name))]["fitted"])
    suited = [name for name in fitted if types[name] in wanted]
    suited.sort(key=lambda name: [*order, types[name]].index(types[name]))
    others = [name for name in types if name not in suited and types[name] != "HHT"]
    return {"suited": suited, "others": others}


async def example_of(
    kind: type[ServiceRequest],
    home: Harness,
    target: str | None,
    about: str | None,
    sent: Iterable[SentRequest],
) -> dict[str, Any]:
    """`about` is the device for a request that has no target. `sent` is newest first."""
    roster, service = home.roster, kind.reference()
    example: dict[str, Any] = plain(await requesting.example_fields(home, service, target))
    if about and "device" in example:
        example["device"] = about
    if "version" in example:
        example.pop("image", None)  # a test image is made from whatever version is given
    if example.get("mpxn") == HomeConfig().esme.mpxn:
        example["mpxn"] = _meter_point(roster, target or about)
    if service == _PRE_NOTIFY and about:
        example = _pre_notification(roster, about)
    if service == _NEW_CERTIFICATE and target and (csr := _last_csr(roster.device(target), sent)):
        example = {"csr": csr}
    return example


def _meter_point(roster: Roster, device: str | None) -> str:
    """That of a meter, or else the home's first."""
    name = roster.name_of(roster.device(device)) if device else ""
    return roster.points.get(name) or next(iter(roster.points.values()), "")


def _pre_notification(roster: Roster, name: str) -> dict[str, Any]:
    """A GPF is notified with its CHF."""
    device = roster.device(name)
    kind = roster.type_of(device)
    if kind in (DeviceType.CHF, DeviceType.GPF):
        chf, gpf = functions_of(roster.node_of(device))
        return {"device": chf, "product": {"type": "chf"}, "gpf": gpf}
    variant = {"variant": "A"} if kind is DeviceType.ESME else {}
    return {"device": name, "product": {"type": kind.name.lower()}, **variant}


def _last_csr(device: str, sent: Iterable[SentRequest]) -> str | None:
    """The Certificate Signing Request that a device last gave the console."""
    for outcome in (each.sent.answer for each in sent):
        if isinstance(outcome, Outcome) and outcome.request.reference() == _NEW_KEY:
            is_its_own = getattr(outcome.request, "target", None) == device
            if is_its_own and outcome.done and outcome.succeeded:
                return bytes(outcome.exchange.result.der).hex()
    return None
