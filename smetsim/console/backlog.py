"""The events that no page has asked for yet. Nothing here decodes a message."""

from collections import Counter, deque
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any

from smetsim.console.shelf import Shelf

Event = dict[str, Any]

MAX_UNREAD_EVENTS = 12_000
"""The events of exchanges that wait for a page to ask, and as many others. The oldest goes."""
MAX_ROUTINE_EVENTS = 1_000
"""The routine events that the console can show in full. Older ones are only counted."""
MAX_ROUTINE_ROWS = 1_000
"""The console's rows of folded routine events. The oldest goes."""

_OF_EXCHANGES = {
    *("command", "held", "executed", "refused", "not_supported", "response", "error"),
    *("link_fault", "link_release", "corrupt_message", "dcc_fault", "rewound", "gap"),
}


@dataclass
class Run:
    """Routine events with no other between them. `counts` is by the event's name and device."""

    n: int
    began: str
    ended: str = ""
    counts: Counter[tuple[str, str]] = field(default_factory=Counter)
    events: deque[Event] = field(default_factory=deque)


def is_routine(event: Event) -> bool:
    """Whether it went well and changed no status. A voltage of 0 is an outage."""
    match event:
        case {"event": "sync", "outcome": "adjusted"} | {"event": "caught_up"}:
            return True
        case {"event": "voltage", "volts": volts}:
            return all(volts)
    return False


def _settles_an_exchange(event: Event) -> bool:
    """The alerts that say whether a future-dated command has run are among those that may."""
    if event["event"] != "alert":
        return event["event"] in _OF_EXCHANGES
    dated = event.get("use_case", "").startswith(("Future-dated", "CS02", "CS06"))
    return dated or event.get("code") in ("0x8F66", "0x8F67")


def size_of(event: Event) -> int:
    return len(event.get("gbcs", "")) + len(event.get("error", ""))


class Backlog:
    """Each sort of event has its own room, so that no flood of the others displaces an exchange."""

    def __init__(self) -> None:
        self._exchanges: Shelf[Event] = Shelf(MAX_UNREAD_EVENTS)
        self._others: Shelf[Event] = Shelf(MAX_UNREAD_EVENTS)
        self._runs: Shelf[Run] = Shelf(MAX_ROUTINE_ROWS)
        self._run: Run | None = None
        self._folded: deque[Run] = deque()
        """The run of each routine event that is kept."""
        self._gap: Event = {}

    def add(self, event: Event) -> None:
        if is_routine(event):
            self._fold(event)
            return
        self._run = None
        shelf = self._exchanges if _settles_an_exchange(event) else self._others
        for lost in shelf.put(event["n"], event, size_of(event)):
            if shelf is self._exchanges:
                missed = self._gap.get("missed", 0) + 1
                self._gap = {"event": "gap", "n": lost["n"], "time": lost["time"], "missed": missed}

    def take(self) -> list[Event | Run]:
        """What is new, in order. The last run goes on growing until another sort of event comes."""
        numbered: list[tuple[int, Event | Run]] = [(self._gap["n"], self._gap)] if self._gap else []
        numbered += [*self._exchanges.take(), *self._others.take(), *self._runs.take()]
        self._gap = {}
        return [item for _, item in sorted(numbered, key=itemgetter(0))]

    def _fold(self, event: Event) -> None:
        if self._run is None:
            self._run = Run(event["n"], event["time"])
            self._runs.put(event["n"], self._run)
        self._run.ended = event["time"]
        self._run.counts[event["event"], event.get("device", "")] += 1
        self._run.events.append(event)
        self._folded.append(self._run)
        if len(self._folded) > MAX_ROUTINE_EVENTS:
            self._folded.popleft().events.popleft()
