"""Checks on what a user asks of a fault."""

from smetsim.home.roster import Roster
from smetsim_core.errors import InputError
from smetsim_core.gbcs import catalogue
from smetsim_core.ids import DeviceType

DEFAULT_SECONDS = {"delay": 60.0, "reorder": 60.0, "duplicate": 0.0}


def device_on(link: str, device: str | None, roster: Roster) -> str | None:
    """Its ID, if any GBCS message of its own crosses that link."""
    if device is None:
        return None
    found = roster.device(device)
    kind = roster.type_of(found)
    if kind in (DeviceType.IHD, DeviceType.HHT):
        raise InputError(f"the {kind.name} has no GBCS messages of its own: cut its link with han")
    if link == "han" and kind in (DeviceType.CHF, DeviceType.GPF):
        raise InputError(f"the {kind.name} is in the hub, so its messages cross only the wan link")
    return found


def use_case_named(name: str | None) -> str | None:
    """A command's or an alert's name, as events spell it."""
    if name is None:
        return None
    names = map(catalogue.name_of, (*catalogue.BY_CODE, *catalogue.ALERTS))
    known = {each.lower(): each for each in names}
    if name.strip().lower() not in known:
        raise InputError(f"use_case: {name[:40]!r} is not a GBCS use case, such as ECS70")
    return known[name.strip().lower()]


def seconds_for(kind: str, seconds: float | None) -> float | None:
    if seconds is None:
        return DEFAULT_SECONDS.get(kind)
    if kind not in DEFAULT_SECONDS:
        raise InputError(f"seconds: it is for {', '.join(DEFAULT_SECONDS)}, and not for {kind}")
    if not seconds and kind != "duplicate":
        raise InputError(f"seconds: to {kind} a message takes more than 0")
    return seconds
