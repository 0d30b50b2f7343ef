"""What the reference says of each Service Request, all taken from its declaration."""

import json
import re
import shlex
from dataclasses import MISSING, fields, is_dataclass
from inspect import cleandoc
from typing import Any

import msgspec
from msgspec import inspect

from smetsim_core.calendars.dates import Date
from smetsim_core.documents import plain
from smetsim_core.ids import parse_id
from smetsim_core.services.fields import bare, fields_of, measure_of
from smetsim_core.services.request import Dating, DeviceRequest, ServiceRequest
from smetsim_core.services.units import Steps, Unit
from smetsim_core.user_roles import UserRole

_PLAIN_TYPES = {
    inspect.BoolType: "true or false",
    inspect.BytesType: "hex",
    inspect.DateTimeType: "a date and time",
    inspect.DateType: "a date",
    inspect.TimeType: "a time of day",
}
USUAL_TARGETS = ("esme", "gsme", "gpf", "chf", "hcalcs", "ppmid")
"""An example goes to the first of these that it suits."""
_ABOUT_ANY = ("counter", "delivery")


def summary(kind: type[ServiceRequest]) -> dict[str, Any]:
    """One line's worth. The devices of a request that the DCC answers by itself are none."""
    cases = kind.cases if issubclass(kind, DeviceRequest) else ()
    return {
        "service": kind.reference(),
        "name": kind.title,
        "critical": issubclass(kind, DeviceRequest) and kind.critical,
        "devices": list(dict.fromkeys(t.name for case in cases for t in case.targets)),
        "senders": [role.value for role in UserRole if role in kind.users]
        + ["load_controller"] * ("L" in kind.sent_by),
    }


def description(kind: type[ServiceRequest]) -> dict[str, Any]:
    for_device = issubclass(kind, DeviceRequest)
    dating = getattr(kind, "dating", Dating.NOBODY)
    hidden = {*_ABOUT_ANY, *kind.json_only, *["execution_time"] * (dating is Dating.NOBODY)}
    own = [field for name, field in fields_of(kind).items() if name not in hidden]
    own.sort(key=lambda field: (field.name != "target", field.name == "execution_time"))
    shortcuts = [
        {"name": s.name, "type": type_text(inspect.type_info(s.type)), "about": s.about}
        for s in kind.shortcuts
    ]
    return summary(kind) | {
        "class": kind.__name__,
        "about": cleandoc(vars(kind).get("__doc__") or ""),
        "future_dated_by": None if dating is Dating.NOBODY else dating.value,
        "can_be_scheduled": bool(getattr(kind, "scheduled_as", "")),
        "use_cases": list(dict.fromkeys(case.name for case in getattr(kind, "cases", ()))),
        "fields": list(map(_field, own)),
        "shortcuts": shortcuts,
        "keeps_the_rest": kind.keeps_the_rest,
        "command_line": _command_line(kind),
        "result": kind.returns or f"Whether {'the device' if for_device else 'the DCC'} did it.",
    }


def _command_line(kind: type[ServiceRequest]) -> str:
    own = dict(kind.example)
    devices = [name for name in USUAL_TARGETS if name.upper() in summary(kind)["devices"]]
    device = own.pop("target", None) or (devices[0] if devices else own.pop("device", ""))
    return " ".join(
        filter(None, ("smetsim request", kind.reference(), device, _words(own), kind.from_files))
    )


def as_words(request: ServiceRequest) -> str:
    """A request's own fields, as the command line takes them."""
    return _words(
        {k: v for k, v in as_json(request).items() if k not in ("service", "counter", "target")}
    )


def _words(values: dict[str, Any]) -> str:
    return " ".join(shell_word(f"{name}={as_typed(value)}") for name, value in values.items())


def as_typed(value: Any) -> str:
    """A field's value in its JSON form, as a user would type it."""
    if isinstance(value, list) and value and not any(isinstance(item, dict) for item in value):
        return (";" if isinstance(value[0], list) else ",").join(map(as_typed, value))
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def shell_word(text: str) -> str:
    """One word of a command line, in quotes if it needs them."""
    return text if re.fullmatch(r"[\w£%=:,.+-]+", text) else shlex.quote(text)


def _field(field: inspect.Field) -> dict[str, Any]:
    kind = bare(field.type)
    while isinstance(kind, inspect.VarTupleType):
        kind = bare(kind.item_type)
    measure = measure_of(kind)
    unit = measure.unit if isinstance(measure, Steps) else measure
    return {
        "name": field.name,
        "type": type_text(field.type),
        "unit": (unit and unit.symbol) or None,
        "required": field.required,
        "default": None if field.default is msgspec.NODEFAULT else plain(field.default),
    }


def type_text(kind: inspect.Type) -> str:
    """What a field of that type takes, in a few words."""
    kind = bare(kind)
    match measure_of(kind), kind:
        case Steps() as steps, _:
            return f"{steps.unit.hint} ({steps.range})"
        case Unit() as unit, _:
            return unit.hint
        case _, inspect.Metadata(extra={"hint": str(hint)}):
            return hint
        case _, inspect.Metadata(extra={"read": read}) if read is parse_id:
            return "a device"
        case _, inspect.Metadata():
            return type_text(kind.type)
        case _, inspect.VarTupleType(item_type=inspect.VarTupleType() as row):
            return f"rows of values, each {type_text(row.item_type)}"
        case _, inspect.VarTupleType():
            return f"a list, each {type_text(kind.item_type)}"
        case _, inspect.LiteralType():
            return f"one of {', '.join(map(str, kind.values))}"
        case _, inspect.IntType(ge=int(least), le=int(most)):
            return f"a whole number from {least} to {most}"
        case _, inspect.StrType(max_length=int(most)):
            return f"text of up to {most} characters"
        case _, inspect.DataclassType() | inspect.StructType():
            return f"a table of {_keys(kind)}"
    return _PLAIN_TYPES.get(
        type(kind), "a whole number" if isinstance(kind, inspect.IntType) else "text"
    )


def _keys(kind: inspect.DataclassType | inspect.StructType) -> str:
    def named(field: inspect.Field) -> str:
        inner = bare(field.type)
        inner = inner.item_type if isinstance(inner, inspect.VarTupleType) else inner
        nested = isinstance(inner, inspect.DataclassType) and inner.cls is not Date
        return f"{field.name} ({_keys(inner)})" if nested else field.name  # type: ignore[arg-type]

    return ", ".join(map(named, kind.fields))


def as_json(value: Any) -> Any:
    """A request's JSON form, without the fields that have their defaults."""
    if isinstance(value, Date):
        return value.text
    if isinstance(value, tuple | list):
        return list(map(as_json, value))
    if isinstance(value, ServiceRequest):
        own = {
            n: getattr(value, n)
            for n, f in fields_of(type(value)).items()
            if getattr(value, n) != f.default
        }
        return {"service": value.reference()} | {name: as_json(item) for name, item in own.items()}
    if is_dataclass(value):
        usual = {
            f.name: f.default if f.default_factory is MISSING else f.default_factory()
            for f in fields(value)
        }
        return {n: as_json(item) for n, item in vars(value).items() if item != usual[n]}
    return plain(value)
