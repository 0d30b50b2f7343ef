"""Times, durations and requests' arguments as a scenario writes them."""

import re
from datetime import datetime
from typing import Any

from msgspec import inspect

from smetsim.harness.typed_in import moment, word
from smetsim.harness.waiting import limit_in
from smetsim.home.roster import Roster
from smetsim_core.documents import convert, unknown
from smetsim_core.errors import InputError
from smetsim_core.ids import parse_id

Duration = str | float


def seconds(written: Duration) -> float:
    return float(limit_in(written))


def prepare(data: dict[str, Any], kind: type, roster: Roster, now: datetime) -> Any:
    """Ready for `convert`, with names and relative times replaced by what they stand for."""

    def walk(value: Any, kind: inspect.Type, path: str) -> Any:
        match kind, value:
            case inspect.UnionType(types=(only, inspect.NoneType())), _:
                return walk(value, only, path)
            case inspect.DataclassType() | inspect.StructType(), dict():
                types = {field.encode_name: field.type for field in kind.fields}
                for key in value:
                    if word(key) not in types:
                        raise unknown(f"key in {path}:", key, types)
                return {word(k): walk(v, types[word(k)], f"{path}.{k}") for k, v in value.items()}
            case inspect.VarTupleType(), list():
                return [walk(v, kind.item_type, f"{path}[{n}]") for n, v in enumerate(value)]
        try:
            return _single(value, kind, roster, now)
        except InputError as error:
            raise InputError(f"{path}: {str(error).removeprefix(': ')}") from None

    return walk(data, inspect.type_info(kind), "with")


def _single(value: Any, kind: inspect.Type, roster: Roster, now: datetime) -> Any:
    match kind, value:
        case inspect.DateTimeType(), _:
            return moment(value, now)
        case inspect.EnumType(), str():
            members = {name.lower(): member for name, member in kind.cls.__members__.items()}
            if word(value) not in members:
                raise unknown("value", value, members)
            return members[word(value)]
        case inspect.Metadata(extra={"read": read}), str() if read is parse_id:
            return roster.any_device(value)
        case inspect.BytesType(), str():
            return convert(value, bytes)
        case inspect.TimeType(), str() if re.fullmatch(r"\d\d?:\d\d", value.strip()):
            return f"{value.strip():0>5}:00"
    return value
