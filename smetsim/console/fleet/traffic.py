"""Counts of a fleet's events. An event is known by its topic, and only an alert is read."""

import json
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from smetsim.engine.census import MAX_SAMPLES

MAX_RATE_SECONDS = 120
"""The seconds of real time for which the console keeps a fleet's rates."""
MAX_LATEST_ALERTS = 50
"""The latest alerts of a fleet that the console lists."""

KINDS = ("commands", "responses", "refusals", "alerts")

_FROM_THE_DCC = {
    "command": "commands",
    "response": "responses",
    "error": "refusals",
    "dcc_alert": "alerts",
}
_FROM_A_DEVICE = {"refused": "refusals", "not_supported": "refusals", "alert": "alerts"}
"""A device's alert is counted where it is raised, and not again as it passes the DCC."""


class Traffic:
    """`codes` has each alert code's `count` and the `homes` that last had it, newest first."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.totals = dict.fromkeys(KINDS, 0)
        self.codes: dict[str, dict[str, Any]] = {}
        self.latest: deque[dict[str, Any]] = deque(maxlen=MAX_LATEST_ALERTS)
        self._clock = clock
        self._seconds: deque[tuple[int, dict[str, int]]] = deque(maxlen=MAX_RATE_SECONDS + 1)

    def count(self, topic: str, payload: bytes) -> None:
        _, node, event = topic.rsplit("/", 2)
        kind = (_FROM_THE_DCC if node == "dcc" else _FROM_A_DEVICE).get(event)
        if kind is None:
            return
        second = int(self._clock())
        if not self._seconds or self._seconds[-1][0] != second:
            self._seconds.append((second, dict.fromkeys(KINDS, 0)))
        self._seconds[-1][1][kind] += 1
        self.totals[kind] += 1
        if kind == "alerts":
            self._note(json.loads(payload))

    def rates(self) -> dict[str, list[int]]:
        """The count of each kind in each of the last whole seconds, oldest first."""
        now, known = int(self._clock()), dict(self._seconds)
        seconds = [known.get(second, {}) for second in range(now - MAX_RATE_SECONDS, now)]
        return {kind: [counts.get(kind, 0) for counts in seconds] for kind in KINDS}

    def _note(self, alert: dict[str, Any]) -> None:
        home, its = alert["home"], self.codes.setdefault(alert["code"], {"count": 0, "homes": []})
        its["count"] += 1
        its["homes"] = [home, *(other for other in its["homes"] if other != home)][:MAX_SAMPLES]
        self.latest.appendleft({key: alert.get(key) for key in ("home", "time", "code", "device")})
