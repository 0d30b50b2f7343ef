"""Steps that move time, control the home or inject a fault."""

from datetime import datetime
from pathlib import Path
from typing import Any

from msgspec import field

from smetsim.engine.operations import OPERATIONS
from smetsim.harness.errors import ControlError
from smetsim.harness.typed_in import moment, word
from smetsim.home.files import read_text
from smetsim.scenarios.arguments import Duration, seconds
from smetsim.scenarios.conditions import check_all, described, misses
from smetsim.scenarios.step import Run, Setting, Step, UnmetError, at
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
    """`file` is a profile, whose text becomes the operation's `csv`. `that` tests its result.

    With `refused`, the step passes only if the device refuses it, as a meter may refuse a UTRN.
    """

    control: str
    arguments: dict[str, Any] = field(default_factory=dict, name="with")
    file: str | None = None
    that: dict[str, Any] = field(default_factory=dict)
    refused: bool = False

    def check(self, setting: Setting) -> None:
        if word(self.control) not in OPERATIONS:
            raise unknown("control", self.control, OPERATIONS)
        _rehearse(word(self.control), self._arguments(setting.folder), setting)
        with at("that"):
            if self.that and self.refused:
                raise InputError("an operation that is refused has no result")
            check_all(self.that, setting.now)

    async def run(self, run: Run) -> None:
        try:
            result = await run.home.control(word(self.control), **self._arguments(run.folder))
        except ControlError:
            if self.refused:
                return
            raise
        if self.refused:
            raise UnmetError(f"{self.control} to be refused", "that it worked")
        if found := misses(self.that, result, datetime.fromisoformat(result["now"])):
            raise UnmetError(described(f"a result of {self.control}", self.that), found)

    def _arguments(self, folder: Path) -> dict[str, Any]:
        with at("with"):
            given: dict[str, Any] = plain(self.arguments)
        if self.file is None:
            return given
        with at("file"):
            text = read_text(folder / self.file, limits.MAX_PROFILE)
        return {**given, "csv": text}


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
        with at("with"):
            given = {word(key): value for key, value in plain(self.arguments).items()}
        return {"seed": seed, **given, "kind": self.fault}


def _rehearse(op: str, arguments: dict[str, Any], setting: Setting) -> None:
    with at(op):
        if "op" in arguments:
            raise InputError("with: op is not an argument")
        convert(arguments, OPERATIONS[op]).apply(setting.context)
