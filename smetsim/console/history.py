"""What the console hears of a home: its events, numbered and in order."""

from collections import defaultdict, deque
from datetime import datetime

from smetsim.console.backlog import Backlog, Event
from smetsim.console.plots import Plots

MAX_EVENTS = 500
"""The newest events, which the console's `api/events` gives. The oldest goes."""

_OUTCOMES = ("executed", "refused", "not_supported")


class History:
    """It passes each event to the `plots`, and to the `backlog` from which exchanges are made."""

    def __init__(self) -> None:
        self.count = 0
        """Of all the events so far. Each has its number as `n`."""
        self.plots = Plots()
        self.backlog = Backlog()
        self._events: deque[Event] = deque(maxlen=MAX_EVENTS)
        self._seq: int | None = None

    def add(self, event: Event) -> None:
        if self._seq is not None and event["seq"] <= self._seq:
            return  # sent again after a restart
        time = self.note_time(event["time"])
        if self._seq is not None and (missed := event["seq"] - self._seq - 1):
            self._keep({"event": "gap", "time": event["time"], "missed": missed})
            self.plots.forget_levels()
        self._seq = event["seq"]
        self._keep(event)
        self.plots.add(event, time)

    def note_time(self, text: str) -> datetime:
        """Time goes back only at a `reset` or a `restore`, after which the plots start again."""
        time = datetime.fromisoformat(text)
        if self.plots.now and time < self.plots.now:
            self.plots.clear()
            self._keep({"event": "rewound", "time": text})
        self.plots.now = time
        return time

    def events(self) -> list[Event]:
        """A command has the event in which it was `handled`, which has the `command`'s number."""
        events = [dict(event) for event in self._events]
        waiting: dict[tuple[str, int], deque[Event]] = defaultdict(deque)
        for event in events:
            if event["event"] == "command":
                waiting[event["target"], event["counter"]].append(event)
            elif event["event"] in _OUTCOMES and (
                commands := waiting[event["device"], event["counter"]]
            ):
                command = commands.popleft()
                command["handled"], event["command"] = dict(event), command["n"]
        return events

    def octets(self, number: int) -> bytes | None:
        found = (e["gbcs"] for e in self._events if e["n"] == number and "gbcs" in e)
        return next(map(bytes.fromhex, found), None)

    def _keep(self, event: Event) -> None:
        self.count += 1
        self._events.append(event := event | {"n": self.count})
        self.backlog.add(event)
