"""The sections that most devices have."""

from smetsim.console.devices import names
from smetsim.console.devices.sections import Facts, Section, Subject, pairs, table
from smetsim.console.devices.units import quantity, seconds, when, words, yes
from smetsim.console.plots import clock_of
from smetsim_core.services.xml.tree import dashed

_LOGS = {
    "event_log": "Event Log",
    "security_log": "Security Log",
    "power_event_log": "Power Event Log",
}
_KEYS = {"ds": "signing", "ka": "key agreement", "pp-ka": "top-ups"}
_OBLIGATIONS = {
    "signing_key": "Renew its signing key",
    "agreement_key": "Renew its agreement key",
    "organisation_credential": "Replace an organisation's credential",
    "network_operator": "Place the network operator's credentials",
}


def inventory_status(entry: Facts | None) -> str:
    """A Type 2 device is listed with no status."""
    return words(entry["status"] or "listed") if entry else "Not in the inventory"


def identity(device: Subject) -> Section:
    facts, roster = device.facts, device.roster
    entry = device.dcc["inventory"].get(facts["id"])
    mpxn = entry and entry["mpxn"]
    point = device.dcc["meter_points"].get(mpxn, {})
    rows = {
        "ID": dashed(facts["id"]),
        "Inventory status": inventory_status(entry),
        "Install code": facts["install_code"],
        "MPxN that it holds": facts["mpxn"] or "None" if "mpxn" in facts else None,
        "MPxN in the inventory": mpxn,
        "MPxN of its place": None if mpxn else facts["place_mpxn"],
        "Registered supplier": point.get("supplier") and names.with_id(roster, point["supplier"]),
        "GBCS version": facts.get("gbcs_version"),
        "Powered": yes(facts["powered"]),
        "On the SMHAN": yes(facts["han_attached"]) if "han_attached" in facts else None,
        "WAN": words(facts["wan_indicator"]) if "wan_indicator" in facts else None,
    }
    owed = dict(facts["obligations"] or {})
    due: dict[str, object] = {"Due by": when(owed.pop("due_by"))} if owed else {}
    due |= {_OBLIGATIONS.get(deed, words(deed)): words(state) for deed, state in owed.items()}
    return device.section(
        "Identity",
        pairs(rows),
        pairs(due, "Post-commissioning obligations"),
        requests="12.2 8.1.1 6.20.1 6.2.4",
    )


def clock(device: Subject) -> Section:
    facts, its = device.facts, clock_of(device.facts) or {}
    rows = {
        "Time": when(its["time"], "No time"),
        "Offset from UTC": None if its["offset"] is None else seconds(its["offset"], signed=True),
        "Time Status": words(its["status"]),
        "Drift": f"{facts['drift_ppm']:g} ppm",
        "Next synchronisation": when(facts["next_sync"]) if "next_sync" in facts else None,
    }
    return device.section("Clock", pairs(rows), requests="6.11")


def logs(device: Subject) -> Section:
    tables = (
        table(
            f"{title}, newest first",
            ("Time", "Event"),
            ((when(row["time"]), names.alert(row["code"])) for row in device.facts[key][::-1]),
        )
        for key, title in _LOGS.items()
        if key in device.facts
    )
    return device.section("Logs", *tables, requests="6.13 3.3", empty="Its logs are empty.")


def credentials(device: Subject) -> Section:
    facts, rows = device.facts, []
    for cell, held in facts["trust_anchors"].items():
        role, _, use = cell.partition("-")
        role = {"acb": "ACB", "transitional_cos": "Transitional CoS"}.get(role, words(role))
        holder = held["entity"] and names.name_of(device.roster, held["entity"])
        place = f"{role.replace('Wan', 'WAN')}, {_KEYS.get(use, use)}" if use else role
        rows.append((place, holder or "", held["key_id"]))
    counters = (
        (names.command(int(code, 16)), words(role), counter)
        for key, counter in facts["execution_counters"].items()
        for role, code in [key.split("/")]
    )
    return device.section(
        "Credentials",
        table("", ("Trust Anchor Cell", "Holder", "Key ID"), rows),
        table("Execution counters", ("Command", "Role", "Counter"), counters),
        pairs({words(name): n for name, n in facts["counter_floors"].items()}, "Counter floors"),
        requests="6.15.1 6.21 6.23 6.17 6.24.1",
    )


def joins(device: Subject) -> Section:
    roster = device.roster
    if "device_log" in device.facts:
        members = (
            (names.with_id(roster, member), yes(its["joined"]), yes(its["attached"]))
            for member, its in device.facts["device_log"].items()
        )
        log = table("", ("Device", "Has joined", "On the SMHAN"), members)
        return device.section("CHF Device Log", log, requests="8.11 8.9", empty="It is empty.")
    rows = ((names.with_id(roster, its), kind) for its, kind in device.facts["joined"].items())
    return device.section(
        "Joins",
        table("", ("Device", "Type"), rows),
        requests="8.7.1 8.7.2 8.8.1 8.8.2 8.9",
        empty="It is joined to nothing.",
    )


def firmware(device: Subject) -> Section:
    facts = device.facts
    product = device.dcc["inventory"].get(facts["id"], {}).get("product") or {}
    pending, transfer = facts["pending_firmware"], facts["firmware_transfer"]
    rows = {
        "Running version": facts["firmware_version"],
        "Version in the inventory": product.get("firmware"),
        "Manufacturer": product.get("manufacturer"),
        "Model": product.get("model"),
        "Latest transfer": transfer and f"{transfer['version']}: {words(transfer['stage'])}",
        "Version to be activated": pending and pending["version"],
        "Its hash": pending and pending["hash"],
    }
    requests = "11.4 11.2" if facts["type"] == "PPMID" else "11.1 11.3 11.2"
    return device.section("Firmware", pairs(rows), requests=requests)


def mirror(gpf: Subject) -> Section:
    from_meter, its = gpf.facts["mirror_of"], gpf.facts["mirror"] or {}
    litres = its.get("consumption_litres")
    rows = {
        "Gas meter": from_meter and names.with_id(gpf.roster, from_meter),
        "As of": when(its["time"]) if "time" in its else None,
        "Consumption": None if litres is None else quantity(litres, gas=True),
        "Supply": words(its["supply"]) if "supply" in its else None,
        "Notification Flags": ", ".join(map(words, gpf.facts["notification_flag_names"])) or None,
    }
    return gpf.section(
        "Mirror", pairs(rows), requests="4.1.1 4.8.1", empty="It mirrors no gas meter."
    )
