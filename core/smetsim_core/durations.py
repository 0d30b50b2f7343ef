"""Lengths of time as people write them."""

import re

from smetsim_core.errors import InputError

_UNITS = {"s": 1, "m": 60, "h": 3_600, "d": 86_400, "w": 604_800}
_UNIT = "s|secs?|seconds?|m|mins?|minutes?|h|hrs?|hours?|d|days?|w|weeks?"
_AMOUNT = rf"(\d+(?:\.\d+)?)\s*({_UNIT})(?![a-z])\s*"


def parse_duration(text: str) -> float:
    written = text.strip().lower()
    written += "s" if re.fullmatch(r"[\d.]+", written) else ""
    if not re.fullmatch(f"(?:{_AMOUNT})+", written):
        raise InputError(f"{text[:40]!r} is not a duration: write seconds, or as 30m, 1h30m or 7d")
    return float(sum(float(n) * _UNITS[unit[0]] for n, unit in re.findall(_AMOUNT, written)))
