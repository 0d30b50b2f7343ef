"""The pages that have generated regions, and how a page is brought up to date."""

import re
from collections.abc import Callable
from pathlib import Path

from docs.generate import (
    alerts,
    command_line,
    control,
    home_file,
    limits,
    python_api,
    response_codes,
    service_requests,
    use_cases,
)

_START, _END = "<!-- generated -->", "<!-- end -->"
_REGION = re.compile(f"{_START}\n.*?{_END}", re.DOTALL)
_REFERENCE = Path(__file__).parents[1] / "reference"

REGIONS: dict[Path, Callable[[], list[str]]] = {
    _REFERENCE / "alerts.md": alerts.regions,
    _REFERENCE / "command-line.md": command_line.regions,
    _REFERENCE / "control.md": control.regions,
    _REFERENCE / "home-file.md": home_file.regions,
    _REFERENCE / "limits.md": limits.regions,
    _REFERENCE / "python-api.md": python_api.regions,
    _REFERENCE / "response-codes.md": response_codes.regions,
    _REFERENCE / "service-requests.md": service_requests.regions,
    _REFERENCE / "use-cases.md": use_cases.regions,
}


def updated(page: Path) -> str:
    """The page's own prose, with each region as the code has it."""
    first, *others = _REGION.split(page.read_text(encoding="utf-8"))
    pairs = zip(REGIONS[page](), others, strict=True)
    return first + "".join(f"{_START}\n\n{region}\n\n{_END}{prose}" for region, prose in pairs)
