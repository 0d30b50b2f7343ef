"""The step that sends any Service Request by its number, and waits for its result."""

from pathlib import Path
from typing import Any

from msgspec import field

from smetsim.harness import requesting
from smetsim.harness.typed_in import fields_for, takes_octets
from smetsim.home.request_files import binary_in
from smetsim.scenarios.sending import Sending
from smetsim.scenarios.step import Run, Sent, Setting, at
from smetsim_core.documents import convert
from smetsim_core.errors import InputError
from smetsim_core.services.errors import naming
from smetsim_core.services.fields import annotation_of
from smetsim_core.services.index import declaration


class Request(Sending, kw_only=True):
    """With `follows`, it comes after the request that the last such step sent, in its sequence."""

    request: str
    device: str | None = None
    arguments: dict[str, Any] = field(default_factory=dict, name="with")
    party: str | None = None
    wait: bool = True
    wake: bool = False
    first_in_sequence: bool = False
    follows: bool = False

    def check(self, setting: Setting) -> None:
        """What depends on the device's present settings is checked only when it is sent."""
        if self.follows and not setting.has_requested:
            raise InputError("follows: no earlier step has a request")
        super().check(setting)
        setting.has_requested = True
        with at("request"):
            kind, typed = requesting.named(self.request, self.device, self._fields(setting.folder))
        if self.party is not None:
            with at("party"):
                setting.roster.party(self.party)
        with at("with"):
            for name, value in fields_for(kind, typed, setting.roster, setting.now).items():
                with naming(name):
                    convert(_without_gaps(value), annotation_of(kind, name))

    async def deliver(self, run: Run, sent: Sent) -> Any:
        home, sent.name = run.home, f"Service Request {self.request}"
        if self.follows and run.last_request is None:
            raise InputError("follows: the DCC refused the request before it")
        after, run.last_request = run.last_request if self.follows else None, None
        place: Any = {"first_in_sequence": self.first_in_sequence, "after": after}
        outcome = await requesting.send(
            home, self.request, self.device, self._fields(run.folder), self.party, **place
        )
        run.last_request, target = outcome.id, getattr(outcome.request, "target", None)
        sent.device = target if target in home.roster.devices.values() else None
        if self.wait:
            await requesting.wait_for(home, outcome, wake=self.wake)
        return outcome

    def _fields(self, folder: Path) -> dict[str, Any]:
        """Octets may be given as @FILE, from the scenario's folder."""
        kind, fields = declaration(self.request), dict(self.arguments)
        for key, value in self.arguments.items():
            if isinstance(value, str) and value.startswith("@") and takes_octets(kind, key):
                fields[key] = binary_in(folder / value[1:])
        return fields


def _without_gaps(value: Any) -> Any:
    """A gap in a list keeps what the device has there."""
    if not isinstance(value, list):
        return value
    return [_without_gaps(item) for item in value if item is not None]
