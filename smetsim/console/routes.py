"""The paths under `api/`, and the function that answers each.

A route's module is imported at its first use, so a home that nobody watches starts without it.
"""

from importlib import import_module
from typing import NamedTuple

from smetsim.console.calls import Answer, Call


class Route(NamedTuple):
    """`function` is an async function of a Call, in that module of this package."""

    method: str
    module: str
    function: str

    async def answer(self, call: Call) -> Answer:
        function = getattr(import_module(f"{__package__}.{self.module}"), self.function)
        answer: Answer = await function(call)
        return answer


ROUTES = {
    "state": Route("GET", "overview", "state"),
    "work": Route("GET", "overview", "work"),
    "stop": Route("POST", "overview", "stop"),
    "act": Route("POST", "actions", "act"),
    # Messages
    "events": Route("GET", "overview", "events"),
    "message": Route("GET", "overview", "message"),
    "exchanges": Route("GET", "messages.answers", "listing"),
    "exchange": Route("GET", "messages.answers", "steps"),
    "exchange-message": Route("GET", "messages.answers", "decoded"),
    "exchanges-file": Route("GET", "messages.exports", "export"),
    # Sending
    "services": Route("GET", "sending.forms", "listing"),
    "form": Route("GET", "sending.forms", "form"),
    "file": Route("POST", "sending.forms", "file"),
    "copies": Route("POST", "sending.copies", "copies"),
    "requests": Route("GET", "sending.results", "listing"),
    "result": Route("GET", "sending.results", "result"),
    "result-csv": Route("GET", "sending.results", "as_csv"),
    # Devices
    "devices": Route("GET", "devices.listing", "listing"),
    "device": Route("GET", "devices.sheet", "sheet"),
    "profile-text": Route("POST", "devices.profiles", "text"),
    "faults": Route("GET", "devices.faults", "in_force"),
    "fault-choices": Route("GET", "devices.faults", "choices"),
    # Recording
    "recording": Route("GET", "recording.export", "text"),
    "recording-file": Route("GET", "recording.export", "download"),
    "recording-check": Route("POST", "recording.export", "check"),
    # A fleet
    "fleet-census": Route("GET", "fleet.answers", "census"),
    "fleet-traffic": Route("GET", "fleet.answers", "traffic"),
    "fleet-find": Route("GET", "fleet.answers", "find"),
    "fleet-act": Route("POST", "fleet.actions", "act"),
}


def find(path: str) -> tuple[Route | None, str]:
    """The route of a path, and what follows its name there."""
    first, name, rest = (*path.split("/", 2), "", "")[:3]
    return ROUTES.get(name) if first == "api" else None, rest
