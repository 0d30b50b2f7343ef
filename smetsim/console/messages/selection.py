"""The rows that a request's filters and search select."""

from collections.abc import Mapping

from smetsim.console.messages.ledger import Ledger
from smetsim.console.messages.rows import KINDS, OUTCOMES, Row
from smetsim.console.messages.wording import Wording
from smetsim.home.roster import Roster
from smetsim_core.errors import InputError


def select(ledger: Ledger, roster: Roster, query: Mapping[str, str]) -> list[Row]:
    """Oldest first, each with its summary made. Every word of the search `q` must be in a row."""
    device, party = query.get("device"), query.get("party")
    ids = {device and roster.device(device), party and roster.party(party)} - {None, ""}
    kind, outcome = _choice(query, "kind", KINDS), _choice(query, "outcome", OUTCOMES)
    words = [_undashed(word) for word in query.get("q", "").replace("_", " ").casefold().split()]
    wording, chosen = Wording(roster), []
    for row in ledger.rows():
        summary = wording.summary(row)
        if (
            kind in ("", row.kind)
            and outcome in ("", summary["outcome"])
            and ids.issubset(summary["ids"])
            and all(word in row.searched for word in words)
        ):
            chosen.append(row)
    return chosen


def _choice(query: Mapping[str, str], name: str, choices: tuple[str, ...]) -> str:
    if (value := query.get(name, "")) not in ("", *choices):
        raise InputError(f"there is no {name} {value[:40]!r}: choose from {', '.join(choices)}")
    return value


def _undashed(word: str) -> str:
    """An ID may be written as DUIS writes it."""
    pairs = word.replace(":", "-").split("-")
    return "".join(pairs) if len(pairs) == 8 else word
