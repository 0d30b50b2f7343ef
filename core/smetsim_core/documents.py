"""Typed objects to and from what users write: home files, control requests, Service Requests."""

import json
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import fields, is_dataclass
from datetime import UTC, date, datetime, time, timedelta
from enum import Enum
from functools import cache
from typing import Annotated, Any, TypeVar

import msgspec
from msgspec import inspect

from smetsim_core import utc
from smetsim_core.errors import InputError
from smetsim_core.ids import bare_hex, parse_id
from smetsim_core.suggestions import listed, nearest

T = TypeVar("T")

Id = Annotated[str, msgspec.Meta(extra={"read": parse_id})]
"""An ID as people type it, kept in its one form."""

MAX_NESTING = 16
MAX_VALUES = 100_000
_PLAIN_ALREADY = frozenset((str, int, float, bool, type(None)))

_ADVICE = {
    r"Expected `(str|bytes)[^`]*`, got `(int|float)`": ": put it in quotes",
    r"Expected `(int|float)[^`]*`, got `str`|Invalid enum value '\d": (
        ": write a number, with no quotes or unit"
    ),
    r"Expected `int[^`]*`, got `float`": ": write a whole number",
    r"Expected `bool[^`]*`, got": ": write true or false, with no quotes",
    r"Expected `array` of length <=": ": the list has too many items",
    r"Expected `float` (>= 0.0|<= 316224000.0) - at `\w*seconds`": (
        ": a duration is from 0 to 3,660 days"
    ),
    r"Expected `array[^`]*`, got": ": write a list, in square brackets",
    r"Expected `str` matching regex '\^\[ -~\]": ": it takes only ASCII, so no £ and no accents",
}
_SHORT_TIME = re.compile(r"(\d\d?:\d\d)(:\d\d)? ?(Z|UTC|GMT|BST|[+-]\d\d:\d\d)?")
_SURROGATE = re.compile(r"[\ud800-\udfff]")
_type_info: Callable[[Any], inspect.Type] = cache(inspect.type_info)


def decode_text(octets: bytes, *, ascii_values: bool = False) -> str:
    """Text as editors save it: UTF-8, UTF-16 or UTF-32, with or without a byte-order mark.

    Where only comments can be other than ASCII, a legacy code page does no harm and is let by.
    """
    try:
        text = octets.decode(json.detect_encoding(octets), "replace" if ascii_values else "strict")
    except UnicodeDecodeError as error:
        line = octets.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8 or UTF-16: save it as UTF-8") from None
    return text.lstrip("\ufeff")  # a tool that converts a file may add a second mark


def read_json(octets: bytes) -> Any:
    try:
        value = json.loads(decode_text(octets))
    except RecursionError:
        raise InputError(f"JSON may be nested at most {MAX_NESTING} deep") from None
    except ValueError as error:
        raise InputError(f"not JSON: {error}") from None
    check_nesting(value)
    return value


def check_nesting(value: Any) -> None:
    """Also bounds the count of values, as CBOR can name one value many times over."""
    level, count = [value], 0
    for _ in range(MAX_NESTING + 1):
        containers = [item for item in level if isinstance(item, dict | list)]
        if not containers:
            return
        count += sum(map(len, containers))
        if count > MAX_VALUES:
            raise InputError(f"a request may hold at most {MAX_VALUES} values")
        level = [v for c in containers for v in (c.values() if isinstance(c, dict) else c)]
    raise InputError(f"a request may be nested at most {MAX_NESTING} deep")


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """An error that names the wrong word, with the right one if that is close, or the choices."""
    word, choices = str(name)[:60], list(known)
    meant = nearest(word, choices)
    hint = f"did you mean {meant!r}?" if meant else f"choose from: {listed(word, choices)}"
    return InputError(f"unknown {what} {word!r}; {hint if choices else 'there are none'}")


def convert(data: Any, kind: type[T]) -> T:
    try:
        return msgspec.convert(_normalise(data, _type_info(kind), ""), kind)
    except msgspec.ValidationError as error:
        problem = str(error).replace("`$.", "`")
        advice = (text for sign, text in _ADVICE.items() if re.match(sign, problem))
        raise InputError(problem + next(advice, "")) from None


@cache
def _field_names(kind: Any) -> tuple[str, ...]:
    return tuple(field.name for field in fields(kind))


def plain(value: Any) -> Any:
    """Ready for JSON: octets as hex, times as ISO 8601, and enumerations by name."""
    if type(value) in _PLAIN_ALREADY:
        return value
    if type(value) is dict:
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, Enum):
        return value.value if isinstance(value.value, str) else value.name.lower()
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return f"{value.total_seconds():f}s"
    if isinstance(value, msgspec.Struct):
        config = value.__struct_config__
        tag = {config.tag_field: config.tag} if config.tag_field else {}
        own = msgspec.structs.asdict(value)
        return tag | {key: plain(item) for key, item in own.items() if item is not msgspec.UNSET}
    if is_dataclass(value):
        kind: Any = type(value)
        return {name: plain(getattr(value, name)) for name in _field_names(kind)}
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value


def _normalise(value: Any, kind: inspect.Type, path: str) -> Any:
    """Put typed-in values in their one form. What has the wrong type is left for msgspec."""
    match kind, value:
        case inspect.UnionType(types=(only, inspect.NoneType()) | (inspect.NoneType(), only)), _:
            return _normalise(value, only, path)
        case inspect.StructType() | inspect.DataclassType(), dict():
            return _normalise_table(value, kind, path)
        case inspect.ListType() | inspect.VarTupleType(), list():
            return [_normalise(v, kind.item_type, f"{path}[{n}]") for n, v in enumerate(value)]
    try:
        return _normalise_value(value, kind)
    except InputError as error:
        raise InputError(f"{path}: {error}" if path else str(error)) from None


def _normalise_table(
    table: dict[Any, Any], kind: inspect.StructType | inspect.DataclassType, path: str
) -> dict[str, Any]:
    tag_field, tag = getattr(kind, "tag_field", None), getattr(kind, "tag", None)
    types = {field.encode_name: field.type for field in kind.fields}
    result: dict[str, Any] = {}
    for written, value in table.items():
        if not isinstance(written, str):
            raise InputError("a key is not text")
        key = written.strip().lower().replace("-", "_")
        if key not in types and key != tag_field:
            raise unknown(f"key in {path}:" if path else "key", written, types)
        if key in result:
            raise InputError(f"the key {key!r} is given twice")
        where = f"{path}.{key}" if path else key
        result[key] = _normalise(value, types[key], where) if key in types else tag
    return result


def _normalise_value(value: Any, kind: inspect.Type) -> Any:
    match kind, value:
        case _, float() if not math.isfinite(value):
            raise InputError(f"{value} is not a finite number")
        case _, str() if not value.isascii() and _SURROGATE.search(value):
            raise InputError("the text holds half of a surrogate pair")
        case inspect.Metadata(extra={"read": read}), str():
            return read(value)
        case inspect.Metadata(extra={"read_any": read}), _ if value is not None:
            return read(value)
        case inspect.DataclassType(), str() if hasattr(kind.cls, "fields_in"):
            return kind.cls.fields_in(value)
        case inspect.BytesType(), str():
            try:
                return bytes.fromhex(bare_hex(value))
            except ValueError:
                raise InputError(f"{value[:40]!r} is not hex") from None
        case inspect.DateTimeType(), str():
            return utc.parse_time(value)
        case inspect.DateTimeType(), datetime():
            return value.replace(tzinfo=value.tzinfo or UTC)
        case inspect.DateTimeType(), date():
            return datetime(value.year, value.month, value.day, tzinfo=UTC)
        case inspect.TimeType(), str() if short := _SHORT_TIME.fullmatch(value.strip().upper()):
            return f"{short[1]:0>5}{short[2] or ':00'}{utc.ZONES.get(short[3], short[3]) or ''}"
        case inspect.IntType(), float() if value.is_integer():
            return int(value)
        case inspect.LiteralType(values=(str(), *_)), str() if value not in kind.values:
            word = value.strip().lower().replace("-", "_").replace(" ", "_")
            if word not in kind.values:
                raise unknown("value", value, map(str, kind.values))
            return word
    return value
