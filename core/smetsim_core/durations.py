"""Lengths of time as people write them."""

import math
import re
from datetime import timedelta
from typing import Any

from msgspec import Meta

from smetsim_core.errors import InputError

Duration = float | str | timedelta
"""A length of time: a number of seconds, a timedelta, or text such as "7d" or "1h30m"."""

_UNITS = {"s": 1, "m": 60, "h": 3_600, "d": 86_400, "w": 604_800}
_UNIT = "s|secs?|seconds?|m|mins?|minutes?|h|hrs?|hours?|d|days?|w|weeks?"
_AMOUNT = rf"(\d+(?:\.\d+)?)\s*({_UNIT})(?![a-z])\s*"


def parse_duration(text: str) -> float:
    """The seconds in text such as "90", "30m" or "1h30m", which has no sign."""
    written = text.strip().lower()
    written += "s" if re.fullmatch(r"[\d.]+", written) else ""
    if not re.fullmatch(f"(?:{_AMOUNT})+", written):
        raise InputError(f"{text[:40]!r} is not a duration: write seconds, or as 30m, 1h30m or 7d")
    return float(sum(float(n) * _UNITS[unit[0]] for n, unit in re.findall(_AMOUNT, written)))


def seconds_in(duration: Duration) -> float:
    """The seconds in a duration of any form. Text may begin with a sign."""
    if isinstance(duration, timedelta):
        return duration.total_seconds()
    if isinstance(duration, str):
        text = duration.strip().replace("\u2212", "-")
        size = parse_duration(text[1:] if text.startswith(("+", "-")) else text)
        duration = -size if text.startswith("-") else size
    if isinstance(duration, bool) or not isinstance(duration, int | float):
        raise InputError(f"{duration!r:.40} is not a duration: give seconds, or text such as 7d")
    if isinstance(duration, float) and not math.isfinite(duration):
        raise InputError(f"{duration} is not a finite number")
    return duration


def counted_in(unit: str, *, whole: bool = False) -> Meta:
    """For a field that holds a number of "seconds" or "minutes", so that it takes a duration too.

    A number with no unit is in the field's own unit, even as text.
    """

    def read(value: Any) -> Any:
        if isinstance(value, str | timedelta):
            has_no_unit = isinstance(value, str) and not re.search("[a-z]", value.lower())
            value = seconds_in(value) / (1 if has_no_unit else _UNITS[unit[0]])
        if not (whole and isinstance(value, float)):
            return value
        if not value.is_integer():
            raise InputError(f"write a whole number of {unit}, not {value:g}")
        return int(value)

    return Meta(extra={"read_any": read})
