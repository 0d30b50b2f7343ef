"""reference/service-requests.md: an index, and a section from each request's declaration."""

from collections.abc import Iterator
from typing import Any

from docs.generate.markdown import blocks, code, fenced, link, series, table
from smetsim_core.services import manual
from smetsim_core.services.index import VARIANTS

Service = dict[str, Any]


def regions() -> list[str]:
    services = [manual.description(kind) for kind in VARIANTS.values()]
    index = table(("Variant", "Name", "Goes to", "Critical"), map(_in_the_index, services))
    return [blocks([index, *(part for service in services for part in _section(service))])]


def _heading(service: Service) -> str:
    """GitHub and MkDocs make different anchors of a heading that has a slash."""
    return f"{service['service']} {service['name']}".replace(" / ", " or ")


def _in_the_index(service: Service) -> tuple[str, ...]:
    return (
        link(service["service"], _heading(service)),
        service["name"],
        ", ".join(service["devices"]) or "The DCC",
        "Yes" * service["critical"],
    )


def _section(service: Service) -> Iterator[str]:
    yield f"## {_heading(service)}"
    yield service["about"]
    yield "\n".join(f"- {fact}" for fact in _facts(service))
    rows = [(f["name"], f["type"], _default(f)) for f in service["fields"] if f["name"] != "target"]
    rows += [(shortcut["name"], shortcut["about"], "") for shortcut in service["shortcuts"]]
    yield table(("Field", "Takes", "Default"), ((code(name), *rest) for name, *rest in rows))
    yield fenced("sh", [service["command_line"]])


def _facts(service: Service) -> Iterator[str]:
    if service["senders"]:
        yield f"The sender must have the role {series(map(code, service['senders']), 'or')}."
    else:
        yield "No User Role may send this request."
    if service["devices"]:
        devices, cases = (series(service[key], "or") for key in ("devices", "use_cases"))
        critical = "critical" if service["critical"] else "not critical"
        yield f"The request is {critical}, and goes to the {devices} as {cases}."
    else:
        yield "The DCC answers this request by itself."
    if service["future_dated_by"]:
        yield f"With an `execution_time`, the {service['future_dated_by']} holds it until then."
    if service["can_be_scheduled"]:
        yield "Service Request 5.1 can put it on a schedule."
    if service["keeps_the_rest"]:
        yield "`smetsim request` and a harness keep the device's setting for a field left out."
    yield f"Its Python class is `smetsim.services.{service['class']}`."
    yield f"Result: {service['result']}"


def _default(field: dict[str, Any]) -> str:
    default = field["default"]
    if field["required"]:
        return "Required"
    if default in (None, [], ""):
        return ""
    return code(str(default).lower() if isinstance(default, bool) else default)
