"""The sections of the DCC and of the WAN."""

from smetsim.console.devices import names
from smetsim.console.devices.common import inventory_status
from smetsim.console.devices.sections import Section, Subject, pairs, table
from smetsim.console.devices.units import seconds, when, words, yes
from smetsim.console.devices.waiting import at_the_dcc


def of_the_dcc(dcc: Subject) -> list[Section]:
    facts, roster = dcc.facts, dcc.roster
    inventory = (
        (names.with_id(roster, device), entry["type"], inventory_status(entry), entry["mpxn"] or "")
        for device, entry in facts["inventory"].items()
    )
    points = (
        (mpxn, words(role), names.name_of(roster, party))
        for mpxn, point in facts["meter_points"].items()
        for role, party in point.items()
        if role != "meter" and party
    )
    waits = (
        ((its and names.name_of(roster, its)) or "", *row) for its, row in at_the_dcc(facts, roster)
    )
    counters = ((names.with_id(roster, party), n) for party, n in facts["counters"].items())
    return [
        dcc.section("Inventory", table("", ("Device", "Type", "Status", "MPxN"), inventory)),
        dcc.section(
            "Waiting",
            table("", ("Device", "What", "Where", "When"), waits),
            empty="Nothing is waiting.",
        ),
        dcc.section("Registrations", table("", ("MPxN", "Role", "Party"), points)),
        dcc.section("Parties", table("", ("Party", "Highest counter"), counters)),
    ]


def of_the_wan(wan: Subject) -> list[Section]:
    facts = wan.facts
    link = {
        "Link": "Up" if facts["link_up"] else "Down",
        "The hub has joined": yes(facts["hub_joined"]),
        "The hub joins at": facts["hub_joins_at"] and when(facts["hub_joins_at"]),
        "Latency": seconds(facts["latency_seconds"]),
        "Commands in transit": facts["commands_in_transit"],
        "Faults in force": len(facts["faults"]),
        "Messages that faults keep back": facts["late_messages"],
    }
    time = {
        "Network Time": when(facts["network_time"]),
        "Error": seconds(facts["network_time_error_seconds"], signed=True),
    }
    return [wan.section("Link", pairs(link)), wan.section("Network Time", pairs(time))]
