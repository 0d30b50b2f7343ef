"""The table of a struct's keys, as a user writes them in JSON or TOML."""

import json
from collections.abc import Collection
from typing import Any

import msgspec
from msgspec import inspect as types

from docs.generate import docstrings
from docs.generate.markdown import code, series, table
from smetsim_core.ids import parse_id
from smetsim_core.premises import parse_mpxn

_PLAIN = {
    types.BoolType: "true or false",
    types.DateTimeType: "a date and time",
    types.DictType: "a table",
}
_READ = {parse_id: "an ID", parse_mpxn: "up to 13 digits, as text"}


def keys_of(
    kind: type, first: str, *, without: Collection[str] = (), derived: Collection[str] = ()
) -> str:
    """`first` heads the column of names. The `derived` keys have no fixed default."""
    struct = types.type_info(kind)
    assert isinstance(struct, types.StructType)
    rows = (
        (
            code(field.encode_name),
            takes(field.type),
            "Derived" if field.name in derived else _default(field),
            docstrings.of_field(kind, field.name),
        )
        for field in struct.fields
        if field.name not in without
    )
    return table((first, "Takes", "Default", "Meaning"), rows)


def takes(kind: types.Type) -> str:
    """A type and its range, in a few words."""
    match kind:
        case types.Metadata(extra={"read": read}) if read in _READ:
            return _READ[read]
        case types.Metadata():
            return takes(kind.type)
        case types.UnionType():
            options = (takes(each) for each in kind.types if not isinstance(each, types.NoneType))
            return ", or ".join(options)
        case types.LiteralType():
            return series((code(json.dumps(value)) for value in kind.values), "or")
        case types.VarTupleType(item_type=types.StructType()):
            return "a list of tables"
        case types.VarTupleType():
            return f"a list, each {takes(kind.item_type)}"
        case types.StructType():
            return "a table"
        case types.IntType():
            most = kind.le if kind.lt is None else kind.lt - 1
            return "a whole number" + _range(kind.ge, most)
        case types.FloatType():
            return "a number" + _range(kind.ge, kind.le)
        case types.StrType():
            return f"text of up to {kind.max_length} characters" if kind.max_length else "text"
        case types.BytesType(min_length=int(least), max_length=int(most)):
            return f"{least if least == most else f'{least} to {most}'} octets as hex"
        case types.BytesType():
            return "hex"
    return _PLAIN[type(kind)]


def _range(least: float | None, most: float | None) -> str:
    if least is None or most is None:
        return ""
    return f" from {least:,} to {'2^63 - 1' if most == 2**63 - 1 else f'{most:,}'}"


def _default(field: types.Field) -> str:
    if field.required:
        return "Required"
    made = field.default_factory is not msgspec.NODEFAULT
    return _written(field.default_factory() if made else field.default)


def _written(value: Any) -> str:
    """Nothing for a key that is simply left out, or for tables, which have their own sections."""
    match value:
        case None | msgspec.Struct() | (msgspec.Struct(), *_):
            return ""
        case bytes():
            return code(json.dumps(value.hex()))
    return code(json.dumps(value))
