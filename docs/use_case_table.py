"""Rewrites the conformance page's table of use cases from the catalogue: `make docs`."""

import re
from pathlib import Path

from smetsim_core.gbcs import catalogue

PAGE = Path(__file__).with_name("conformance.md")
_GENERATED = re.compile(r"(?<=<!-- generated -->\n).*?(?=<!-- end -->)", re.DOTALL)


def table() -> str:
    rows = ["| Use case | Code | Devices | Senders | Protection | Purpose |", "|---" * 6 + "|"]
    for case in sorted(catalogue.USE_CASES, key=lambda case: (case.name, case.code)):
        cells = (
            case.name,
            f"0x{case.code:04X}",
            ", ".join(target.name for target in case.targets),
            ", ".join(role.label for role in case.roles),
            case.protection.value,
            case.title if case.form else "Not supported",
        )
        rows.append(f"| {' | '.join(cells)} |")
    return "\n".join(rows) + "\n"


def updated(page: str) -> str:
    return _GENERATED.sub(lambda _: table(), page)


if __name__ == "__main__":
    PAGE.write_text(updated(PAGE.read_text()))
