"""Writes `sync.pyi`, the types and docstrings of SyncHarness and SyncParty. `make docs` runs it.

Each gets the public members in the source of its async twin, with `async` taken away.
"""

import ast
import re
import sys
from collections.abc import Iterator
from functools import cache
from inspect import getsource
from pathlib import Path
from textwrap import indent

from smetsim.harness.harness import Harness
from smetsim.harness.party import Party
from smetsim.testing import sync

STUB = Path(sync.__file__).with_suffix(".pyi")

_HEAD = """\
# Written by `make docs` from Harness and Party. Change those, and not this.
# ruff: noqa
# fmt: off
# mypy: disable-error-code="overload-overlap"
"""
_CONSTRUCTOR = "def __init__(self, target: {}, run: Run) -> None: ..."
_Function = ast.FunctionDef | ast.AsyncFunctionDef


def text() -> str:
    imports = {
        "from smetsim.harness.harness import Harness",
        "from smetsim.harness.party import Party",
        "from smetsim.testing.proxies import Run",
    }
    classes = []
    for proxy, twin in ((sync.SyncParty, Party), (sync.SyncHarness, Harness)):
        members: dict[str, str] = {}
        for kind in (proxy, *twin.__mro__):
            if kind.__module__.startswith("smetsim."):
                for name, code in _members(_definition(kind)):
                    if members.setdefault(name, code) is code:
                        imports |= _imports(code, kind.__module__)
        head = [_docstring(_definition(proxy)), _CONSTRUCTOR.format(twin.__name__)]
        body = indent("\n\n".join([*head, *members.values()]), "    ")
        classes.append(f"class {proxy.__name__}:\n{body}")
    ordered = sorted(imports, key=lambda line: (" = " in line, line))
    return "\n".join([_HEAD, *ordered, "", "\n\n".join(classes), ""])


@cache
def _module(name: str) -> ast.Module:
    return ast.parse(getsource(sys.modules[name]))


def _definition(kind: type) -> ast.ClassDef:
    classes = (node for node in _module(kind.__module__).body if isinstance(node, ast.ClassDef))
    return next(node for node in classes if node.name == kind.__name__)


def _members(definition: ast.ClassDef) -> Iterator[tuple[str, str]]:
    """The name and the declaration of each public attribute, property and method."""
    overloads: list[_Function] = []
    for node, after in zip(definition.body, [*definition.body[1:], None], strict=True):
        if isinstance(node, ast.AnnAssign) and after:
            yield ast.unparse(node.target), f"{ast.unparse(node)}\n{_quoted(after)}"
        elif isinstance(node, _Function) and not node.name.startswith("_"):
            if "overload" in map(ast.unparse, node.decorator_list):
                overloads.append(node)
                continue
            body = indent(_docstring(node), "    ")
            yield node.name, "\n".join(f"{_signature(f)}\n{body}" for f in overloads or [node])
            overloads = []


def _signature(function: _Function) -> str:
    assert function.returns
    marks = "".join(f"@{ast.unparse(mark)}\n" for mark in function.decorator_list)
    returns = re.sub(r"\bParty\b", "SyncParty", ast.unparse(function.returns))
    return f"{marks}def {function.name}({ast.unparse(function.args)}) -> {returns}:"


def _docstring(node: ast.ClassDef | _Function) -> str:
    words = ast.get_docstring(node)
    assert words, f"{node.name} has no docstring"
    return f'"""{words}\n"""' if "\n" in words else f'"""{words}"""'


def _quoted(node: ast.stmt) -> str:
    assert isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    return f'"""{node.value.value!s}"""'


def _imports(code: str, module: str) -> set[str]:
    """The lines that give the stub each name in that code, as its own module has it."""
    used = {node.id for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Name)}
    lines: dict[str, str] = {}
    for node in ast.walk(_module(module)):
        if isinstance(node, ast.ImportFrom):
            lines |= {its.name: f"from {node.module} import {its.name}" for its in node.names}
        elif isinstance(node, ast.Import):
            lines |= {its.name: f"import {its.name}" for its in node.names}
    for node in _module(module).body:
        if isinstance(node, ast.Assign) and (name := ast.unparse(node.targets[0])) in used:
            assert isinstance(node.value, ast.Call)  # a TypeVar or a ParamSpec
            lines[name] = f"from {module} import {name}"
            if module == sync.__name__:
                lines[name] = ast.unparse(node)
                used.add(ast.unparse(node.value.func))
    return {line for name, line in lines.items() if name in used}


if __name__ == "__main__":
    STUB.write_text(text())
