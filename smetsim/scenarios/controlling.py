"""Steps that move time, control the home or inject a fault."""

from pathlib import Path
from typing import Any

from msgspec import field

from smetsim.engine.operations import OPERATIONS
from smetsim.home.files import read_text
from smetsim.scenarios.arguments import Duration, moment, seconds, word
from smetsim.scenarios.step import Run, Setting, Step, at
from smetsim_core import limits
from smetsim_core.documents import convert, plain, unknown
from smetsim_core.errors import InputError


class Advance(Step, kw_only=True):
    advance: Duration

    def check(self, setting: Setting) -> None:
        with at("advance"):
            seconds(self.advance)

    async def run(self, run: Run) -> None:
        await run.home.advance(seconds(self.advance))


class AdvanceUntil(Step, kw_only=True):
    advance_until: Any

    def check(self, setting: Setting) -> None:
        with at("advance_until"):
            moment(self.advance_until, setting.now)

    async def run(self, run: Run) -> None:
        now = await run.home.now()
        until = moment(self.advance_until, now)
        if until < now:
            raise InputError(f"it is already {now.isoformat()}, and time does not go back")
        await run.home.advance(until - now)


class Control(Step, kw_only=True):
    """`file` is a profile, whose text becomes the operation's `csv`."""

    control: str
    arguments: dict[str, Any] = field(default_factory=dict, name="with")
    file: str | None = None

    def check(self, setting: Setting) -> None:
        if word(self.control) not in OPERATIONS:
            raise unknown("control", self.control, OPERATIONS)
        _rehearse(word(self.control), self._arguments(setting.folder), setting)

    async def run(self, run: Run) -> None:
        await run.home.control(word(self.control), **self._arguments(run.folder))

    def _arguments(self, folder: Path) -> dict[str, Any]:
        if self.file is None:
            return dict(plain(self.arguments))
        with at("file"):
            text = read_text(folder / self.file, limits.MAX_PROFILE)
        return {**plain(self.arguments), "csv": text}


class Fault(Step, kw_only=True):
    """One with no seed of its own gets the run's, plus the number of faults before it."""

    fault: str
    arguments: dict[str, Any] = field(default_factory=dict, name="with")

    def check(self, setting: Setting) -> None:
        _rehearse("fault", self._arguments(0), setting)

    async def run(self, run: Run) -> None:
        await run.home.control("fault", **self._arguments(run.seed + run.faults))
        run.faults += 1

    def _arguments(self, seed: int) -> dict[str, Any]:
        given = {word(key): value for key, value in plain(self.arguments).items()}
        return {"seed": seed, **given, "kind": self.fault}


def _rehearse(op: str, arguments: dict[str, Any], setting: Setting) -> None:
    with at(op):
        if "op" in arguments:
            raise InputError("with: op is not an argument")
        convert(arguments, OPERATIONS[op]).apply(setting.scene)
