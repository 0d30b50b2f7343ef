"""reference/use-cases.md: each GBCS use case, and the classes of its request and its result."""

import dataclasses
from collections.abc import Iterator
from enum import Enum
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from docs.generate import docstrings
from docs.generate.markdown import blocks, code, link, series, table
from smetsim import gbcs
from smetsim_core.gbcs import catalogue
from smetsim_core.gbcs.forms.form import Empty
from smetsim_core.gbcs.use_case import UseCase

_PUBLIC = {name: getattr(gbcs, name) for name in gbcs.__all__}
_HEAD = ("Use case", "Code", "Purpose", "Devices", "Senders", "Protection", "Request", "Result")


class _Classes:
    """The public classes and all that a request or a result can hold, each with its heading."""

    def __init__(self) -> None:
        self.headings: dict[type, str] = {}
        payloads = [case.payload for case in catalogue.USE_CASES]
        public = [value for value in _PUBLIC.values() if value is not UseCase]
        for kind in (*public, *(each for form in payloads for each in _request_and_result(form))):
            self._add(kind)

    def _add(self, kind: Any) -> None:
        for inner in get_args(kind):
            self._add(inner)
        is_ours = isinstance(kind, type) and kind.__module__.startswith("smetsim")
        if is_ours and kind is not Empty and kind not in self.headings:
            taken = _PUBLIC.get(kind.__name__, kind) is not kind
            self.headings[kind] = f"{kind.__name__} as a result" if taken else kind.__name__
            for inner in _fields(kind).values():
                self._add(inner)

    def named(self, kind: Any) -> str:
        """A type as Python writes it, in words where it would need a pipe, with links."""
        inner = [self.named(each) for each in get_args(kind) if each is not Ellipsis]
        if get_origin(kind) in (Union, UnionType):
            return " or ".join(inner)
        if get_origin(kind) is Literal:
            return series((code(repr(value)) for value in get_args(kind)), "or")
        if get_origin(kind) is tuple:
            return f"tuple of {' and '.join(inner)}"
        if kind in self.headings:
            return link(code(kind.__name__), self.headings[kind])
        return "None" if kind in (Empty, type(None)) else str(getattr(kind, "__name__", kind))


def regions() -> list[str]:
    classes = _Classes()
    cases = sorted(catalogue.USE_CASES, key=lambda case: (case.name, case.code))
    in_order = sorted(classes.headings, key=classes.headings.__getitem__)
    return [
        table(_HEAD, (_row(case, classes) for case in cases)),
        table(("Name", "Meaning"), _constants()),
        blocks(part for kind in in_order for part in _section(kind, classes)),
    ]


def _row(case: UseCase[Any, Any], classes: _Classes) -> tuple[str, ...]:
    return (
        case.name,
        f"0x{case.code:04X}",
        case.title,
        ", ".join(target.name for target in case.targets),
        ", ".join(role.label for role in case.roles),
        case.protection.value,
        *map(classes.named, _request_and_result(case.payload)),
    )


def _request_and_result(form: Any) -> tuple[type, type]:
    return form.request, form.result


def _constants() -> Iterator[tuple[str, str]]:
    for name, value in _PUBLIC.items():
        if not isinstance(value, type | UseCase):
            yield code(name), docstrings.of_constant(gbcs.__name__, name)


def _section(kind: type, classes: _Classes) -> Iterator[str]:
    yield f"### {classes.headings[kind]}"
    yield docstrings.of_class(kind)
    if _PUBLIC.get(kind.__name__) is not kind:
        yield "`smetsim.gbcs` does not export this class."
    if issubclass(kind, Enum):
        yield f"Its members are {series(map(code, kind.__members__))}."
        return
    types = _fields(kind)
    rows = (
        (code(f.name), classes.named(types[f.name]), _default(f), docstrings.note_on(kind, f.name))
        for f in _in_order(kind)
    )
    yield table(("Field", "Type", "Default", "Meaning"), rows)


def _fields(kind: type) -> dict[str, Any]:
    return get_type_hints(kind) if dataclasses.is_dataclass(kind) else {}


def _in_order(kind: Any) -> list[dataclasses.Field[Any]]:
    """As the class's constructor takes them."""
    return sorted(dataclasses.fields(kind), key=lambda field: field.kw_only is True)


def _default(field: dataclasses.Field[Any]) -> str:
    if field.default_factory is not dataclasses.MISSING:
        return code(f"{type(field.default_factory()).__name__}()")
    return "" if field.default is dataclasses.MISSING else code(_written(field.default))


def _written(value: Any) -> str:
    match value:
        case Enum():
            return f"{type(value).__name__}.{value.name}"
        case _ if hasattr(value, "isoformat"):
            return str(value.isoformat())
    return repr(value)
