"""The part of reference/control.md that lists what `inspect` gives, from its typed results."""

import ast
from collections.abc import Iterator

from docs.generate import docstrings
from docs.generate.markdown import blocks, code, link, series, table
from smetsim.harness import facts


def region() -> str:
    body = docstrings.tree_of(facts.__name__).body
    classes = {node.name: node for node in body if isinstance(node, ast.ClassDef)}
    rows = (
        (code(kind), ", ".join(link(name, name) for name in _groups(its.__name__, classes)))
        for kind, its in facts.FACTS.items()
    )
    groups_first = sorted(classes, key=lambda name: not name.endswith("Facts"))
    sections = (part for name in groups_first for part in _section(classes[name], classes))
    return blocks([table(("Type of device", "Groups of keys"), rows), *sections])


def _bases(name: str, classes: dict[str, ast.ClassDef]) -> list[str]:
    return [base for base in map(ast.unparse, classes[name].bases) if base in classes]


def _groups(name: str, classes: dict[str, ast.ClassDef]) -> list[str]:
    """A class's bases, from the most general, and then the class."""
    inherited = (group for base in _bases(name, classes) for group in _groups(base, classes))
    return list(dict.fromkeys([*inherited, name]))


def _section(node: ast.ClassDef, classes: dict[str, ast.ClassDef]) -> Iterator[str]:
    yield f"### {node.name}"
    yield docstrings.needed(ast.get_docstring(node), node.name)
    if bases := _bases(node.name, classes):
        yield f"It includes the keys of {series(link(base, base) for base in bases)}."
    notes = docstrings.described(node.body)
    keys = {ast.unparse(n.target): n.annotation for n in node.body if isinstance(n, ast.AnnAssign)}
    rows = (
        (code(key), _type(kind, classes), docstrings.needed(notes[key], f"{node.name}.{key}"))
        for key, kind in keys.items()
    )
    yield table(("Key", "Type", "Meaning"), rows)


def _type(kind: ast.expr, classes: dict[str, ast.ClassDef]) -> str:
    match kind:
        case ast.BinOp(left, ast.BitOr(), right):
            return f"{_type(left, classes)} or {_type(right, classes)}"
        case ast.Subscript(ast.Name("NotRequired"), inner):
            return f"{_type(inner, classes)}, if present"
        case ast.Subscript(ast.Name("Literal"), ast.Tuple(values)):
            return series((code(ast.unparse(value).replace("'", '"')) for value in values), "or")
        case ast.Subscript(ast.Name(outer), ast.Tuple([_, inner]) | inner):
            return outer if ast.unparse(inner) == "Any" else f"{outer} of {_type(inner, classes)}"
        case ast.Name(name) if name in classes:
            return link(name, name)
    return ast.unparse(kind)
