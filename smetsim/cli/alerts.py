"""The alerts that came while a command ran, for `--alerts`."""

from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from typer import Option

if TYPE_CHECKING:
    from smetsim.harness.harness import Harness

T = TypeVar("T")

Wanted = Annotated[
    bool,
    Option(
        "--alerts",
        help="Also list the alerts that come while it runs. In a fleet, they are one home's.",
    ),
]


class Alerts:
    """It notes and says nothing unless it is `wanted`."""

    def __init__(self, wanted: bool) -> None:
        self._wanted = wanted
        self._rows: list[dict[str, Any]] = []
        self._home: int | None = None

    def during(
        self, work: Callable[["Harness"], Awaitable[T]]
    ) -> Callable[["Harness"], Awaitable[T]]:
        async def noting(home: "Harness") -> T:
            result = await work(home)
            if self._wanted:
                self._rows = _heard(home)
                self._home = _number_in_a_fleet(home)
            return result

        return noting

    def as_json(self) -> dict[str, Any]:
        return {"alerts": self._rows} if self._wanted else {}

    def as_text(self) -> str:
        """A table, with the end of its last line."""
        whose = f"These are home {self._home}'s alerts. Give --home for another's.\n"
        whose *= self._home is not None
        if not self._rows:
            return f"No alert came.\n{whose}" * self._wanted
        from smetsim_core.columns import table

        headings = ("Time", "Alert", "Name", "Device", "To")
        return f"{table([headings, *(tuple(row.values()) for row in self._rows)])}\n{whose}"


def _number_in_a_fleet(home: "Harness") -> int | None:
    from smetsim.harness.fleet import FleetKeys
    from smetsim.hosts.fleet.routing import home_of_device

    if isinstance(home.keys, FleetKeys):
        return home_of_device(home.keys.plan, home.roster.device("chf"))
    return None


def _heard(home: "Harness") -> list[dict[str, Any]]:
    """A device's alert has the time of its own Clock."""
    from smetsim.harness.alerts import DUIS_ONLY, from_duis, from_error

    names = home.roster.names
    rows = []
    for name in home.roster.parties:
        party = home.party(name)
        found = [(a.time.isoformat(), f"0x{a.code:04X}", a.name, a.device) for a in party.alerts]
        in_duis = [from_duis(message) for message in party.duis if message.code in DUIS_ONLY]
        told = {(alert["code"], alert["time"], alert["device"]) for alert in in_duis}
        errors = (from_error(error) for error in party.errors if error["code"] in DUIS_ONLY)
        in_duis += [a for a in errors if (a["code"], a["time"], a["device"]) not in told]
        found += [
            (a["time"], a["code"], a["name"], a["device"]) for a in (*party.dcc_alerts, *in_duis)
        ]
        rows += [
            {
                "time": time,
                "code": code,
                "name": said,
                "device": names.get(device, device or ""),
                "party": name,
            }
            for time, code, said, device in found
        ]
    return sorted(rows, key=lambda row: row["time"])
