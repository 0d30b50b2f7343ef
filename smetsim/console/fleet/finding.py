"""Which home a user means, by arithmetic on the fleet's plan."""

import re

from smetsim.hosts.fleet.plan import Plan
from smetsim.hosts.fleet.routing import home_of_device
from smetsim_core.errors import InputError
from smetsim_core.ids import parse_id

_NUMBER = re.compile(r"(?:home|#)?([0-9]{1,8})")
_WITH_TOP_LINE = 21
"""The digits of an MPAN as a bill prints it. The last 13 are its core."""


def home_meant(plan: Plan, typed: str) -> int:
    """The home of a device ID, an MPAN or an MPRN, or the one with that number."""
    text = typed.strip()
    if (home := home_of_device(plan, text)) is not None:
        return home
    bare = re.sub(r"[\s,]|(?<=[0-9])-", "", text).lower()
    if point := re.fullmatch(r"(?:mpan|mprn|s)?:?([0-9]{1,21})", bare):
        digits = point[1][-13:] if len(point[1]) == _WITH_TOP_LINE else point[1]
        if (home := plan.home_at(digits)) is not None:
            return home
    if number := _NUMBER.fullmatch(bare):
        if int(number[1]) < plan.shape.homes:
            return int(number[1])
        raise InputError(f"the fleet's homes are 0 to {plan.shape.homes - 1}, not {number[1]}")
    try:
        device = parse_id(text)
    except InputError:
        if point:
            raise InputError(f"no home of this fleet has the MPAN or MPRN {point[1]}") from None
        raise InputError(
            "give a device ID of 16 hex digits, an MPAN, an MPRN or a home's number"
        ) from None
    raise InputError(f"no home of this fleet has the device {device}")
