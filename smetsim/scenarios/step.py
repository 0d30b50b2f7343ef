"""What every step is, and what it has to work with."""

from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from msgspec import Struct

from smetsim.engine.operation import OperationContext
from smetsim.harness.duis import DuisExchange
from smetsim.harness.errors import DccError
from smetsim.harness.exchange import Exchange
from smetsim.harness.harness import Harness
from smetsim.harness.outcome import Outcome
from smetsim.harness.waiting import advance_within
from smetsim.home.roster import Roster
from smetsim_core import utc
from smetsim_core.errors import InputError


@dataclass
class Setting:
    """What steps are checked against. Control operations are rehearsed on `context`."""

    folder: Path
    context: OperationContext
    has_sent: bool = False
    has_requested: bool = False
    senders: set[str] = field(default_factory=set)
    """The names of the steps so far that send something."""

    @property
    def roster(self) -> Roster:
        return self.context.roster

    @property
    def now(self) -> datetime:
        return utc.moment(self.context.now)


@dataclass
class Sent:
    """A request, and what came of it. `after` is the number of the last event before it."""

    name: str
    after: int
    device: str | None = None
    answer: Exchange[Any] | DuisExchange | Outcome | DccError | dict[str, Any] = field(
        default_factory=dict
    )
    judged: bool = False
    step: str = ""
    """The `name` of the step that sent it."""


@dataclass
class Run:
    """One scenario on one home. `taken` has the alerts that steps have already expected."""

    home: Harness
    folder: Path
    seed: int
    sent: list[Sent] = field(default_factory=list)
    taken: set[tuple[str, str, int]] = field(default_factory=set)
    faults: int = 0
    last_request: str | None = None

    def events_after(self, number: int) -> list[dict[str, Any]]:
        newer = []
        for event in reversed(self.home.events):
            if event["seq"] <= number:
                break
            newer.append(event)
        return newer[::-1]

    async def wait(self, limit: float, done: Callable[[], Awaitable[bool]]) -> bool:
        """Go from timer to timer until it is done, or `limit` seconds have passed."""
        return await advance_within(self.home, limit, done)


@dataclass
class UnmetError(Exception):
    """An expectation that failed. `waited` is in virtual seconds."""

    expected: str
    found: str
    waited: float = 0
    reasons: list[str] = field(default_factory=list)


class Step(Struct, kw_only=True):
    """`name` is the writer's own description."""

    name: str = ""

    def check(self, setting: Setting) -> None:
        """Raise InputError at whatever can be seen to be wrong before running."""

    async def run(self, run: Run) -> None:
        raise NotImplementedError


@contextmanager
def at(place: object) -> Iterator[None]:
    """Says where an error in the input is."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
