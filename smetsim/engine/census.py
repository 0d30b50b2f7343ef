"""The census: what each node says of its devices, how a home counts that, and how counts add up."""

from collections.abc import Iterator
from typing import Any

from smetsim.engine.operation import Operation, OperationContext
from smetsim.home.roster import Roster, functions_of
from smetsim_core.kernel import stimuli
from smetsim_core.kernel.frame import DCC, HUB

MAX_SAMPLES = 5
"""The homes that a census names for each of its counts. They are those with the lowest numbers."""

Counts = dict[str, Any]
"""Tables within tables, which end in a `count` and some of its `homes`."""

_AS_THEY_ARE = ("inventory_status", "time_status", "supply", "payment_mode", "firmware_version")
_READ = (
    *_AS_THEY_ARE,
    *("powered", "wan_joined", "firmware_transfer", "pending_firmware", "images_held"),
)


class Census(Operation, frozen=True, tag="census"):
    """Counts the devices at the premises by their present state, and changes nothing.

    It covers every home of a fleet in every shard, or else the `homes` that are given. A single
    home is a fleet of one. It reads each home, so its time grows with their number, and other
    requests wait for it.

    The result has `homes`, which is how many were counted, and `devices`, which goes by device
    type, then by fact, and then by value. `regions` has the same for each WAN region. Each value
    has a `count`, and the numbers of the first five `homes` in which it was found, as in
    `devices.ESME.power.off.count`. A value that no device has is left out.

    The facts are `power` (`on` or `off`), `inventory_status`, `firmware_version` and
    `pending_firmware`, a meter's `time_status`, `supply` and `payment_mode`, and a CHF's `wan`
    (`on` or `off`). A device that has been sent firmware also has an `upgrade`, which is the latest
    version sent and its stage, as in `00030000 verified`. The stages are `on_the_wan`,
    `at_the_hub`, `verified` (it waits for activation), `active`, and `failed` (it never arrived, or
    the device no longer has it).
    """

    def apply(self, context: OperationContext) -> None:
        roster, everyone = context.roster, list[str]()
        for node in context.placements.fitted():
            if (kind := roster.kind_of(node)) != "hht":
                names = functions_of(node) if kind == HUB else (node,)
                devices = tuple(roster.devices[name] for name in names)
                context.stimuli.append((node, stimuli.Survey(devices)))
                everyone += devices
        context.stimuli.append((DCC, stimuli.Survey(tuple(everyone))))


def entry(node: str, device: str, facts: dict[str, Any]) -> dict[str, Any]:
    """A node's answer about one device, under a key that no other answer has."""
    return {f"{device} {node}": {key: facts[key] for key in _READ if key in facts}}


def of_home(roster: Roster, entries: dict[str, Any]) -> Counts:
    """The result in one home, as home 0, from all its nodes' entries."""
    found: dict[str, dict[str, Any]] = {}
    for key, facts in entries.items():
        found.setdefault(key.partition(" ")[0], {}).update(facts)
    held = {device for facts in found.values() for device in facts.get("images_held", ())}
    devices: Counts = {}
    for device, facts in sorted(found.items()):
        of_type = devices.setdefault(roster.type_of(device).name, {})
        for fact, value in _values(facts, at_the_hub=device in held):
            values = of_type.setdefault(fact, {})
            values.setdefault(value, {"count": 0, "homes": [0]})["count"] += 1
    return {"homes": 1, "devices": devices, "regions": {roster.region: devices}}


def add(total: Counts, more: Counts, home: int | None = None) -> None:
    """Add counts to a total. If they are one home's own, `home` is its number in the fleet."""
    if "count" in more:
        homes = more["homes"] if home is None else [home]
        total["count"] = total.get("count", 0) + more["count"]
        total["homes"] = sorted(total.get("homes", []) + homes)[:MAX_SAMPLES]
        return
    for key, part in more.items():
        if isinstance(part, dict):
            add(total.setdefault(key, {}), part, home)


def _values(facts: dict[str, Any], *, at_the_hub: bool) -> Iterator[tuple[str, str]]:
    yield "power", "on" if facts["powered"] else "off"
    yield from ((fact, facts[fact]) for fact in _AS_THEY_ARE if facts.get(fact))
    if "images_held" in facts:  # the CHF, and not the GPF that shares its link
        yield "wan", "on" if facts["wan_joined"] else "off"
    if pending := (facts.get("pending_firmware") or {}).get("version"):
        yield "pending_firmware", pending
    if transfer := facts.get("firmware_transfer"):
        version, stage = transfer["version"].upper().zfill(8), transfer["stage"]
        # The DCC's stage is only what it has been told, so the devices have the last word.
        if stage == "delivered" or (stage == "at_the_hub" and not at_the_hub):
            stages = {facts.get("firmware_version"): "active", pending: "verified"}
            stage = stages.get(version, "failed")
        yield "upgrade", f"{version} {stage}"
