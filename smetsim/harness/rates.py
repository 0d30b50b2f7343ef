"""A steady load as people write it."""

import re


def steady_rate(written: float | str | None, *, gas: bool) -> float | str | None:
    """Text such as "1.5kW" as watts, or "80 l/h" as litres an hour. Anything else is unchanged."""
    units = {"": 1, "l/h": 1} if gas else {"": 1, "w": 1, "kw": 1_000}
    rate = isinstance(written, str) and re.fullmatch(r"(-?\d+\.?\d*) ?([a-z/]*)", written.lower())
    return float(rate[1]) * units[rate[2]] if rate and rate[2] in units else written
