"""reference/python-api.md: everything public, from its signature and its docstring.

Signatures are read from the source, so that they keep the names of their aliases, and do not vary
with the version of Python.
"""

import ast
import inspect
import re
from collections.abc import Iterator
from enum import Enum
from typing import Any

from docs.generate import docstrings
from docs.generate.markdown import blocks, code, fenced, link, series, table
from smetsim import api, pytest_plugin, services, testing
from smetsim.harness import facts
from smetsim.harness.duis import DuisExchange, DuisMessage
from smetsim_core.services.index import VARIANTS

Function = ast.FunctionDef | ast.AsyncFunctionDef

_FIRST = ("LocalHome", "Harness", "Party", "Outcome", "Exchange")
"""The classes that a test meets most. The others follow in the order of their names."""
_ONLY_RETURNED = {"DuisExchange": DuisExchange, "DuisMessage": DuisMessage}
_ELSEWHERE = {"HomeConfig": "Its fields are the tables and keys of the [home file](home-file.md)."}
_MADE_BY_USERS = ("LocalHome",)
_INTERNAL = re.compile(r"Only\s[\w\s]+\scalls\sthis\.")
"""A method whose docstring says this is left out."""
_WIDTH = 100


def regions() -> list[str]:
    public = _public(api) | _ONLY_RETURNED
    names = dict.fromkeys([*_FIRST, *sorted(public)])
    functions = [name for name in names if inspect.isroutine(public[name])]
    errors = [name for name in names if _is_a(public[name], Exception)]
    others = [name for name in names if name not in functions + errors and name not in vars(facts)]
    return [
        _sections(public, functions),
        _sections(public, others),
        _sections(public, errors),
        table(("Fixture", "Type", "What it gives"), _fixtures()),
        _sections(_public(testing), sorted(testing.__all__)),
        _services(),
    ]


def _public(module: Any) -> dict[str, Any]:
    return {name: getattr(module, name) for name in module.__all__}


def _is_a(value: object, base: type) -> bool:
    return isinstance(value, type) and issubclass(value, base)


def _sections(public: dict[str, Any], names: list[str]) -> str:
    index = ", ".join(link(code(name), name) for name in names)
    return blocks([index, *(part for name in names for part in _section(name, public[name]))])


def _section(name: str, value: Any) -> Iterator[str]:
    yield f"### {name}"
    if isinstance(value, type):
        yield from _class(value)
    elif not inspect.isroutine(value):
        yield docstrings.of_constant(api.__name__, name)
    else:
        nodes = docstrings.tree_of(value.__module__).body
        yield from _function(_functions(nodes)[name], name)


def _class(kind: type) -> Iterator[str]:
    name = kind.__name__
    if name in _MADE_BY_USERS:
        yield _signature(_functions(docstrings.class_node(kind).body)["__init__"], name)
    yield docstrings.of_class(kind)
    if name in _ELSEWHERE:
        yield _ELSEWHERE[name]
    elif issubclass(kind, Enum):
        yield from _enum(kind)
    else:
        yield from _members(kind)


def _enum(kind: type[Enum]) -> Iterator[str]:
    notes = {name: docstrings.note_on(kind, name) for name in kind.__members__}
    if any(notes.values()):
        yield table(("Member", "Meaning"), ((code(name), note) for name, note in notes.items()))
    else:
        yield f"Its members are {series(map(code, notes))}."


def _members(kind: type) -> Iterator[str]:
    """A table of its attributes and properties, and then a section for each method."""
    body = [
        node for base in docstrings.own_bases(kind) for node in docstrings.class_node(base).body
    ]
    rows = [
        (code(name), code(_written(annotation)), docstrings.of_field(kind, name))
        for name, annotation in _annotations(body).items()
    ]
    methods = {}
    for name, node in _functions(body).items():
        about = ast.get_docstring(node) or ""
        if name.startswith("_") or _INTERNAL.search(about):
            continue
        if any(ast.unparse(each).endswith("property") for each in node.decorator_list):
            about = docstrings.needed(about, f"{kind.__name__}.{name}")
            rows.append((code(name), code(_written(node.returns)), about))
        else:
            methods[f"{kind.__name__}.{name}"] = node
    yield table(("Attribute", "Type", "Meaning"), rows)
    if len(methods) > 5:
        yield "Methods: " + ", ".join(link(code(node.name), n) for n, node in methods.items())
    for name, node in methods.items():
        yield f"#### {name}"
        yield from _function(node, name)


def _annotations(body: list[ast.stmt]) -> dict[str, ast.expr]:
    named = {ast.unparse(n.target): n.annotation for n in body if isinstance(n, ast.AnnAssign)}
    return {name: annotation for name, annotation in named.items() if not name.startswith("_")}


def _functions(body: list[ast.stmt]) -> dict[str, Function]:
    """The first definition of each name that is not an overload. A base's come after a class's."""
    found: dict[str, Function] = {}
    for node in body:
        if isinstance(node, Function) and "overload" not in map(ast.unparse, node.decorator_list):
            found.setdefault(node.name, node)
    return found


def _function(node: Function, name: str) -> Iterator[str]:
    yield _signature(node, node.name)
    yield docstrings.needed(ast.get_docstring(node), name)


def _signature(node: Function, name: str) -> str:
    """As a caller writes it: with no `self`, and with any `await` or `async with`."""
    is_context = "asynccontextmanager" in map(ast.unparse, node.decorator_list)
    waits = "async with " if is_context else "await " * isinstance(node, ast.AsyncFunctionDef)
    returns = node.returns
    if is_context and isinstance(returns, ast.Subscript):
        returns = returns.slice
    end = ")" if _written(returns) == "None" else f") -> {_written(returns)}"
    parameters = list(_parameters(node.args))
    line = f"{waits}{name}({', '.join(parameters)}{end}"
    lines = [f"{waits}{name}(", *(f"    {each}," for each in parameters), end]
    return fenced("text", [line] if len(line) <= _WIDTH else lines)


def _parameters(given: ast.arguments) -> Iterator[str]:
    def written(each: ast.arg, default: ast.expr | None = None) -> str:
        annotation = f": {_written(each.annotation)}" if each.annotation else ""
        return f"{each.arg}{annotation}" + (f" = {ast.unparse(default)}" if default else "")

    positional = [*given.posonlyargs, *given.args]
    defaults = [*[None] * (len(positional) - len(given.defaults)), *given.defaults]
    for each, default in zip(positional, defaults, strict=True):
        if each.arg not in ("self", "cls"):
            yield written(each, default)
        if [each] == given.posonlyargs[-1:]:
            yield "/"
    if given.vararg or given.kwonlyargs:
        yield f"*{written(given.vararg) if given.vararg else ''}"
    yield from map(written, given.kwonlyargs, given.kw_defaults)
    if given.kwarg:
        yield f"**{written(given.kwarg)}"


def _written(annotation: ast.expr | None) -> str:
    match annotation:
        case None:
            return "None"
        case ast.Constant(str(name)):
            return name
    return ast.unparse(annotation)


def _fixtures() -> Iterator[tuple[str, str, str]]:
    for name, node in _functions(docstrings.tree_of(pytest_plugin.__name__).body).items():
        if name.startswith("smetsim_"):
            about = docstrings.needed(ast.get_docstring(node), name)
            yield code(name), code(_written(node.returns)), about


def _services() -> str:
    """All but the classes of the variants, which service-requests.md has."""
    public = {n: value for n, value in _public(services).items() if value not in VARIANTS.values()}
    classes = {name: value for name, value in public.items() if isinstance(value, type)}
    rows = (
        (code(n), docstrings.first_paragraph(docstrings.of_class(c))) for n, c in classes.items()
    )
    functions = (_section(name, value) for name, value in public.items() if name not in classes)
    return blocks([table(("Class", "Meaning"), rows), *(p for each in functions for p in each)])
