"""Steps that expect something."""

import re
from collections.abc import Iterator
from datetime import datetime
from typing import Any, ClassVar

from msgspec import field

from smetsim.scenarios.answers import (
    FAILED,
    Refusal,
    Result,
    alert_text,
    answer_to,
    likely_reasons,
)
from smetsim.scenarios.arguments import Duration, seconds, word
from smetsim.scenarios.conditions import conditions, show
from smetsim.scenarios.step import Run, Setting, Step, UnmetError, at
from smetsim_core.documents import plain, unknown
from smetsim_core.errors import InputError
from smetsim_core.gbcs.alerts import TAMPERS, Code
from smetsim_core.kernel.frame import DCC, WAN

DCC_ALERTS = ("AD1", "N1", "N2", "N16", "N17", "N24", "N25", "N27", "N37", "N42")
_VOLTAGE = [code for code in Code if code <= Code.SAG or code.name.endswith("_ENDED")]
_BY_PHASE = [code + phase for code in _VOLTAGE if code < Code.LOW_CREDIT for phase in (1, 2, 3)]
_OUTAGES = [*range(Code.OUTAGE_RESTORED, 0x8F3D), *range(Code.SUPPLY_INTERRUPTED, 0x8F5B)]
_RAISED = {*Code, *TAMPERS.values(), *_BY_PHASE, *_OUTAGES}


class Expect(Step, kw_only=True):
    expect: str
    within: Duration = 0
    that: dict[str, Any] = field(default_factory=dict)

    def check(self, setting: Setting) -> None:
        with at("within"):
            seconds(self.within)
        with at("that"):
            for condition in conditions(self.that):
                condition.check(setting.now)

    def _misses(self, values: Any, now: datetime) -> str:
        """What was found in place of each condition that is not met."""
        return "; ".join(filter(None, (c.miss(values, now) for c in conditions(self.that))))

    def _described(self, subject: str) -> str:
        wanted = "; ".join(map(str, conditions(self.that)))
        return f"{subject} with {wanted}" if wanted else subject


class ExpectAnswer(Expect, kw_only=True):
    def check(self, setting: Setting) -> None:
        super().check(setting)
        if not setting.has_sent:
            raise InputError("expect: no earlier step sends anything")

    async def _answer(self, run: Run, expected: str) -> Result | Refusal:
        sent = run.sent[-1]
        sent.judged = True

        async def answered() -> bool:
            return answer_to(sent, run) is not None

        await run.wait(seconds(self.within), answered)
        if answer := answer_to(sent, run):
            return answer
        reasons = await likely_reasons(run, sent.device, sent.after)
        raise UnmetError(expected, f"no answer to {sent.name}", seconds(self.within), reasons)


class ExpectResult(ExpectAnswer, kw_only=True):
    async def run(self, run: Run) -> None:
        sent = run.sent[-1]
        expected = self._described(f"a result of {sent.name}")
        answer = await self._answer(run, expected)
        if isinstance(answer, Refusal):
            reasons = await likely_reasons(run, sent.device, sent.after)
            timed_out = answer.code.startswith("N")
            raise UnmetError(expected, f"the refusal {answer.text}", 0, reasons * timed_out)
        if found := self._misses(answer.values, await run.home.now()):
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
        expected = f"the refusal {code} of {run.sent[-1].name}"
        answer = await self._answer(run, expected)
        if isinstance(answer, Result):
            raise UnmetError(expected, f"the result {show(answer.values)}")
        if answer.code.lower().removeprefix("0x") != code.lower().removeprefix("0x"):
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

        async def met() -> bool:
            nonlocal found
            facts = await run.home.inspect(self.device)
            found = self._misses(facts, datetime.fromisoformat(facts["now"]))
            return not found

        if not await run.wait(limit := seconds(self.within), met):
            reasons = await likely_reasons(run, self.device, after) if limit else []
            raise UnmetError(self._described(self.device), found, limit, reasons)


class ExpectAlert(Expect, kw_only=True):
    """An alert, or with `no_` in front its absence. Each alert meets only one step."""

    noun: ClassVar[str] = "alert"

    code: str | int | None = None
    party: str | None = None
    device: str | None = None

    def check(self, setting: Setting) -> None:
        super().check(setting)
        with at("code"):
            self._code()
        with at("party"):
            setting.roster.party(self.party if self.party is not None else "supplier")
        with at("device"):
            setting.roster.device(self.device if self.device is not None else "chf")
        if self._absent and self.that:
            raise InputError("that: an absence has no values; use code, party and device")

    async def run(self, run: Run) -> None:
        parts = (self.noun, self._code(), self.device and f"from {self.device}")
        subject = " ".join(filter(None, (*parts, self.party and f"to {self.party}")))
        match, misses = None, [""]

        async def came() -> bool:
            nonlocal match
            now, roster = await run.home.now(), run.home.roster
            misses.clear()
            for key, alert in self._waiting(run):
                device = self.device and roster.device(self.device)
                fits = self._code() in (None, alert["code"]) and device in (None, alert["device"])
                fits = fits and (not self.party or roster.party(self.party) == roster.party(key[1]))
                wrong = self._misses(alert, now) if fits else ""
                told = f"{alert['code']} from {alert['device']} to {key[1]} at {alert['time']}"
                if fits and not wrong:
                    match = key, told
                    return True
                misses.append(f"{told} with {wrong}" if wrong else told)
            return False

        await run.wait(limit := seconds(self.within), came)
        if match and self._absent:
            raise UnmetError(f"no {subject}", match[1])
        if match:
            run.taken.add(match[0])
        elif not self._absent:
            found = f"only {', '.join(misses[-5:])}" if misses else f"no {self.noun}"
            reasons = await likely_reasons(run, self.device, run.sent[-1].after if run.sent else -1)
            raise UnmetError(self._described(subject), found, limit, reasons)

    @property
    def _absent(self) -> bool:
        return word(self.expect).startswith("no_")

    def _waiting(self, run: Run) -> Iterator[tuple[tuple[str, str, int], dict[str, Any]]]:
        for party in run.home.roster.parties:
            for place, alert in enumerate(self._received(run, party)):
                if (key := (self.noun, party, place)) not in run.taken:
                    yield key, alert

    def _received(self, run: Run, party: str) -> list[dict[str, Any]]:
        names = ("device", "time", "time_status", "detail")
        return [
            {"code": alert_text(alert.code), **{n: plain(getattr(alert, n)) for n in names}}
            for alert in run.home.party(party).alerts
        ]

    def _code(self) -> str | None:
        code, names = self.code, {known.name.lower(): known.value for known in Code}
        if code is None:
            return None
        if isinstance(code, str):
            if re.fullmatch(r"(0x)?[0-9a-f]{4}", word(code)):
                code = int(word(code), 16)
            elif word(code) in names:
                code = names[word(code)]
            else:
                raise unknown("alert", code, names)
        if code not in _RAISED:
            raise InputError(f"{alert_text(code)} is not an alert code that smetsim raises")
        return alert_text(code)


class ExpectDccAlert(ExpectAlert, kw_only=True):
    noun = "DCC alert"

    def _received(self, run: Run, party: str) -> list[dict[str, Any]]:
        return run.home.party(party).dcc_alerts

    def _code(self) -> str | None:
        code = None if self.code is None else str(self.code).strip().upper()
        if code not in (None, *DCC_ALERTS):
            raise unknown("DCC alert", self.code, DCC_ALERTS)
        return code


EXPECTATIONS: dict[str, type[Expect]] = {
    "result": ExpectResult,
    "refusal": ExpectRefusal,
    "facts": ExpectFacts,
    "alert": ExpectAlert,
    "no_alert": ExpectAlert,
    "dcc_alert": ExpectDccAlert,
    "no_dcc_alert": ExpectDccAlert,
}
