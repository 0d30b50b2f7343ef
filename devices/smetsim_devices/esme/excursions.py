"""Extreme over- and under-voltage, sags and swells (SMETS 5.5.12.2 to 5.5.12.5)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from smetsim_core import utc
from smetsim_core.gbcs.alerts import Code
from smetsim_core.gbcs.use_cases.voltage import Excursion
from smetsim_core.kernel.node import Context


@dataclass(frozen=True)
class _Kind:
    above: bool
    begins: Code
    ends: Code


KINDS = {
    "extreme_over": _Kind(True, Code.EXTREME_OVER, Code.EXTREME_OVER_ENDED),
    "extreme_under": _Kind(False, Code.EXTREME_UNDER, Code.EXTREME_UNDER_ENDED),
    "sag": _Kind(False, Code.SAG, Code.SAG_ENDED),
    "swell": _Kind(True, Code.SWELL, Code.SWELL_ENDED),
}


class Excursions:
    """For one phase. `under_way` names those that have been reported and have not ended."""

    def __init__(
        self, phase: int, under_way: list[str], context: Context, report: Callable[[int], None]
    ) -> None:
        self._under_way = under_way
        self._context = context
        self._report = report
        self._timers = {
            name: context.timer(f"{name}/{phase}", partial(self._confirm, name)) for name in KINDS
        }

    def watch(self, millivolts: int, limits: dict[str, Excursion]) -> None:
        for name, timer in self._timers.items():
            excess = (millivolts - limits[name].volts * 1000) * (1 if KINDS[name].above else -1)
            if not (excess < 0 if name in self._under_way else excess > 0):
                timer.cancel()
            elif timer.due is None:
                timer.set(self._context.now + limits[name].seconds * utc.SECOND + 1)

    def forget(self) -> None:
        for timer in self._timers.values():
            timer.cancel()

    def _confirm(self, name: str) -> None:
        if name in self._under_way:
            self._under_way.remove(name)
            self._report(KINDS[name].ends)
        else:
            self._under_way.append(name)
            self._report(KINDS[name].begins)
