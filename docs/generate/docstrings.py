"""The descriptions in the source: docstrings, and the strings under fields and constants."""

import ast
import inspect
import sys
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path


class UndescribedError(Exception):
    """Something that the manual lists has no description in the source."""


def needed(description: str | None, what: str) -> str:
    if not description:
        raise UndescribedError(f"{what} has no description: write one beside it in the source")
    return description


def of_class(kind: type) -> str:
    """The docstring that is written in the class. One that is inherited or made up is not used."""
    return needed(ast.get_docstring(class_node(kind)), kind.__qualname__)


def of_field(kind: type, name: str) -> str:
    return needed(note_on(kind, name), f"{kind.__qualname__}.{name}")


def note_on(kind: type, name: str) -> str:
    """The string under a field, in the class or in the nearest base that has one, or else ""."""
    notes = (described(class_node(base).body).get(name) for base in own_bases(kind))
    return next(filter(None, notes), "")


def of_constant(module: str, name: str) -> str:
    """The string under a constant, in that module or in the one from which it is imported."""
    body = tree_of(module).body
    for node in body:
        if isinstance(node, ast.ImportFrom) and name in (each.name for each in node.names):
            return of_constant(str(node.module), name)
    return needed(described(body).get(name), f"{module}.{name}")


def first_paragraph(description: str) -> str:
    return description.partition("\n\n")[0]


def own_bases(kind: type) -> list[type]:
    """A class and those of its bases that are smetsim's."""
    return [base for base in kind.__mro__ if base.__module__.startswith("smetsim")]


def described(body: Sequence[ast.stmt]) -> dict[str, str]:
    """Each name that those statements assign, with the string under it or else ""."""
    found: dict[str, str] = {}
    for statement, after in pairwise([*body, ast.Pass()]):
        match after:
            case ast.Expr(ast.Constant(str(text))):
                description = inspect.cleandoc(text)
            case _:
                description = ""
        found |= dict.fromkeys(_assigned(statement), description)
    return found


def _assigned(statement: ast.stmt) -> list[str]:
    match statement:
        case ast.Assign(targets=[ast.Tuple(elts=names)]):
            return [name.id for name in names if isinstance(name, ast.Name)]
        case ast.Assign(targets=[ast.Name(name)]) | ast.AnnAssign(target=ast.Name(name)):
            return [name]
    return []


def class_node(kind: type) -> ast.ClassDef:
    classes = (node for node in tree_of(kind.__module__).body if isinstance(node, ast.ClassDef))
    return next(node for node in classes if node.name == kind.__name__)


def tree_of(module: str) -> ast.Module:
    return parsed(Path(inspect.getfile(sys.modules[module])))


@cache
def parsed(file: Path) -> ast.Module:
    return ast.parse(file.read_text(encoding="utf-8"))
