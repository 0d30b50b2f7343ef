"""Rewrites the manual's generated tables from the code: `make docs`."""

import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from smetsim_core.firmware.events import EVENTS
from smetsim_core.gbcs import catalogue
from smetsim_dcc.duis.alert_codes import ALERT_CODES, ANY_REFUSAL
from smetsim_dcc.refusal import Reason

_START, _END = "<!-- generated -->\n", "<!-- end -->"
_GENERATED = re.compile(f"{_START}.*?{_END}", re.DOTALL)

Rows = Iterator[Iterable[str]]


def _use_cases() -> Rows:
    yield "Use case", "Code", "Devices", "Senders", "Protection", "Purpose"
    for case in sorted(catalogue.USE_CASES, key=lambda case: (case.name, case.code)):
        yield (
            case.name,
            f"0x{case.code:04X}",
            ", ".join(target.name for target in case.targets),
            ", ".join(role.label for role in case.roles),
            case.protection.value,
            case.title,
        )


def _events() -> Rows:
    yield "Code", "Event", "Log", "Alert goes to"
    for code, event in sorted(EVENTS.items()):
        log = event.log.value if event.log else "None"
        yield (
            f"0x{code:04X}",
            event.meaning,
            log if event.logged_at_first else f"{log}, if asked for",
            " and ".join(f"the {party.value}" for party in event.to) or "nobody",
        )


def _response_codes() -> Rows:
    yield "Response Code", "Cause", "On `errors`", "Source"
    for reason in Reason:
        answer = reason.value
        meaning = f"{answer.meaning} (strict)" if answer.strict else answer.meaning
        yield answer.duis, meaning, reason.topic_code, answer.source


def _dcc_alerts() -> Rows:
    yield "Alert", "When", "To", "Response Code", "Source"
    for code, alert in ALERT_CODES.items():
        codes = " or ".join(reason.duis_code for reason in alert.reasons) or "I0"
        codes = f"I0 or {codes}" if alert.also_as_news else codes
        codes = "The refusal's" if alert.reasons is ANY_REFUSAL else codes
        yield code, alert.meaning, alert.to, codes, alert.source


TABLES: dict[Path, tuple[Callable[[], Rows], ...]] = {
    Path(__file__).parent / "reference/use-cases.md": (_use_cases,),
    Path(__file__).parent / "reference/alerts.md": (_events,),
    Path(__file__).parent / "reference/response-codes.md": (_response_codes, _dcc_alerts),
}
"""Each page's tables, in their order on it."""


def _written(table: Rows) -> str:
    head, *rows = (f"| {' | '.join(cells)} |\n" for cells in table)
    return head + "|---" * (head.count("|") - 1) + "|\n" + "".join(rows)


def updated(page: Path) -> str:
    first, *others = _GENERATED.split(page.read_text())
    tables = zip(TABLES[page], others, strict=True)
    return first + "".join(_START + _written(table()) + _END + text for table, text in tables)


if __name__ == "__main__":
    for path in TABLES:
        path.write_text(updated(path))
