"""A labelled tree, and how it is printed."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field


@dataclass
class Branch:
    """`offset` counts octets from the start of the whole message, where the value has a place."""

    label: str
    value: str | None = None
    offset: int | None = None
    children: list["Branch"] = field(default_factory=list)

    def add(self, label: str, value: object = None, offset: int | None = None) -> "Branch":
        """Returns the new child."""
        self.children.append(Branch(label, None if value is None else str(value), offset))
        return self.children[-1]

    def walk(self) -> Iterator["Branch"]:
        yield self
        for child in self.children:
            yield from child.walk()

    def find(self, label: str) -> "Branch | None":
        return next((branch for branch in self.walk() if branch.label == label), None)

    def lines(self, depth: int = 0) -> Iterator[str]:
        """With the offsets in a margin."""
        margin = "" if self.offset is None else self.offset
        value = "" if self.value is None else f": {self.value}"
        yield f"{margin:>5}  {'  ' * depth}{self.label}{value}"
        for child in self.children:
            yield from child.lines(depth + 1)


def printable(text: str) -> str:
    """Quoted and escaped if it could move a terminal's cursor or pass for another line."""
    return text if text and text.isprintable() else json.dumps(text)
