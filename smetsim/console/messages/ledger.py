"""The rows that the console keeps of one home."""

import secrets
from operator import attrgetter
from weakref import WeakKeyDictionary

from smetsim.console.backlog import MAX_ROUTINE_ROWS, Backlog, Event, Run, size_of
from smetsim.console.messages.matching import Matcher
from smetsim.console.messages.rows import Exchange, Row, message_in
from smetsim.console.shelf import Shelf
from smetsim.console.watched import WatchedHome
from smetsim.harness.harness import Harness
from smetsim_core.errors import InputError, WireError
from smetsim_core.gbcs import catalogue
from smetsim_core.gbcs.alerts import REFUSALS, Code
from smetsim_dcc.duis.dating import command_behind

MAX_EXCHANGES = 3_000
"""The exchanges and DCC refusals that the console keeps. The oldest goes."""
MAX_OTHER_ROWS = 3_000
"""The alerts and changes of state that the console keeps. The oldest goes."""

_KINDS = {
    "alert": "alert",
    "dcc_alert": "dcc_alert",
    "error": "dcc_refusal",
    "dcc_fault": "dcc_refusal",
}
_ALERTS_AFTER = {"refused": REFUSALS, "not_supported": (Code.NOT_SUPPORTED,)}


class Ledger:
    def __init__(self, backlog: Backlog) -> None:
        self.life = secrets.token_hex(4)
        """It differs after a restart of the console, when rows are numbered afresh."""
        self._backlog = backlog
        self._matcher = Matcher()
        self._exchanges: Shelf[Row] = Shelf(MAX_EXCHANGES)
        self._others: Shelf[Row] = Shelf(MAX_OTHER_ROWS)
        self._runs: Shelf[Row] = Shelf(MAX_ROUTINE_ROWS)
        self._raised: list[tuple[Event, Row]] = []
        """The alerts that have not reached the DCC, each with its row."""
        self._last: Row | None = None

    @property
    def losses(self) -> int:
        """How often an exchange has ended with no event."""
        return self._matcher.losses

    async def catch_up(self, home: Harness) -> None:
        """Take what is new, and check with the home that whatever seems to wait still does."""
        self._matcher.dcc_parties = set(map(home.roster.parties.get, ("acb", "transitional_cos")))
        self._read()
        awaited, dated = self._matcher.awaited(), self._matcher.dated_ahead()
        if awaited:
            dcc = await home.inspect("dcc")
            self._read()
            self._matcher.check_awaited(awaited, dcc)
        for device in {exchange.device for exchange in dated}:
            facts = await home.inspect(device)
            self._read()
            self._matcher.check_dated(dated, facts)

    def rows(self) -> list[Row]:
        """Oldest first."""
        shelves = (self._exchanges, self._others, self._runs)
        return sorted((row for s in shelves for row in s.items.values()), key=attrgetter("n"))

    def row(self, number: str) -> Row:
        for shelf in (self._exchanges, self._others, self._runs):
            if number.isdecimal() and len(number) < 20 and (row := shelf.items.get(int(number))):
                return row
        raise InputError("the console no longer has that row")

    def _read(self) -> None:
        for item in self._backlog.take():
            if isinstance(item, Run):
                self._runs.put(item.n, Row(item.n, "routine", run=item))
            else:
                self._add(dict(item))

    def _add(self, event: Event) -> None:
        if event["event"] == "alert":
            row = self._arrived(event) if "gbcs" in event else self._raise(event)
        else:
            row = self._matcher.place(event) or self._sequel(event) or _own_row(event)
        self._join(row, event)
        self._last = row
        if event["event"] == "rewound":
            self._raised.clear()

    def _join(self, row: Row, event: Event) -> None:
        shelf = self._exchanges if row.kind in ("exchange", "dcc_refusal") else self._others
        if row.steps and row.n not in shelf.items:
            return
        row.steps.append(event)
        row.summary = None
        for gone in shelf.put(row.n, row, size_of(event)):
            if isinstance(gone, Exchange):
                self._matcher.forget(gone)
            self._raised = [each for each in self._raised if each[1] is not gone]

    def _sequel(self, event: Event) -> Row | None:
        """The row of an answer that was ordered, or of the only alert that a fault can have hit."""
        match event, self._last and self._last.steps[-1]:
            case {"event": "error", "code": code}, {"event": "dcc_fault", "code": ordered}:
                return self._last if code == ordered else None
            case {"link": _, "message": "alert", "device": device, "kind": kind}, _:
                flying = [each for each in self._raised if each[0]["device"] == device]
                if len(flying) == 1:
                    if kind in ("drop", "corrupt"):
                        self._raised.remove(flying[0])
                    return flying[0][1]
        return None

    def _raise(self, event: Event) -> Row:
        """The alert that follows a refusal is a step of the refused command."""
        event["alert"], row = int(event["code"], 16), _own_row(event)
        if event["alert"] in (Code.FUTURE_DATED_ACTIONED, Code.FUTURE_DATED_NOT_ACTIONED):
            self._matcher.note_activation(event["device"])
        last = self._last
        if isinstance(last, Exchange) and last.device == event["device"]:
            cause = last.steps[-1]
            codes = _ALERTS_AFTER.get(cause["event"], ())
            another_copy = cause.get("code") == event["code"] and cause["target"] != event["target"]
            if cause["time"] == event["time"] and (event["alert"] in codes or another_copy):
                row = last
        self._raised.append((event, row))
        return row

    def _arrived(self, event: Event) -> Row:
        """The alert about a future-dated command has a row, and is also a step of that command."""
        try:
            alert = catalogue.read_alert(message_in(event))
        except WireError:
            return _own_row(event)
        event["alert"], device = alert.code, event["originator"]
        if (behind := command_behind(alert)) and (dated := self._matcher.dated(device, *behind)):
            self._join(dated, event)
        named = (device, event["target"], alert.code)
        alike = [
            e for e in self._raised if (e[0]["device"], e[0]["target"], e[0]["alert"]) == named
        ]
        if not alike:
            return _own_row(event)
        raised = next((each for each in alike if each[0]["time"] == event["time"]), alike[0])
        self._raised.remove(raised)
        if isinstance(row := raised[1], Exchange) and alert.code == Code.NOT_SUPPORTED:
            row.awaited = False
        return row


_ledgers: WeakKeyDictionary[WatchedHome, Ledger] = WeakKeyDictionary()


def ledger_of(home: WatchedHome) -> Ledger:
    """It is made when a page first asks, and goes with its home."""
    if home not in _ledgers:
        _ledgers[home] = Ledger(home.history.backlog)
    return _ledgers[home]


def _own_row(event: Event) -> Row:
    return Row(event["n"], _KINDS.get(event["event"], "change"))
