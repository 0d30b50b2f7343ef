"""Rewrites the reference page and the public names from the declarations: `make docs`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from smetsim_core.services import manual
from smetsim_core.services.index import REQUESTS, VARIANTS

PAGE = Path(__file__).parent / "reference/service-requests.md"
NAMES = Path(__file__).parents[1] / "smetsim" / "services.py"

_INTRODUCTION = """\
# Service Request reference

This page is made from the declarations, and `smetsim services` prints the same facts.
[Service Requests](../how-to/send-a-request.md) explains how to send one, and how to write each
kind of value.
A field with no default is one that you give, unless the text says that a harness supplies it.
"""


def _section(service: dict[str, Any]) -> Iterator[str]:
    yield f"## {service['service']} {service['name']}"
    if service["about"]:
        yield service["about"]
    senders = ", ".join(f"`{role}`" for role in service["senders"]) or "no User Role"
    facts = [f"It may be sent by {senders}."]
    if service["devices"]:
        critical = "critical" if service["critical"] else "not critical"
        devices, cases = (", ".join(service[key]) for key in ("devices", "use_cases"))
        facts.append(f"It is for the {devices}, becomes {cases}, and is {critical}.")
    else:
        facts.append("The DCC answers it by itself.")
    if service["future_dated_by"]:
        facts.append(f"The {service['future_dated_by']} can future-date it.")
    if service["can_be_scheduled"]:
        facts.append("5.1 can schedule it.")
    if service["keeps_the_rest"]:
        facts.append("A harness keeps the device's present settings for what is left out.")
    yield " ".join(facts)
    yield f"Result: {service['result']}"
    rows = [(f["name"], f["type"], _default(f)) for f in service["fields"] if f["name"] != "target"]
    rows += [(shortcut["name"], shortcut["about"], "") for shortcut in service["shortcuts"]]
    if rows:
        lines = (f"| `{name}` | {takes} | {default} |" for name, takes, default in rows)
        yield "\n".join(["| Field | Takes | Default |", "|---|---|---|", *lines])
    yield f"```sh\n{service['command_line']}\n```"
    yield f"Its class is `smetsim.services.{service['class']}`."


def _default(field: dict[str, Any]) -> str:
    default = field["default"]
    if default in (None, [], ""):
        return ""
    return f"`{str(default).lower() if isinstance(default, bool) else default}`"


def text() -> str:
    described = map(manual.description, VARIANTS.values())
    return "\n\n".join([_INTRODUCTION.strip(), *(p for s in described for p in _section(s))]) + "\n"


def public_names() -> str:
    """The source of `smetsim.services`, before it is formatted."""
    source = NAMES.read_text(encoding="utf-8")
    kinds = list(REQUESTS.values())
    new = [kind for kind in kinds if f'"{kind.__name__}"' not in source]
    imports = "".join(f"from {kind.__module__} import {kind.__name__}\n" for kind in new)
    names = "".join(f'    "{kind.__name__}",\n' for kind in new)
    return source.replace("\n__all__ = [\n", f"{imports}\n__all__ = [\n{names}")


if __name__ == "__main__":
    NAMES.write_text(public_names(), encoding="utf-8")
    PAGE.write_text(text(), encoding="utf-8")
