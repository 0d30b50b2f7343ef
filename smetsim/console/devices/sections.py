"""What a device's page is made of."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

from smetsim.console.devices import names
from smetsim.home.roster import Roster
from smetsim_core.services import manual
from smetsim_core.services.index import VARIANTS

Facts = dict[str, Any]
Table = dict[str, Any]
Section = dict[str, Any]


@dataclass(frozen=True)
class Subject:
    """A device, with what `inspect` gives for it, for the DCC and for the CHF at the premises."""

    name: str
    roster: Roster
    facts: Facts
    dcc: Facts
    chf: Facts

    @property
    def gas(self) -> bool:
        return bool(self.facts["type"] == "GSME")

    def section(
        self, title: str, *tables: Table | None, requests: str = "", empty: str = "None."
    ) -> Section:
        """It leaves out a table with no rows, and any of the `requests` that suits another type."""
        query = urlencode({"device": self.name})
        links = [
            [names.service(reference), f"#send/{reference}?{query}"]
            for reference in requests.split()
            if self._takes(reference)
        ]
        filled = [each for each in tables if each and each["rows"]]
        return {"title": title, "tables": filled, "links": links, "note": "" if filled else empty}

    def _takes(self, reference: str) -> bool:
        suited = manual.summary(VARIANTS[reference])["devices"]
        return not suited or self.facts["type"] in suited


def pairs(rows: Mapping[str, object], title: str = "") -> Table:
    """A value for each heading. One that is None does not apply, and is left out."""
    shown = [[heading, str(value)] for heading, value in rows.items() if value is not None]
    return {"title": title, "rows": shown}


def table(title: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> Table:
    cells = [[str(cell) for cell in row] for row in rows]
    return {"title": title, "columns": list(columns), "rows": cells}
