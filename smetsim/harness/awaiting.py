"""Waiting for an alert: which have come, and which have already been waited for."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from smetsim.harness.errors import NoAlertError
from smetsim.harness.waiting import Clocked, advance_within, limit_in
from smetsim_core.durations import Duration

_MOST_TOLD = 8


@dataclass(eq=False)
class Heard:
    """An alert as it came. Copies of one have the same `source`.

    `read` gives it as a user has it, or None if it does not verify.
    """

    party: str
    device: str
    code: int | str
    source: object
    read: Callable[[], Any]
    taken: bool = False


class AlertQueue:
    """The alerts that a harness's parties have had in the home's present history, in order."""

    def __init__(self) -> None:
        self._heard: list[Heard] = []
        self._at_snapshot: dict[str, list[Heard]] = {}

    def add(self, heard: Heard) -> None:
        self._heard.append(heard)

    def follow(self, op: str, name: str) -> None:
        """Go back with the home, as an alert from an abandoned history has not happened."""
        if op == "snapshot":
            self._at_snapshot[name] = [heard for heard in self._heard if not heard.taken]
        elif op in ("restore", "reset"):
            self._heard = list(self._at_snapshot.get(name, ()))

    async def wait(
        self,
        home: Clocked,
        alert: int | str,
        party: str | None,
        device: str | None,
        within: Duration,
        names: dict[str, str],
    ) -> Any:
        """`party` and `device` are IDs, and `names` has the name of each ID."""
        from smetsim.harness.alerts import any_code, in_words

        code, limit, found = any_code(alert), limit_in(within), None

        async def came() -> bool:
            nonlocal found
            found = self._take(code, party, device)
            return found is not None

        if await advance_within(home, limit, came):
            return found

        def told(code: int | str, device: str | None, party: str | None) -> str:
            ends = (("from", device), ("to", party))
            return in_words(code) + "".join(f" {w} {names.get(e, e)}" for w, e in ends if e)

        others = Counter(
            told(each.code, each.device, each.party) + ", already waited for" * each.taken
            for each in self._heard
        )
        lines = [text + f" ({count} times)" * (count > 1) for text, count in others.items()]
        more = [f"and {len(lines) - _MOST_TOLD} earlier kinds"] * (len(lines) > _MOST_TOLD)
        instead = f"These came: {'; '.join(lines[-_MOST_TOLD:] + more)}" if lines else "None came"
        wanted = told(code, device, party)
        raise NoAlertError(f"no alert {wanted} within {timedelta(seconds=limit)}. {instead}")

    def _take(self, code: int | str, party: str | None, device: str | None) -> Any:
        fitting = [
            heard
            for heard in self._heard
            if heard.code == code
            and not heard.taken
            and party in (None, heard.party)
            and device in (None, heard.device)
        ]
        for heard in fitting:
            if (alert := heard.read()) is not None:
                for copy in fitting:
                    copy.taken |= copy.source == heard.source
                return alert
        return None
