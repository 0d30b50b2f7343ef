"""The limits as the manual states them, and the checks that are tied to its rows.

To add a limit, give it a row in docs/generate/limits.py and run `make docs`. Then write a `@check`
that is named by the row's first cell, and has a parameter for each figure in its second. A `MAX_`
constant of the console needs only a docstring to get a row, whose first cell is "`MAX_NAME`".
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pkgutil import resolve_name

from tests.support.processes import ROOT

LIMITS = "smetsim_core.limits"
KIB, MIB = 2**10, 2**20

_FIGURE = re.compile(r"(?<![\w.])(\d+(?:,\d{3})*)( [KMG]iB)?")
_UNITS = {"": 1, " KiB": KIB, " MiB": MIB, " GiB": KIB * MIB}


def stated():
    """The figures of each row, by what it limits."""
    page = (ROOT / "docs/reference/limits.md").read_text()
    rows = [line.split("|")[1:3] for line in page.splitlines() if line.startswith("| ")]
    return {
        what.strip(): [int(n.replace(",", "")) * _UNITS[unit] for n, unit in _FIGURE.findall(limit)]
        for what, limit in rows
        if limit != " Limit "
    }


@dataclass(frozen=True)
class Check:
    """`attempt` is given the row's figures. `lower` has a cheaper value for some constants."""

    row: str
    attempt: Callable[..., None]
    lower: dict[str, float]
    full_only: bool

    def run(self, *, full):
        """It leaves the constants lowered, so it needs a process of its own."""
        figures = stated()[self.row]
        for name, low in self.lower.items():
            module, _, constant = name.rpartition(".")
            real = resolve_name(name)
            assert real in figures, f"{name} is {real}, and the manual says {figures}"
            if not full:
                figures[figures.index(real)] = low
                setattr(resolve_name(module), constant, low)
        self.attempt(*figures)


CHECKS: list[Check] = []


def check(row, lower=None, *, full_only=False):
    def register(attempt):
        CHECKS.append(Check(row, attempt, lower or {}, full_only))
        return attempt

    return register
