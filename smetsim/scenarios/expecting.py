"""Steps that expect something."""

from datetime import datetime
from typing import Any

from msgspec import field

from smetsim.harness.typed_in import word
from smetsim.scenarios.answers import (
    FAILED,
    Refusal,
    Result,
    alert_text,
    answer_to,
    cause_of,
    likely_reasons,
)
from smetsim.scenarios.arguments import Duration, seconds
from smetsim.scenarios.conditions import check_all, described, misses, show
from smetsim.scenarios.step import Run, Sent, Setting, Step, UnmetError, at
from smetsim_core.documents import unknown
from smetsim_core.errors import InputError
from smetsim_core.kernel.frame import DCC, WAN

_HISTORY = ("profile_log", "voltage_log")


class Expect(Step, kw_only=True):
    expect: str
    within: Duration = 0
    that: dict[str, Any] = field(default_factory=dict)

    def check(self, setting: Setting) -> None:
        with at("within"):
            seconds(self.within)
        with at("that"):
            check_all(self.that, setting.now)


class ExpectAnswer(Expect, kw_only=True):
    """It is about the last request that was sent, or that of the step whose name is `of`."""

    of: str | None = None

    def check(self, setting: Setting) -> None:
        super().check(setting)
        if not setting.has_sent:
            raise InputError("expect: no earlier step sends anything")
        if self.of is not None and self.of not in setting.senders - {""}:
            with at("of"):
                raise unknown("sending step", self.of, sorted(setting.senders - {""}))

    def _sent(self, run: Run) -> Sent:
        return next(sent for sent in reversed(run.sent) if self.of in (None, sent.step))

    async def _answer(self, run: Run, expected: str) -> Result | Refusal:
        sent = self._sent(run)
        sent.judged = True

        async def answered() -> bool:
            return answer_to(sent, run) is not None

        await run.wait(seconds(self.within), answered)
        if answer := answer_to(sent, run):
            return answer
        reasons = cause_of(sent)
        raise UnmetError(expected, f"no answer to {sent.name}", seconds(self.within), reasons)


class ExpectResult(ExpectAnswer, kw_only=True):
    async def run(self, run: Run) -> None:
        sent = self._sent(run)
        expected = described(f"a result of {sent.name}", self.that)
        answer = await self._answer(run, expected)
        if isinstance(answer, Refusal):
            reasons = await likely_reasons(run, sent.device, sent.after)
            timed_out = answer.code.startswith("N")
            raise UnmetError(expected, f"the refusal {answer.text}", 0, reasons * timed_out)
        if found := misses(self.that, answer.values, await run.home.now()):
            raise UnmetError(expected, found)


class ExpectRefusal(ExpectAnswer, kw_only=True):
    code: str | int

    def check(self, setting: Setting) -> None:
        super().check(setting)
        if self.that:
            raise InputError("that: a refusal has only a code")
        if not str(self.code).strip():
            raise InputError(f"code: give one such as E4, 0x8F1E or {FAILED}")

    async def run(self, run: Run) -> None:
        code = alert_text(self.code).strip()
        expected = f"the refusal {code} of {self._sent(run).name}"
        answer = await self._answer(run, expected)
        if isinstance(answer, Result):
            raise UnmetError(expected, f"the result {show(answer.values)}")
        found = (its.lower().removeprefix("0x") for its in (answer.code, answer.duis_code))
        if code.lower().removeprefix("0x") not in found:
            raise UnmetError(expected, f"the refusal {answer.text}")


class ExpectFacts(Expect, kw_only=True):
    device: str

    def check(self, setting: Setting) -> None:
        super().check(setting)
        if not self.that:
            raise InputError("that: give at least one fact")
        if word(self.device) not in (DCC, WAN):
            with at("device"):
                setting.roster.device(self.device)

    async def run(self, run: Run) -> None:
        found, after = "", run.sent[-1].after if run.sent else -1
        history = any(word(key.partition(".")[0]) in _HISTORY for key in self.that)

        async def met() -> bool:
            nonlocal found
            facts = await run.home.inspect(self.device, history=history)
            found = misses(self.that, facts, datetime.fromisoformat(facts["now"]))
            return not found

        if not await run.wait(limit := seconds(self.within), met):
            reasons = await likely_reasons(run, self.device, after) if limit else []
            raise UnmetError(described(self.device, self.that), found, limit, reasons)
