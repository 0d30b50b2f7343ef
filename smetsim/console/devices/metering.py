"""The sections on a meter's supply and registers, and on controllers."""

from collections.abc import Iterator

from smetsim.console.devices import names
from smetsim.console.devices.sections import Facts, Section, Subject, pairs, table
from smetsim.console.devices.units import quantity, seconds, when, words, yes
from smetsim_core.gbcs.use_cases.tariff_values import BLOCKS


def reading(facts: Facts) -> str:
    gas = "consumption_litres" in facts
    return quantity(facts["consumption_litres" if gas else "import_wh"], gas=gas)


def volts(facts: Facts) -> str | None:
    return ", ".join(f"{each:g} V" for each in facts.get("volts", ())) or None


def supply(meter: Subject) -> Section:
    facts = meter.facts
    rows = {
        "Supply": words(facts["supply"]),
        "Locked": yes(facts["supply_locked"]),
        "A tamper locks it": yes(facts["tamper_locks"]),
        "Voltage": volts(facts),
        "Privacy PIN": "Set" if facts["privacy_pin"] else "Not set",
        "Supplier's message": facts["message"] or None,
        "Alarms": "\n".join(map(names.alert, facts["alarms"])) or None,
    }
    return meter.section("Supply", pairs(rows), requests="7.1 7.2 7.3 7.4 3.1 3.5")


def registers(meter: Subject) -> Section:
    facts, gas = meter.facts, meter.gas
    rows: dict[str, object] = {"Consumption" if gas else "Active import": reading(facts)}
    for name, key in (("Second element", "secondary_import_wh"), ("Active export", "export_wh")):
        rows[name] = quantity(facts[key]) if key in facts else None
    by_rate = ((name, quantity(units, gas=gas)) for name, units in _by_rate(facts) if units)
    profile = ((when(end), quantity(n, gas=gas)) for end, n in facts["profile_log"].items())
    return meter.section(
        "Registers",
        pairs(rows),
        table("Tariff registers above zero", ("Register", "Reading"), by_rate),
        table("Latest half-hours", ("Ending", "Used"), reversed(list(profile))),
        requests="4.1.1 4.1.2 4.2 4.8.1",
    )


def _by_rate(facts: Facts) -> Iterator[tuple[str, int]]:
    for n, units in enumerate(facts["tou_registers"], 1):
        yield f"Rate {n}", units
    blocks = facts["block_registers"]
    bands = len(blocks) // BLOCKS
    for band in range(bands):
        for n, units in enumerate(blocks[band::bands], 1):
            yield f"Band {band + 1}, block {n}", units
    for n, units in enumerate(facts.get("secondary_tou_registers", ()), 1):
        yield f"Second element, rate {n}", units


def controllers(device: Subject) -> Section:
    facts, rows, periods = device.facts, [], []
    for n, its in facts["auxiliary"].items():
        hcalcs = facts.get("hcalcs_controllers", {}).get(n)
        kind = its["type"].upper() + (
            f" ({names.name_of(device.roster, hcalcs)})" if hcalcs else ""
        )
        level = f"{its['output_level']}%" + ", boosted" * its["boosted"]
        rows.append((n, kind, level, its["description"]))
        periods += [
            (
                n,
                f"{words(p['direction'])} {name} of {p['level']}%",
                *map(when, (p["start"], p["end"])),
            )
            for name in ("setting", "limit")
            if (p := its[name])
        ]
    boost = facts.get("boost")
    left = boost and seconds(boost["seconds_left"]) + ", paused" * boost["paused"]
    return device.section(
        "Auxiliary controllers",
        pairs({"Boost left": left}),
        table("", ("Number", "Type", "Output", "Description"), rows),
        table("Periods", ("Number", "What", "From", "To"), periods),
        requests="7.13 7.9 7.15",
    )


def switch(hcalcs: Subject) -> Section:
    timer = hcalcs.facts["timer_seconds"]
    rows = {"Switch": words(hcalcs.facts["switch"]), "Timer": timer and seconds(timer)}
    return hcalcs.section("Switch", pairs(rows))
