"""A display's facts as its screen shows them."""

import re
from typing import Any

_FUELS = ("electricity", "gas")


def with_names(facts: dict[str, Any]) -> dict[str, Any]:
    """A device's facts, with the name beside the code of each alert that it displays."""
    for fuel in filter(None, map(facts.get("display", {}).get, _FUELS)):
        fuel["alerts"] = list(map(_named, fuel["alerts"]))
    return facts


def _named(alert: str) -> str:
    from smetsim_core.gbcs.alert_names import alert_name

    return alert_name(int(alert, 16)) if re.fullmatch("0x[0-9A-F]{4}", alert) else alert
