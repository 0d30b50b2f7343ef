"""The steps that expect, in a replay, what the console saw."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from smetsim.console.acting.journal import Step
from smetsim.home.roster import Roster
from smetsim.scenarios.answers import Refusal, Result, alert_text
from smetsim_core.documents import plain
from smetsim_core.gbcs import catalogue
from smetsim_core.gbcs.envelope import Message

_MOST_VALUES, _MOST_ALERTS = 12, 6
_COUNTER = "originator_counter"
"""A request that was never sent may have used one up, so a replay's may differ."""
_FROM_KEYS = re.compile(r"[\w+/=]{32,}|\d{20}")
"""A certificate, a hash or a UTRN. A scenario's home may have other keys."""


def of_answer(answer: Result | Refusal, step: str, *, exact: bool) -> Step:
    """With `exact`, it expects the first values of a result too."""
    if isinstance(answer, Refusal):
        return {"expect": "refusal", "of": step, "code": answer.code}
    that = dict(islice(_conditions(plain(answer.values), ""), _MOST_VALUES)) if exact else {}
    return {"expect": "result", "of": step} | ({"that": that} if that else {})


def of_alerts(events: list[dict[str, Any]], roster: Roster) -> list[Step]:
    """One for each kind of alert that a device sent to a party."""
    names = roster.names
    parties = {party for name, party in roster.parties.items() if name != "acb"}
    passed = (e for e in events if e["event"] == "alert" and e["node"] == "dcc")
    kinds = dict.fromkeys(
        (_code_of(event), names[event["originator"]])
        for event in passed
        if event["originator"] in names and event["target"] in parties
    )
    return [
        {"expect": "alert", "code": code, "device": device}
        for code, device in islice(kinds, _MOST_ALERTS)
    ]


def _code_of(event: dict[str, Any]) -> str:
    return alert_text(catalogue.read_alert(Message.decode(bytes.fromhex(event["gbcs"]))).code)


def _conditions(value: Any, path: str) -> Iterator[tuple[str, Any]]:
    """Single values come first. A list is known by its length and its first item."""
    if isinstance(value, dict):
        keys = (key for key in value if not str(key).endswith(_COUNTER))
        for key in sorted(keys, key=lambda key: isinstance(value[key], dict | list)):
            yield from _conditions(value[key], f"{path}.{key}" if path else str(key))
    elif isinstance(value, list):
        yield path, {"length": len(value)}
        yield from _conditions(value[0], f"{path}.0") if value else ()
    elif not (value is None or (isinstance(value, str) and _FROM_KEYS.fullmatch(value))):
        yield path, value
