"""Finding the exchange to which an event belongs.

A counter does not name a command: a replay repeats it, each party has its own, and a reset starts
them again. So each exchange counts the copies of its messages that are still on their way.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any

from smetsim.console.backlog import Event
from smetsim.console.messages.rows import UNANSWERED, Exchange, Verdict, message_in, verdict_on
from smetsim_dcc.duis.dating import SETTINGS, execution_time_of

_UNDONE = ("cancelled", "A reset or a restore came before it had ended")
_MISSED = ("unknown", "The console missed the events in which it ended")
_REPLACED = ("cancelled", "A later command replaced or cancelled it before its time")
_NOT_HELD = ("cancelled", "The device no longer holds it, as after a reset or a restore")
_COPIES = {"drop": -1, "duplicate": 1}


class Matcher:
    """`place` gives an event's exchange, which may be a new one, or None if it has none."""

    def __init__(self) -> None:
        self.losses = 0
        self.dcc_parties: set[str | None] = set()
        """The IDs under which the DCC itself sends commands."""
        self._live: dict[str, dict[int, Exchange]] = defaultdict(dict)
        """By device and number."""
        self._last: Exchange | None = None
        """The exchange of the event before."""
        self._garbled: Exchange | None = None
        self._gap = 0

    def place(self, event: Event) -> Exchange | None:
        found = None
        match event:
            case {"event": "command"}:
                found = self._command(event)
            case {"event": "held"}:
                found = self._held(event)
            case {"event": "executed" | "refused" | "not_supported"}:
                found = self._handled(event)
            case {"event": "response"}:
                found = self._response(event)
            case {"event": "error"}:
                found = self._error(event)
            case {"event": "link_fault" | "link_release", "direction": "down"}:
                found = self._fault_on_command(event)
            case {"event": "link_fault" | "link_release", "message": "response"}:
                found = self._fault_on_response(event)
            case {"event": "link_fault"}:
                self._garbled = None
            case {"event": "corrupt_message"}:
                found, self._garbled = self._garbled, None
            case {"event": "rewound"}:
                self._rewind(datetime.fromisoformat(event["time"]))
            case {"event": "gap"}:
                self._gap = event["n"]
        self._last = found
        if found and found.is_live:
            self._live[found.device][found.n] = found
        elif found:
            self.forget(found)
        return found

    def forget(self, exchange: Exchange) -> None:
        self._live[exchange.device].pop(exchange.n, None)

    def dated(self, device: str, code: int, counter: int) -> Exchange | None:
        """The future-dated command that an alert names."""
        alike = (e for e in reversed(self._live[device].values()) if e.runs_at)
        return next((e for e in alike if (e.code, e.counter) == (code, counter)), None)

    def awaited(self) -> list[Exchange]:
        return [each for each in self._all() if each.awaited]

    def dated_ahead(self) -> list[Exchange]:
        """Those that their devices should still hold."""
        return [each for each in self._all() if each.is_dated and not each.may_have_run]

    def check_awaited(self, exchanges: list[Exchange], dcc: Mapping[str, Any]) -> None:
        """End those that the DCC, inspected since they began, no longer awaits.

        No event tells of a reset, and time does not go back at one if none had passed.
        """
        under_way = Counter(map(tuple, dcc["under_way"]))
        for each in sorted(exchanges, key=lambda each: -each.n):
            under_way[each.device, each.code] -= each.awaited
            if each.awaited and under_way[each.device, each.code] < 0:
                self._lose(each, _MISSED if each.n < self._gap else _UNDONE)

    def check_dated(self, exchanges: list[Exchange], facts: dict[str, Any]) -> None:
        """End those that the device with these facts no longer holds."""
        held = [command["time"] for command in facts.get("future_commands", ())]
        times = set(map(datetime.fromisoformat, held + facts.get("future_credentials", [])))
        for each in exchanges:
            its_own = each.device == facts["id"] and each.is_dated and not each.may_have_run
            if its_own and each.runs_at not in times:
                self._lose(each, _MISSED if each.n < self._gap else _NOT_HELD)

    def note_activation(self, device: str) -> None:
        """A device has carried out a command, which only its alert names when that arrives."""
        for each in self._live[device].values():
            each.may_have_run = True

    def _all(self) -> Iterator[Exchange]:
        return (exchange for each in self._live.values() for exchange in each.values())

    def _lose(self, exchange: Exchange, why: Verdict) -> None:
        exchange.lost, exchange.awaited, exchange.summary = why, False, None
        self.losses += 1
        self.forget(exchange)

    def _rewind(self, time: datetime) -> None:
        """One that began no later may be in the snapshot."""
        for exchange in [each for each in self._all() if each.began > time]:
            self._lose(exchange, _UNDONE)

    def _alike(self, device: str, event: Event) -> list[Exchange]:
        counter, case = event["counter"], event.get("use_case")
        live = self._live[device].values()
        return [e for e in live if e.counter == counter and case in (None, e.use_case)]

    def _named(self, event: Event) -> list[Exchange]:
        """The commands on their way that it may mean. A corrupted one may have another counter."""
        device = event["device"]
        alike = [each for each in self._alike(device, event) if each.coming]
        return alike or [each for each in self._live[device].values() if each.corrupted]

    def _next_down(self, exchanges: list[Exchange], event: Event) -> Exchange | None:
        """Of commands on their way, the one that has just moved, or else the first in line."""

        def turn(each: Exchange) -> tuple[bool, bool, bool, int]:
            moving = each is self._last and each.steps[-1]["time"] == event["time"]
            waits = each.late + each.held >= each.coming
            return waits or not moving, each.late >= each.coming, not each.awaited, each.n

        return min((each for each in exchanges if each.coming), key=turn, default=None)

    def _command(self, event: Event) -> Exchange:
        message, exchange = message_in(event), _new(event, event["target"])
        exchange.name_sender(message, message.originator)
        exchange.awaited, exchange.coming = True, 1
        when = execution_time_of(message)
        if when and when > datetime.fromisoformat(event["time"]):
            exchange.runs_at = when
        return exchange

    def _held(self, event: Event) -> Exchange | None:
        """The hub says how many it holds, so it has lost any that are older than those."""
        live = list(self._live[event["device"]].values())
        found = self._next_down([e for e in self._named(event) if e.coming > e.held], event)
        room = event["commands"] - 1
        for each in reversed(live):
            lost = max(each.held - room, 0)
            each.held, each.coming = each.held - lost, each.coming - lost
            room -= each.held
        if found:
            found.held += 1
        return found

    def _handled(self, event: Event) -> Exchange:
        """A command from an HHT is first seen here."""
        device = event["device"]
        alike = self._named(event) if event["event"] == "refused" else self._alike(device, event)
        found = self._next_down(alike, event) or _new(event, device)
        found.coming, found.held = max(found.coming - 1, 0), max(found.held - 1, 0)
        found.returning += event["event"] == "executed"
        return found

    def _next_up(self, exchanges: list[Exchange], event: Event) -> Exchange | None:
        def turn(each: Exchange) -> tuple[bool, bool, int]:
            return not each.returning, each.steps[-1]["time"] != event["time"], each.n

        return min((e for e in exchanges if e.returning or e.awaited), key=turn, default=None)

    def _response(self, event: Event) -> Exchange:
        message, device = message_in(event), event["originator"]
        alike = [e for e in self._alike(device, event) if e.sender in (None, message.target)]
        found = self._next_up(alike, event) or _new(event, device)
        if found.sender is None:
            found.name_sender(message, message.target)
        found.awaited, found.returning = False, max(found.returning - 1, 0)
        if found.response is None:
            found.response = verdict_on(message)
            if found.response[0] == "succeeded" and message.code in SETTINGS:
                self._replace_dated(found, SETTINGS[message.code])
        return found

    def _replace_dated(self, later: Exchange, setting: str) -> None:
        for each in list(self._live[later.device].values()):
            if each is not later and each.response and SETTINGS.get(each.code or 0) == setting:
                self._lose(each, _REPLACED)

    def _error(self, event: Event) -> Exchange | None:
        """The DCC cites the party's own counter, and names the device only in its text.

        Some commands that the DCC sends for a party do not name that party.
        """
        if event["code"] not in UNANSWERED:
            last = self._last
            follows = last and last.response and last.steps[-1]["time"] == event["time"]
            return last if follows and event["code"] == "not_replaced" else None
        dated = event["error"].startswith("no alert")
        waiting = [
            each
            for each in self._all()
            if each.device in event["error"] and (each.is_dated if dated else each.awaited)
        ]
        cited = (event["party"], event["counter"])
        found = min(
            [each for each in waiting if (each.party, each.party_counter) == cited]
            or [each for each in waiting if each.party in self.dcc_parties],
            key=lambda each: (each.began, -each.n),
            default=None,
        )
        if found:
            undelivered = UNANSWERED[event["code"]] == "not_delivered"
            found.coming = found.late if undelivered else found.coming - found.held
            found.awaited, found.held = False, 0
        return found

    def _fault_on_command(self, event: Event) -> Exchange | None:
        alike = self._named(event)
        if event["event"] == "link_release":
            if found := next((each for each in alike if each.late), None):
                found.late -= 1
        elif found := self._next_down([e for e in alike if e.coming > e.held], event):
            found.coming += _COPIES.get(event["kind"], 0)
            found.late += "seconds" in event
            found.corrupted |= event["kind"] == "corrupt"
        return found

    def _fault_on_response(self, event: Event) -> Exchange | None:
        found = self._next_up(self._alike(event["device"], event), event)
        if found and event["event"] == "link_fault":
            garbled = event["kind"] == "corrupt"
            change = -1 if garbled else _COPIES.get(event["kind"], 0)
            found.returning = max(found.returning + change, 0)
            self._garbled = found if garbled else self._garbled
        return found


def _new(event: Event, device: str) -> Exchange:
    counter, case = event["counter"], event.get("use_case")
    return Exchange(event["n"], "exchange", device=device, counter=counter, use_case=case)
