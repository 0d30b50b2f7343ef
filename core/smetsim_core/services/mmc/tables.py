"""A result's data as text for people, and as rows for a spreadsheet."""

import csv
import io
from collections.abc import Iterator
from decimal import Decimal
from textwrap import indent
from typing import Any

from smetsim_core.columns import table

Data = dict[str, Any]

_FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")


def as_text(data: Data) -> str:
    """Single values as a list, and then each list of records as a table."""
    singles, blocks = [], []
    for name, value in data.items():
        if isinstance(value, dict) and not _is_flat(value):
            blocks.append(f"{_heading(name)}\n{indent(as_text(value), '  ')}")
        elif _are_records(value):
            blocks.append(f"{_heading(name)}\n{indent(_records(value), '  ')}")
        else:
            singles.append((_heading(name), _cell(value)))
    if len(data) == 1 and _are_records(records := next(iter(data.values()))):
        return _records(records)
    return "\n\n".join(filter(None, [table(singles), *blocks]))


def as_tables(data: Data, title: str = "") -> list[Data]:
    """What `as_text` prints, as tables of text. One with no `columns` has a name and a value."""
    singles, others = [], []
    for name, value in data.items():
        inner = f"{title}: {_heading(name)}" if title else _heading(name)
        if isinstance(value, dict) and not _is_flat(value):
            others += as_tables(value, inner)
        elif _are_records(value) and _holds_logs(value):
            others += [t for n, r in enumerate(value, 1) for t in as_tables(r, f"{inner} {n}")]
        elif _are_records(value):
            columns, *rows = _grid(value)
            others.append({"title": inner, "columns": columns, "rows": rows})
        else:
            singles.append([_heading(name), _cell(value)])
    return [{"title": title, "columns": None, "rows": singles}] * bool(singles) + others


def series_of(data: Data) -> list[Data]:
    """Each quantity in the result's logs that has a unit, with its `points` of time and value."""
    found: dict[str, Data] = {}
    logs = list(_logs(data, ""))
    for place, (log, entries) in enumerate(logs, 1):
        for entry in entries:
            for key, heading, value in _quantities(entry, "", ""):
                name = f"{heading}, log {place}" if len(logs) > 1 else heading
                series = found.setdefault(log + key, {"name": name, "points": []})
                series["points"] += [[entry["timestamp"], value]] if "timestamp" in entry else []
    return [series for series in found.values() if series["points"]]


def _quantities(value: Any, key: str, heading: str) -> Iterator[tuple[str, str, float]]:
    if isinstance(value, dict):
        for name, item in value.items():
            inner = f"{heading}: {_heading(name)}" if heading else _heading(name)
            yield from _quantities(item, f"{key}.{name}", inner)
    elif type(value) in (int, float) and heading.endswith(")"):
        yield key, heading, value


def rows_of(data: Data) -> list[Data]:
    """A flat row for each entry of the result's logs, or else one row for the whole of it."""
    logs = list(_logs(data, ""))
    if not logs:
        return [whole] if (whole := _flat(data, "")) else []
    named = len(logs) > 1
    return [_row(name, e, named) for name, log in logs for e in log]


def as_csv(data: Data) -> str:
    """Text that a spreadsheet would run as a formula is given a leading apostrophe."""
    rows, out = rows_of(data), io.StringIO()
    columns = list(dict.fromkeys(name for row in rows for name in row))
    writer = csv.writer(out, lineterminator="\n")
    writer.writerows([columns] if columns else [])
    writer.writerows([for_a_spreadsheet(row.get(name)) for name in columns] for row in rows)
    return out.getvalue()


def _row(log: str, entry: Data, named: bool) -> Data:
    return ({"log": log} if named else {}) | _flat(entry, "")


def _logs(data: Data, path: str) -> Iterator[tuple[str, list[Data]]]:
    """A log is a result's only list, or one whose entries have times."""
    for name, value in data.items():
        if isinstance(value, dict):
            yield from _logs(value, f"{path}{name}.")
        elif isinstance(value, list) and (not value or _are_records(value)):
            if (value and "timestamp" in value[0]) or (len(data) == 1 and not _has_logs(value)):
                yield path + name, value
            else:
                for number, item in enumerate(value, 1):
                    yield from _logs(item, f"{path}{name}.{number}.")


def _has_logs(items: list[Data]) -> bool:
    return any(log for item in items for _, log in _logs({**item, "": None}, ""))


def _flat(value: Any, path: str) -> Data:
    if not isinstance(value, dict | list):
        return {path: value}
    parts = value.items() if isinstance(value, dict) else enumerate(value, 1)
    inner = (_flat(item, f"{path}.{name}" if path else str(name)) for name, item in parts)
    return {name: item for found in inner for name, item in found.items()}


def for_a_spreadsheet(value: Any) -> str:
    if isinstance(value, str):
        return "'" * value.startswith(_FORMULA_SIGNS) + value
    return str(value).lower() if isinstance(value, bool) else _cell(value)


def _are_records(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(item, dict) for item in value)


def _is_flat(record: Data) -> bool:
    return len(record) < 5 and not any(
        isinstance(v, dict) or _are_records(v) for v in record.values()
    )


def _records(records: list[Data]) -> str:
    return "\n\n".join(map(as_text, records)) if _holds_logs(records) else table(_grid(records))


def _holds_logs(records: list[Data]) -> bool:
    return any(_is_long(log) for record in records for log in _flat_lists(record))


def _grid(records: list[Data]) -> list[list[str]]:
    names = dict.fromkeys(name for record in records for name in record)
    columns = sorted(names, key=lambda name: name not in ("index", "timestamp"))
    cells = ([_cell(record.get(name)) for name in columns] for record in records)
    return [list(map(_heading, columns)), *cells]


def _is_long(value: Any) -> bool:
    return _are_records(value) and (len(value) > 48 or "timestamp" in value[0])


def _flat_lists(record: Data) -> Iterator[Any]:
    for value in record.values():
        yield from _flat_lists(value) if isinstance(value, dict) else [value]


def _heading(name: str) -> str:
    return str(getattr(name, "heading", name))


def _cell(value: Any) -> str:
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{Decimal(repr(value)):f}"
        case dict():
            return ", ".join(f"{_heading(name)} {_cell(item)}" for name, item in value.items())
        case list() if _are_records(value):
            return "; ".join(map(_cell, value))
        case list() if len(value) > 1 and set(map(str, value)) == {"0"}:
            return "all 0"
        case list():
            used = max((n for n, item in enumerate(value, 1) if item), default=1)
            rest = f", and {len(value) - used} zeros" if len(value) > used + 3 else ""
            return ", ".join(map(_cell, value[:used] if rest else value)) + rest or "none"
    return "".join(c if c.isprintable() else "\ufffd" for c in str(value))
