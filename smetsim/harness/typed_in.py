"""Values as people type them: devices by name, times from now, and lists as words with commas."""

import re
from collections.abc import Mapping
from datetime import UTC, date, datetime, time, timedelta
from itertools import repeat
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from msgspec import inspect

from smetsim.home.roster import Roster
from smetsim_core import utc
from smetsim_core.documents import check_nesting, convert, plain, read_json, unknown
from smetsim_core.durations import parse_duration
from smetsim_core.errors import InputError
from smetsim_core.gbcs.use_cases.future_dating import CANCEL
from smetsim_core.ids import parse_id
from smetsim_core.services.errors import naming
from smetsim_core.services.fields import bare, fields_of
from smetsim_core.services.request import ServiceRequest
from smetsim_core.services.setting import Given

_TRUTHS = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(
    ("false", "no", "off", "0"), False
)
_DAYS = {"today": 0, "tomorrow": 1, "yesterday": -1}
_RELATIVE = re.compile(r"(now|today|tomorrow|yesterday|(?=[+-]))\s*(?:([+-])(.+))?")
_IN_A_ZONE = re.compile(r"(.+?)\s*\[?([A-Z][a-z]+/[A-Za-z_]+)\]?")
_TIMES_OF_A_DAY = ("at", "start_time", "end_time")
_LONGEST = timedelta(days=50_000)


def word(text: str) -> str:
    return re.sub(r"[\s-]+", "_", text.strip().lower())


def moment(written: Any, now: datetime) -> datetime:
    """ISO 8601, perhaps with a zone's name, or a time such as `now + 10m`, `-7d` or `tomorrow`."""
    text = str(plain(written)).strip()
    if relative := _RELATIVE.fullmatch(text.lower()):
        base, sign, gap = relative.groups()
        if base in _DAYS:
            now = datetime.combine(
                now.date() + timedelta(days=_DAYS[base]), datetime.min.time(), UTC
            )
        seconds = parse_duration(gap) if gap else 0
        if seconds > _LONGEST.total_seconds():
            raise InputError(
                f"a time is within {_LONGEST.days:,} days of now, not {gap.strip()[:40]}"
            )
        return now + timedelta(seconds=-seconds if sign == "-" else seconds)
    if zoned := _IN_A_ZONE.fullmatch(text):
        return _in_zone(*zoned.groups())
    return utc.parse_time(text)


def _in_zone(text: str, name: str) -> datetime:
    when = utc.parse_time(text)
    if re.search(r":\d\d(\.\d+)?\s*(Z|[+-][\d:]+)$", text.upper()):
        return when
    try:
        first, second = (when.replace(tzinfo=ZoneInfo(name), fold=fold) for fold in (0, 1))
    except ZoneInfoNotFoundError:
        raise InputError(f"this machine knows no zone {name[:40]!r}") from None
    if first.utcoffset() != second.utcoffset():
        raise InputError(f"the clocks change at {text} in {name}: give an offset, as in +01:00")
    return first.astimezone(UTC)


def types_of(kind: type[ServiceRequest]) -> dict[str, inspect.Type]:
    """The type of each field of a request, and of each shortcut."""
    own = {name: field.type for name, field in fields_of(kind).items()}
    return own | {shortcut.name: inspect.type_info(shortcut.type) for shortcut in kind.shortcuts}


def takes_octets(kind: type[ServiceRequest], field: str) -> bool:
    """Whether a field, as it was typed, is one that a file may give."""
    return isinstance(bare(types_of(kind).get(word(field), inspect.AnyType())), inspect.BytesType)


def xml_text(text: str) -> str:
    """XML that is already text, without a declaration, whose encoding no longer applies."""
    return re.sub(r"^<\?xml\s[^>]*>\s*", "", text.strip())


def fields_for(
    kind: type[ServiceRequest], typed: Mapping[str, Any], roster: Roster, now: datetime
) -> Given:
    """A request's fields and shortcuts, in the forms that its JSON takes.

    A key such as `product.type` is one value of a table.
    """
    check_nesting(dict(typed))
    types, given = types_of(kind), Given()
    for written, value in _nested(typed).items():
        if (key := word(written)) not in types:
            raise unknown(f"field of {kind.reference()}:", written, types)
        if key in given:
            raise InputError(f"{key} is given twice")
        with naming(key):
            cancels = key == "execution_time" and str(value).strip().lower() == "cancel"
            given[key] = CANCEL if cancels else _read(value, types[key], roster, now)
    _check_days(given)
    return {key: value for key, value in given.items() if value is not None}


def _check_days(value: Any, key: str = "") -> None:
    """Raise at a time that goes with a day, if its offset puts it on another day in UTC."""
    if isinstance(value, dict | list):
        for name, item in value.items() if isinstance(value, dict) else zip(repeat(""), value):
            _check_days(item, name)
    elif key in _TIMES_OF_A_DAY and isinstance(value, str):
        with naming(key):
            at, day = convert(value, time), utc.EPOCH.date()
            in_utc = datetime.combine(day, at, at.tzinfo or UTC).astimezone(UTC)
            if in_utc.date() != day:
                text = f"{value} is {in_utc:%H:%M} on another day in UTC"
                raise InputError(f"{text}. Give the time, and any day, in UTC")


def _nested(typed: Mapping[str, Any]) -> dict[str, Any]:
    tables: dict[str, Any] = {key: value for key, value in typed.items() if "." not in key}
    for key in typed.keys() - tables.keys():
        table, _, inner = key.partition(".")
        if table in typed:
            raise InputError(f"give {table} or {key}, but not both")
        tables.setdefault(table, {})[inner] = typed[key]
    return tables


def _read(value: Any, kind: inspect.Type, roster: Roster, now: datetime) -> Any:
    optional, kind = bare(kind) is not kind, bare(kind)
    text = value.strip() if isinstance(value, str) else None
    if value is None or (optional and text is not None and text.lower() in ("", "null")):
        return None
    holds_others = isinstance(
        kind, inspect.VarTupleType | inspect.DataclassType | inspect.StructType
    )
    if holds_others and text and text[0] in "[{":
        value, text = read_json(text.encode(errors="replace")), None
    match kind:
        case inspect.VarTupleType():
            return [_read(item, kind.item_type, roster, now) for item in _items(value, kind)]
        case inspect.DataclassType() | inspect.StructType() if isinstance(value, dict):
            types = {field.name: field.type for field in kind.fields}
            own = ((word(str(key)), item) for key, item in value.items())
            return {k: _read(v, types[k], roster, now) if k in types else v for k, v in own}
        case inspect.DateTimeType():
            return moment(value, now)
        case inspect.DateType() if not isinstance(value, date):
            is_date = re.fullmatch(r"\d{4}-\d\d-\d\dZ?", str(value).strip())
            return convert(is_date[0][:10], date) if is_date else moment(value, now).date()
        case inspect.Metadata(extra={"read": read}) if read is parse_id:
            return roster.any_device(str(value))
        case inspect.Metadata(extra={"read": _}) | inspect.StrType() if type(value) is int:
            return str(value)
        case inspect.BytesType() if text is not None:
            if re.search(r"\.[a-z]{2,4}$", text):
                raise InputError(f"{text[:40]!r} is not hex. To name a file, put @ before it")
            return convert(text, bytes)
        case inspect.BoolType() if text is not None:
            return _TRUTHS.get(text.lower(), text)
        case inspect.IntType() if text and re.fullmatch(r"[+-]?\d{1,30}%?", text, re.ASCII):
            return int(text.removesuffix("%"))
        case inspect.LiteralType() if text is not None:
            return word(text)
    return value if isinstance(value, bytes) else plain(value)


def _items(value: Any, kind: inspect.VarTupleType) -> list[Any]:
    """A list's items. In a list of lists, rows are parted by `;`, and one row may stand alone."""
    of_rows = isinstance(kind.item_type, inspect.VarTupleType)
    if isinstance(value, list | tuple):
        one_row = of_rows and value and not any(isinstance(v, list | tuple) for v in value)
        return [value] if one_row else list(value)
    if not isinstance(value, str):
        return [value]
    parts = value.split(";" if of_rows else ",") if value.strip() else []
    return [part.strip() or None for part in parts] if not of_rows else list(parts)
