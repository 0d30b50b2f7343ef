"""A plausible value of any declared type, for our own encoders to write."""

from collections.abc import Sequence
from dataclasses import MISSING, fields, is_dataclass
from datetime import date, datetime, time
from enum import Enum
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from msgspec import Struct, structs

from fuzz.targets import NOW, plan

_PLAIN = {
    bool: True,
    int: 1,
    float: 1.0,
    bytes: bytes(8),
    datetime: NOW,
    date: NOW.date(),
    time: time(1),
}
_TEXTS = {
    "csv": "time,value\n00:00,230\n18:30,240.5\n",
    "mpxn": "1234567890123",
    "name": "name",
    "supplier": "supplier",
    "use_case": "ECS70",
    "utrn": "0" * 20,
}


def sample(kind: Any, *, full: bool, name: str = "") -> Any:
    """With `full`, fields that have a default get a value too. None where there is no idea."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        return sample(arguments[0], full=full, name=name)
    if origin is Literal:
        return arguments[0]
    if origin in (tuple, list, frozenset, Sequence):
        return tuple(sample(item, full=full) for item in arguments if item is not ...)
    if kind is str:
        return _TEXTS.get(name) or plan().roster.device("esme")
    if isinstance(kind, type) and issubclass(kind, Enum):
        return next(iter(kind))
    if not isinstance(kind, type):
        return None
    if issubclass(kind, Struct):
        names = [field.name for field in structs.fields(kind) if full or field.required]
    elif is_dataclass(kind):
        names = [f.name for f in fields(kind) if full or f.default is f.default_factory is MISSING]
    else:
        return _PLAIN.get(kind)
    hints = get_type_hints(kind)
    return kind(**{name: sample(hints[name], full=full, name=name) for name in names})
