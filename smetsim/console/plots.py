"""The points that the console plots, from a home's events and from what it reads of its devices."""

from collections import defaultdict, deque
from datetime import datetime, timedelta
from typing import Any

from smetsim_core import utc

Point = tuple[datetime, float]

MAX_POINTS = 1_000
"""The points in one series of the console's plots. The oldest goes."""

_QUIET = timedelta(minutes=1)
"""An offset that has not changed gets a point no more often than this."""
_LEVELS = ("volts", "level")
"""Series of which every change is an event, so that a value holds until the next point."""


class Plots:
    """`now` is the latest time that the home has told."""

    def __init__(self) -> None:
        self.now: datetime | None = None
        self._esme: str | None = None
        """The ID of the ESME whose voltage and controllers are plotted."""
        self._series: dict[tuple[str, str], deque[Point]] = defaultdict(
            lambda: deque(maxlen=MAX_POINTS)
        )

    def add(self, event: dict[str, Any], time: datetime) -> None:
        of_another_meter = self._esme not in (None, event.get("device"))
        match event:
            case {"event": "voltage" | "auxiliary"} if of_another_meter:
                pass
            case {"event": "voltage", "volts": volts}:
                self._volts(time, volts)
            case {"event": "auxiliary", "direction": "output", "level": level}:
                self._level("level", str(event["controller"]), time, level)
            case {"event": "sync", "seconds": seconds}:
                self._series["sync", event["node"]].append((time, -seconds))

    def clear(self) -> None:
        self._series.clear()

    def forget_levels(self) -> None:
        """For when events were missed, as a level may then have changed."""
        for key in [key for key in self._series if key[0] in _LEVELS]:
            del self._series[key]

    def sample(self, name: str, facts: dict[str, Any]) -> None:
        """Take points from the result of an `inspect`."""
        time = datetime.fromisoformat(facts["now"])
        if self.now and time > self.now:
            return  # from before time went back
        if name != "gpf" and (offset := (clock_of(facts) or {}).get("offset")) is not None:
            points = self._series["offset", name]
            if not points or points[-1][1] != offset or time - points[-1][0] >= _QUIET:
                points.append((time, offset))
        if name != "esme":
            return
        self._esme = facts["id"]
        self._volts(time, facts.get("volts", ()))
        for number, controller in facts.get("auxiliary", {}).items():
            self._level("level", number, time, controller["output_level"])

    def series(self) -> dict[str, dict[str, list[tuple[str, float]]]]:
        found: dict[str, dict[str, list[tuple[str, float]]]] = {}
        for (kind, name), points in sorted(self._series.items()):
            found.setdefault(kind, {})[name] = [(t.isoformat(), value) for t, value in points]
        return found

    def _volts(self, time: datetime, volts: list[float]) -> None:
        for phase, value in enumerate(volts, 1):
            self._level("volts", str(phase), time, value)

    def _level(self, kind: str, name: str, time: datetime, value: float) -> None:
        points = self._series[kind, name]
        if not points or (points[-1][1] != value and points[-1][0] <= time):
            points.append((time, value))


def clock_of(facts: dict[str, Any]) -> dict[str, Any] | None:
    """A device's time, its offset from UTC in seconds, and its status. None if it has no Clock."""
    now = datetime.fromisoformat(facts["now"])
    if "time_status" in facts:
        time = facts["time"] and datetime.fromisoformat(facts["time"])
        status = facts["time_status"]
    elif "shared_time" in facts:
        known = facts["shared_time"] != utc.NO_TIME
        time = utc.moment(facts["shared_time"] * utc.SECOND) if known else None
        status = "accurate" if known else "no time"
        now = now.replace(microsecond=0)  # the hub shares whole seconds
    else:
        return None
    offset = (time - now).total_seconds() if time else None
    return {"time": time and time.isoformat(), "offset": offset, "status": status}
