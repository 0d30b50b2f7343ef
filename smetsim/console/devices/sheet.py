"""All that the page shows of one device."""

from collections.abc import Iterator

from smetsim.console.calls import Answer, Call
from smetsim.console.devices import charges, common, metering, names, network
from smetsim.console.devices.listing import fitted_chf
from smetsim.console.devices.sections import Facts, Section, Subject
from smetsim.console.devices.units import price, when
from smetsim.console.devices.waiting import waiting
from smetsim.console.screens import with_names
from smetsim_core.kernel.frame import DCC, WAN

_SECTIONS = (
    ("balance", charges.payment),
    ("supply", metering.supply),
    ("tou_registers", metering.registers),
    ("switch", metering.switch),
    ("mirror", common.mirror),
    ("drift_ppm", common.clock),
    ("event_log", common.logs),
    ("auxiliary", metering.controllers),
    ("trust_anchors", common.credentials),
    ("joined", common.joins),
    ("firmware_version", common.firmware),
)
"""A device has a section if `inspect` gives it that key."""

_FOR_THE_FORMS = ("powered", "han_attached", "display", "drift_ppm", "volts")


async def sheet(call: Call) -> Answer:
    """The `sections` of the device that the path names, and what its forms and screen need."""
    home = await call.home.reader()
    roster = home.roster
    if call.rest in (DCC, WAN):
        facts = await home.control("inspect", device=call.rest)
        made = network.of_the_dcc if call.rest == DCC else network.of_the_wan
        return {"sections": made(Subject(call.rest, roster, facts, {}, {}))}
    device = roster.device(call.rest)
    premises = (await home.control("describe"))["premises"]
    facts = await home.control("inspect", device=device, settings=True, history=True)
    facts["place_mpxn"] = premises[roster.node_of(device)]["mpxn"]
    dcc, chf = await home.control("inspect", device=DCC), await fitted_chf(home, premises)
    subject = Subject(roster.name_of(device), roster, facts, dcc, chf)
    return {
        **with_names({key: facts[key] for key in _FOR_THE_FORMS if key in facts}),
        "sections": list(_sections(subject)),
        "screen": _screen(facts) if "balance" in facts else None,
        "twin": "secondary_rate" in facts,
        "supplier": _supplier(subject),
    }


def _sections(device: Subject) -> Iterator[Section]:
    yield common.identity(device)
    if "trust_anchors" in device.facts:
        yield waiting(device)
    if "settings" in device.facts:
        yield from charges.tariffs(device)
    yield from (made(device) for key, made in _SECTIONS if key in device.facts)


def _supplier(device: Subject) -> str | None:
    holder = device.facts.get("trust_anchors", {}).get("supplier-ds", {}).get("entity")
    return names.name_of(device.roster, holder) if holder else None


def _screen(facts: Facts) -> Facts:
    """A meter's own display."""
    currency, emergency = facts["settings"]["tariff"]["currency"], facts["emergency_credit"]
    lines = (
        f"{facts['payment_mode'].capitalize()} mode",
        " ".join(charges.balance(facts)),
        f"{price(facts['price'], currency=currency)} per kWh",
        f"Supply {facts['supply']}",
        emergency and f"Emergency credit {emergency}",
        facts.get("boost") and "Boost is on",
        facts["privacy_pin"] and "Privacy PIN set",
        facts.get("next_wake") and f"Next wakes at {when(facts['next_wake'])}",
    )
    return {
        "time": facts["time"],
        "reading": metering.reading(facts),
        "lines": list(filter(None, lines)),
        "message": facts["message"],
    }
