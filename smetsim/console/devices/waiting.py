"""What has yet to happen to a device, wherever it is kept."""

from collections.abc import Iterator

from smetsim.console.devices import names
from smetsim.console.devices.sections import Facts, Section, Subject, table
from smetsim.console.devices.units import when, words
from smetsim.home.roster import Roster
from smetsim_core.ids import parse_id

Row = tuple[str, str, str]


def waiting(device: Subject) -> Section:
    rows = [*_on_the_device(device.facts), *_at_the_hub(device)]
    its = device.facts["id"]
    rows += [row for target, row in at_the_dcc(device.dcc, device.roster) if target == its]
    listed = table("", ("What", "Where", "When"), rows)
    return device.section("Waiting", listed, empty="Nothing is waiting.")


def at_the_dcc(dcc: Facts, roster: Roster) -> Iterator[tuple[str | None, Row]]:
    """Each row comes with the ID of the device that it is for."""
    for target, code in dcc["under_way"]:
        yield target, (names.command(code), "Under way at the DCC", "")
    for request, held in dcc["held_until"].items():
        row = names.service(held["service"]), "Held by the DCC", when(held["due"])
        yield _target(request), row
    for each in dcc["sequenced_requests"]:
        where = f"In a sequence at the DCC: {words(each['stage']).lower()}"
        yield _target(each["request"]), (names.service(each["service"]), where, "")
    for due in dcc["registrations_due"]:
        what = f"{names.name_of(roster, due['party'])} becomes the {words(due['role']).lower()}"
        row = what, f"Registration of {due['mpxn']}", when(due["from"])
        served = [d for d, entry in dcc["inventory"].items() if entry["mpxn"] == due["mpxn"]]
        yield from ((device, row) for device in served or [None])


def _target(request: str) -> str:
    return parse_id(request.split(":")[1])


def _on_the_device(facts: Facts) -> Iterator[Row]:
    if facts.get("next_wake"):
        yield "Its next wake", "On the device", when(facts["next_wake"])
    for command in facts.get("future_commands", ()):
        yield (
            names.use_case(command["use_case"]),
            "Future-dated, on the device",
            when(command["time"]),
        )
    for time in facts.get("future_credentials", ()):
        yield "New credentials", "Future-dated, on the device", when(time)
    if image := facts.get("pending_firmware"):
        yield f"Firmware {image['version']}", "On the device", "At its activation"


def _at_the_hub(device: Subject) -> Iterator[Row]:
    its, chf = device.facts["id"], device.chf
    if held := chf.get("device_log", {}).get(its, {}).get("held_commands"):
        what = f"{held} command{'s' * (held != 1)}"
        yield what, "Held by the hub", "At its next wake" if device.gas else ""
    if version := chf.get("images_held", {}).get(its):
        yield f"Firmware {version}", "Held by the hub", "When the device fetches it"
