"""Steps that expect an alert, or its absence."""

from collections.abc import Iterator
from typing import Any, ClassVar

from smetsim.harness.alerts import DUIS_ONLY, dcc_code, device_code, from_duis
from smetsim.harness.duis import DuisExchange
from smetsim.harness.typed_in import word
from smetsim.scenarios.answers import alert_text, likely_reasons
from smetsim.scenarios.arguments import seconds
from smetsim.scenarios.conditions import described, misses
from smetsim.scenarios.expecting import Expect
from smetsim.scenarios.step import Run, Setting, UnmetError, at
from smetsim_core.documents import plain
from smetsim_core.errors import InputError
from smetsim_core.gbcs.alerts import TAMPERS, Code

_TIME_OUTS = ("N12", "N13")
_IN_DUIS = set(DUIS_ONLY) - set(_TIME_OUTS)
_VOLTAGE = [code for code in Code if code <= Code.SAG or code.name.endswith("_ENDED")]
_BY_PHASE = [code + phase for code in _VOLTAGE if code < Code.LOW_CREDIT for phase in (1, 2, 3)]
_OUTAGES = [*range(Code.OUTAGE_RESTORED, 0x8F3D), *range(Code.SUPPLY_INTERRUPTED, 0x8F5B)]
_RAISED = {*Code, *TAMPERS.values(), *_BY_PHASE, *_OUTAGES}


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
        match, others = None, [""]

        async def came() -> bool:
            nonlocal match
            now, roster = await run.home.now(), run.home.roster
            others.clear()
            for key, alert in self._waiting(run):
                device = self.device and roster.device(self.device)
                fits = self._code() in (None, alert["code"]) and device in (None, alert["device"])
                fits = fits and (not self.party or roster.party(self.party) == roster.party(key[1]))
                wrong = misses(self.that, alert, now) if fits else ""
                told = f"{alert['code']} from {alert['device']} to {key[1]} at {alert['time']}"
                if fits and not wrong:
                    match = key, told, alert.get("request")
                    return True
                others.append(f"{told} with {wrong}" if wrong else told)
            return False

        await run.wait(limit := seconds(self.within), came)
        if match and self._absent:
            raise UnmetError(f"no {subject}", match[1])
        if match:
            run.taken.add(match[0])
            for sent in run.sent:  # N46 is also its request's refusal, which is now expected
                sent.judged |= isinstance(sent.answer, DuisExchange) and sent.answer.id == match[2]
        elif not self._absent:
            found = f"only {', '.join(others[-5:])}" if others else f"no {self.noun}"
            reasons = await likely_reasons(run, self.device, run.sent[-1].after if run.sent else -1)
            raise UnmetError(described(subject, self.that), found, limit, reasons)

    @property
    def _absent(self) -> bool:
        return word(self.expect).startswith("no_")

    def _waiting(self, run: Run) -> Iterator[tuple[tuple[str, str, int], dict[str, Any]]]:
        for party in run.home.roster.parties:
            for channel, alerts in self._received(run, party).items():
                for place, alert in enumerate(alerts):
                    if (key := (channel, party, place)) not in run.taken:
                        yield key, alert

    def _received(self, run: Run, party: str) -> dict[str, list[dict[str, Any]]]:
        """By the channel that brought them."""
        names = ("name", "device", "time", "time_status", "detail")
        alerts = [
            {"code": alert_text(alert.code), **{n: plain(getattr(alert, n)) for n in names}}
            for alert in run.home.party(party).alerts
        ]
        return {"gbcs": alerts}

    def _code(self) -> str | None:
        if self.code is None:
            return None
        code = device_code(self.code)
        if code not in _RAISED:
            raise InputError(f"{alert_text(code)} is not an alert code that smetsim raises")
        return alert_text(code)


class ExpectDccAlert(ExpectAlert, kw_only=True):
    noun = "DCC alert"

    def _received(self, run: Run, party: str) -> dict[str, list[dict[str, Any]]]:
        heard = run.home.party(party)
        in_duis = [from_duis(message) for message in heard.duis if message.code in _IN_DUIS]
        return {"service": [dict(alert) for alert in heard.dcc_alerts], "duis": in_duis}

    def _code(self) -> str | None:
        code = None if self.code is None else dcc_code(self.code)
        if code in _TIME_OUTS:
            raise InputError(f'{code} is what becomes of a request: write expect = "refusal"')
        return code
