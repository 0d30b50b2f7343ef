"""What the page asks for. The home is inspected only when a page asks."""

import asyncio
import secrets
from typing import Any

from smetsim.console.history import History
from smetsim.console.plots import clock_of
from smetsim.console.screens import with_names
from smetsim.harness.harness import Harness
from smetsim.harness.keys import KeySource
from smetsim.home.roster import Roster, functions_of
from smetsim_core.documents import plain
from smetsim_core.errors import InputError
from smetsim_core.kernel.frame import HUB

_SHOWN = {
    *("id", "powered", "han_attached", "inventory_status", "supply", "switch", "next_wake"),
    *("display", "auxiliary", "voltage_thresholds", "voltage_log", "profile_log"),
}


def _on_show(roster: Roster, premises: dict[str, Any]) -> dict[str, str]:
    """The IDs of the devices at the premises, by the names under which the page shows them.

    The hub is `chf` and `gpf`, and the first of each other kind has that kind's name.
    """
    fitted = [node for node, its in premises.items() if its["fitted"]]
    hub = next((node for node in fitted if roster.kind_of(node) == HUB), HUB)
    names = dict(zip(("chf", "gpf"), functions_of(hub), strict=True))
    for node in sorted(fitted, key=lambda node: roster.nodes.index(premises[node]["place"])):
        if (kind := roster.kind_of(node)) != HUB:
            names[node if kind in (*names, *fitted) else kind] = node
    return {shown: roster.devices[name] for shown, name in names.items()}


class View:
    def __init__(self, home: Harness, keys: KeySource, history: History) -> None:
        self._home = home
        self._keys = keys
        self._history = history
        self._life = secrets.token_hex(4)
        self._reading: asyncio.Task[dict[str, Any]] | None = None

    async def state(self) -> dict[str, Any]:
        """Pages that ask together share one reading, so requests do not pile up at a busy home."""
        if self._reading is None or self._reading.done():
            self._reading = asyncio.create_task(self._read())
            self._reading.add_done_callback(lambda task: task.cancelled() or task.exception())
        return await asyncio.shield(self._reading)

    def events(self, seen: str | None) -> dict[str, Any]:
        """`events` is left out if they are still those of the version that the page has seen."""
        version = f"{self._life}-{self._history.count}"
        if version == seen:
            return {"version": version}
        events = self._history.events()
        for event in events:
            event["decodable"] = event.pop("gbcs", None) is not None
        return {"version": version, "events": events}

    def message(self, number: str) -> dict[str, Any]:
        # Imported here because a home that nobody watches does not need the decoder.
        from smetsim.decoding.tree import explain

        valid = number.isdecimal() and len(number) < 20
        octets = self._history.octets(int(number)) if valid else None
        if octets is None:
            raise InputError("the console no longer has that message")
        return {"tree": plain(explain(octets, self._keys)), "hex": octets.hex()}

    async def _read(self) -> dict[str, Any]:
        described = await self._home.control("describe")
        roster = Roster.described(described)
        shown, devices = _on_show(roster, described["premises"]), {}
        # They are asked together, so that all are answered between two steps of an advance.
        wan, *found = await asyncio.gather(
            self._home.control("inspect", device="wan"),
            *(self._home.control("inspect", device=its, history=True) for its in shown.values()),
        )
        for (name, device), facts in zip(shown.items(), found, strict=True):
            self._history.plots.sample(name, facts)
            devices[name] = with_names({key: facts[key] for key in _SHOWN & facts.keys()})
            devices[name] |= {"clock": clock_of(facts), "name": roster.name_of(device)}
        return {
            "now": wan["now"],
            "parties": roster.parties,
            "ids": roster.devices,
            "premises": described["premises"],
            "snapshots": described["snapshots"],
            "devices": devices,
            "wan": {key: wan[key] for key in ("link_up", "hub_joined")},
            "series": self._history.plots.series(),
        }
