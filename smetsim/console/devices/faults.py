"""The faults that a home can be given, and those that it has."""

from typing import get_args, get_type_hints

from smetsim.console.calls import Answer, Call
from smetsim.console.devices import names
from smetsim.console.devices.listing import fitted_chf
from smetsim.console.devices.sections import Facts, table
from smetsim.console.devices.units import seconds, words
from smetsim.engine.fault_rules import DEFAULT_SECONDS
from smetsim.engine.operations import Fault
from smetsim.home.roster import Roster
from smetsim_core.gbcs import catalogue
from smetsim_core.kernel.frame import DCC, WAN
from smetsim_core.services.index import VARIANTS
from smetsim_dcc.duis.response_codes import ERRORS_AND_WARNINGS
from smetsim_dcc.refusal import Reason

_LINKS = {"wan": "WAN", "han": "SMHAN"}
_DIRECTIONS = {"both": "Both ways", "down": "Commands", "up": "Responses and alerts"}
_MEANINGS = {reason.value.duis: reason.value.meaning for reason in reversed(Reason)}
"""For each code that the DCC gives unasked, its first reason."""


async def choices(call: Call) -> Answer:
    """Each list has pairs of a value and its label."""
    roster = (await call.home.reader()).roster
    cases = sorted(set(map(catalogue.name_of, (*catalogue.BY_CODE, *catalogue.ALERTS))))
    types = {name: roster.type_of(device).name for name, device in roster.devices.items()}
    return {
        "links": list(_LINKS.items()),
        "kinds": [(kind, words(kind)) for kind in get_args(get_type_hints(Fault)["kind"])],
        "default_seconds": DEFAULT_SECONDS,
        "directions": list(_DIRECTIONS.items()),
        "devices": [name for name, kind in types.items() if kind not in ("IHD", "HHT")],
        "use_cases": [(name, names.use_case(name)) for name in cases],
        "codes": [(code, _code(code)) for code in ERRORS_AND_WARNINGS],
        "services": [(reference, names.service(reference)) for reference in VARIANTS],
        "parties": list(roster.parties),
    }


async def in_force(call: Call) -> Answer:
    home = await call.home.reader()
    chf = await fitted_chf(home, (await home.control("describe"))["premises"])
    wan, dcc = [await home.control("inspect", device=node) for node in (WAN, DCC)]
    links = table(
        "On the links",
        ("Link", "Fault", "Messages", "Device", "Use case", "Chance", "Hits"),
        (_on_a_link(fault, home.roster) for fault in (*wan["faults"], *chf.get("faults", ()))),
    )
    ordered = table(
        "At the DCC",
        ("Answer", "Request", "Party", "Device", "Hits"),
        (_at_the_dcc(fault, home.roster) for fault in dcc["faults"]),
    )
    return {
        "tables": [each for each in (links, ordered) if each["rows"]],
        "kept_back": wan["late_messages"] + chf.get("late_messages", 0),
        "network_time_error": seconds(wan["network_time_error_seconds"], signed=True),
    }


def _code(code: str) -> str:
    return f"{code} {_MEANINGS.get(code, '')}".strip()


def _anyone(roster: Roster, entity: str | None) -> str:
    return names.name_of(roster, entity) if entity else "Any"


def _hits(fault: Facts) -> str:
    return f"{fault['hits']:,}" + (f" of {fault['count']:,}" if fault["count"] else "")


def _on_a_link(fault: Facts, roster: Roster) -> tuple[str, ...]:
    return (
        _LINKS[fault["link"]],
        words(fault["kind"]) + (f", {seconds(fault['seconds'])}" if fault["seconds"] else ""),
        _DIRECTIONS[fault["direction"]],
        _anyone(roster, fault["device"]),
        names.use_case(fault["use_case"] or "Any"),
        f"{fault['probability'] * 100:g}%",
        _hits(fault),
    )


def _at_the_dcc(fault: Facts, roster: Roster) -> tuple[str, ...]:
    return (
        _code(fault["code"]) if fault["code"] else f"HTTP status {fault['http_status']}",
        names.service(fault["service"] or "Any"),
        _anyone(roster, fault["party"]),
        _anyone(roster, fault["device"]),
        _hits(fault),
    )
