"""Short reprs for what devices send, so that a failed assertion can be read.

A result is a plain dataclass, whose own repr would print a year of half-hours or a whole
certificate. `shorten` gives every declared result, and `Message`, the one repr here.
"""

from dataclasses import fields, is_dataclass
from datetime import date, time
from enum import Enum
from typing import Any

from smetsim_core.gbcs import catalogue
from smetsim_core.gbcs.alert_names import alert_name
from smetsim_core.gbcs.envelope import Message
from smetsim_core.gbcs.use_cases.behaviours import Enabled, EventGroup
from smetsim_core.gbcs.use_cases.logs import LogEntry

MAX_LENGTH = 600
_MAX_OCTETS, _MAX_TEXT = 16, 120
_ALERT_CODES = {
    (LogEntry, "code"),
    (EventGroup, "codes"),
    *((Enabled, field.name) for field in fields(Enabled)),
}


def shorten() -> None:
    forms: list[Any] = [case.form for case in catalogue.USE_CASES if case.form]
    kinds: set[Any] = {Message, LogEntry, *(form.result for form in forms)}
    for kind in kinds:
        kind.__repr__ = short


def short(value: Any) -> str:
    """A repr of at most `MAX_LENGTH` characters, with as many items of each list as then fit."""
    for most in (8, 3, 1, 0):
        if len(text := _shown(value, most)) <= MAX_LENGTH:
            return text
    return f"{text[: MAX_LENGTH - 4]}...)"


def _shown(value: Any, most: int, is_alert: bool = False) -> str:
    if is_dataclass(value):
        kind = type(value)
        parts = (
            f"{f.name}={_shown(getattr(value, f.name), most, (kind, f.name) in _ALERT_CODES)}"
            for f in fields(value)
        )
        return f"{kind.__name__}({', '.join(parts)})"
    if isinstance(value, tuple | list):
        items = [_shown(item, most, is_alert) for item in value[:most]]
        rest = [f"... {len(value)} in all"] if len(value) > most else []
        return f"({', '.join(items + rest)})"
    if is_alert and isinstance(value, int):
        return alert_name(value)
    if isinstance(value, Enum):
        return f"{type(value).__name__}.{value.name}"
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, bytes) and value:
        return f"<{value.hex()}>" if len(value) <= _MAX_OCTETS else f"<{len(value)} octets>"
    return text if len(text := repr(value)) <= _MAX_TEXT else f"{text[:_MAX_TEXT]}..."
