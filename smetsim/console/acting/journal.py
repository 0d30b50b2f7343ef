"""The steps that were taken in the console, kept in the state folder."""

import json
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from smetsim.storage.folder import Manifest
from smetsim_core import utc

if TYPE_CHECKING:
    from smetsim.home.blueprint import Blueprint

Step = dict[str, Any]
"""A step of a scenario, as its table."""

MAX_STEPS = 2_000
"""The steps in one recording. Later actions are carried out, and are not recorded."""


@dataclass(frozen=True)
class Origin:
    """How a home began, and so how a scenario must begin to repeat what was done to it."""

    start: str
    stage: str
    seed: int
    history_seconds: float
    home_file: str | None
    manual: bool
    number: int = 0
    """Which home of a fleet it is."""

    @classmethod
    def of_home(cls, made: Manifest, *, manual: bool) -> "Origin":
        return cls(made.start, made.stage, made.seed, made.history_seconds, made.home_file, manual)

    @classmethod
    def of_plan(cls, plan: "Blueprint", *, manual: bool) -> "Origin":
        began = utc.iso(plan.start), plan.stage.value, plan.seed
        return cls(*began, plan.history / utc.SECOND, plan.home_file, manual)

    @property
    def is_exact(self) -> bool:
        """Whether a scenario's home gives the same readings as this one."""
        return self.manual and self.number == 0


class Journal:
    """The file has a line of JSON for each action, with its steps and the time at which it ended.

    `trouble` says why the recording lacks something that was done.
    """

    def __init__(self, path: Path, origin: Origin) -> None:
        self.origin = origin
        self.trouble: str | None = None
        self.folder = path.parent
        self._path = path
        self._number = 0

    @property
    def steps(self) -> list[Step]:
        return [step for entry in self._entries for step in entry["steps"]]

    def next_number(self) -> int:
        """A number for a request, which none in the recording has."""
        self._number = self._last_number() + 1
        return self._number

    def add(self, before: datetime, after: datetime, steps: list[Step]) -> None:
        """Record an action that ran between those times."""
        if not steps:
            return
        if len(self.steps) + len(steps) > MAX_STEPS:
            self.trouble = f"It is full at {MAX_STEPS:,} steps, so later actions are left out."
        if self.trouble:
            return
        entry = {"ended": after.isoformat(), "number": self._last_number()}
        self._entries.append(entry | {"steps": self._catch_up(before) + steps})
        try:
            self.folder.mkdir(mode=0o700, exist_ok=True)
            with self._path.open("a", encoding="ascii") as file:
                file.write(f"\n{json.dumps(self._entries[-1])}")
        except OSError as error:
            self.trouble = f"It cannot be stored ({error.strerror}), so later actions are left out."

    def clear(self) -> None:
        self._entries.clear()
        self.trouble = None
        with suppress(FileNotFoundError):
            self._path.unlink()

    def _last_number(self) -> int:
        return int(max([self._number, *(entry["number"] for entry in self._entries[-1:])]))

    def _catch_up(self, now: datetime) -> list[Step]:
        """The steps that take time from the end of the last action to the start of the next."""
        start = datetime.fromisoformat(self.origin.start)
        last = datetime.fromisoformat(self._entries[-1]["ended"]) if self._entries else start
        steps: list[Step] = []
        if now < last:
            steps, last = (
                [{"name": "Time went back outside the console", "control": "reset"}],
                start,
            )
        now = now if self.origin.manual else now.replace(microsecond=0)
        return steps + [{"advance_until": now.isoformat()}] * (now > last)

    @cached_property
    def _entries(self) -> list[dict[str, Any]]:
        """A line that a crash cut short is passed over."""
        entries = []
        with suppress(FileNotFoundError):
            for line in self._path.read_bytes().splitlines():
                with suppress(ValueError):
                    entries.append(json.loads(line))
        return entries
