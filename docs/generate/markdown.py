"""Markdown that reads the same on GitHub and in MkDocs."""

import re
from collections.abc import Iterable, Sequence


def blocks(parts: Iterable[str]) -> str:
    """Paragraphs, headings and tables, one after another. An empty one is left out."""
    return "\n\n".join(filter(None, parts))


def table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table without its empty columns, or nothing if it has no rows."""
    cells = [[_cell(text) for text in row] for row in rows]
    used = [column for column in range(len(head)) if any(row[column] for row in cells)]
    if not used:
        return ""
    first, *others = (f"| {' | '.join(row[n] for n in used)} |" for row in (head, *cells))
    return "\n".join([first, "|---" * len(used) + "|", *others])


def _cell(text: str) -> str:
    """MkDocs would show a pipe's backslash in code, so code that has a pipe is written as HTML."""

    def as_html(code: re.Match[str]) -> str:
        inner = code[1].replace("[", "&#91;").replace("_", "&#95;").replace("<", "&lt;")
        return f"<code>{inner}</code>" if "|" in inner else code[0]

    return re.sub(r"`([^`]*)`", as_html, " ".join(text.split())).replace("|", "&#124;")


def code(text: object) -> str:
    return f"`{text}`"


def fenced(language: str, lines: Iterable[str]) -> str:
    return "\n".join([f"```{language}", *lines, "```"])


def link(text: str, heading: str) -> str:
    """A link to a heading of the same page."""
    anchor = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
    return f"[{text}](#{anchor})"


def series(items: Iterable[str], last: str = "and") -> str:
    """Words as in "a, b and c"."""
    *most, final = items
    return f"{', '.join(most)} {last} {final}" if most else final
