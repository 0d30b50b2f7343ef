"""A field's name may be a path into nested records and tuples, such as `phases.0.over`."""

from functools import cache
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

from smetsim_core.errors import WireError


def lookup(record: Any, path: str) -> Any:
    for name in path.split("."):
        if record is None:
            raise WireError(f"{path} is missing")
        if not name.isdigit():
            record = getattr(record, name)
        elif int(name) < len(record):
            record = record[int(name)]
        else:
            raise WireError(f"{path} is missing: this use case needs more values")
    return record


def assemble(kind: Any, fields: dict[str, Any]) -> Any:
    """An instance of a dataclass or tuple type. A place in a tuple with no field is None."""
    if type(kind) is type and "." not in "".join(fields):
        return _make(kind, fields)
    values: dict[str, Any] = {}
    nested: dict[str, dict[str, Any]] = {}
    for path, value in fields.items():
        name, _, rest = path.partition(".")
        if rest:
            nested.setdefault(name, {})[rest] = value
        else:
            values[name] = value
    if isinstance(kind, UnionType):
        kind = next(option for option in get_args(kind) if option is not NoneType)
    if get_origin(kind) is tuple:
        values |= {name: assemble(get_args(kind)[0], inner) for name, inner in nested.items()}
        return tuple(values.get(str(n)) for n in range(max(map(int, values)) + 1))
    values |= {name: assemble(_hints(kind)[name], inner) for name, inner in nested.items()}
    return _make(kind, values)


def _make(kind: Any, values: dict[str, Any]) -> Any:
    try:
        return kind(**values)
    except ValueError as error:
        raise WireError(str(error)) from None


@cache
def _hints(kind: type) -> dict[str, Any]:
    return get_type_hints(kind)
