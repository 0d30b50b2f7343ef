"""A scenario's TOML, laid out as the manual's examples are."""

import json
import re
from collections.abc import Iterator
from datetime import date, time
from typing import Any

from smetsim.console.acting.journal import Step

_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")
_WIDTH = 100


def step_text(step: Step) -> str:
    return f"[[step]]\n{table_text(step)}"


def table_text(table: dict[str, Any]) -> str:
    return "".join(f"{line}\n" for line in _lines(table, ""))


def _lines(table: dict[str, Any], path: str) -> Iterator[str]:
    """A table that is too long for one line becomes a dotted key for each of its values."""
    for key, value in table.items():
        if value is None:
            continue
        line = f"{path}{_key(key)} = {_value(value)}"
        if isinstance(value, dict) and value and len(line) > _WIDTH:
            yield from _lines(value, f"{path}{_key(key)}.")
        elif isinstance(value, str) and _suits_a_block(value):
            yield f"{path}{_key(key)} = '''\n{value}'''"
        else:
            yield line


def _suits_a_block(text: str) -> bool:
    plain = text.replace("\n", "").replace("\t", "").isprintable()
    return "\n" in text and plain and "'''" not in text and not text.endswith("'")


def _key(key: str) -> str:
    return key if _BARE_KEY.fullmatch(key) else _value(key)


def _value(value: Any) -> str:
    match value:
        case dict():
            pairs = (
                f"{_key(key)} = {_value(its)}" for key, its in value.items() if its is not None
            )
            return f"{{ {', '.join(pairs)} }}"
        case list() | tuple():
            return f"[{', '.join(map(_value, value))}]"
        case str():
            # A no-break space is escaped too, as a reader of files takes one for a space.
            text = json.dumps(value.encode(errors="replace").decode(), ensure_ascii=False)
            return "".join(c if c.isprintable() else f"\\U{ord(c):08X}" for c in text)
        case date() | time():
            return value.isoformat()
        case float():
            return repr(value)
    return json.dumps(value)
