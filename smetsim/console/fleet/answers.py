"""The routes that read a fleet."""

from typing import Any

from smetsim.console.calls import Answer, Call
from smetsim.console.fleet.finding import home_meant
from smetsim.console.fleet.watching import WatchedFleet
from smetsim.hosts.fleet.plan import Plan
from smetsim_core.errors import InputError
from smetsim_core.gbcs.alert_names import ALERT_NAMES
from smetsim_dcc.duis.alert_codes import ALERT_CODES


def fleet_of(call: Call) -> WatchedFleet:
    if not isinstance(call.fleet, WatchedFleet):
        raise InputError("this is a single home, and not a fleet")
    return call.fleet


async def census(call: Call) -> Answer:
    """The result of `census`, with the `seconds` that it took."""
    return await fleet_of(call).census()


async def traffic(call: Call) -> Answer:
    """What the console has counted since it started. It asks nothing of the fleet."""
    fleet = fleet_of(call)
    heard = fleet.traffic
    commonest = sorted(heard.codes.items(), key=lambda pair: (-pair[1]["count"], pair[0]))
    return {
        "totals": heard.totals,
        "rates": heard.rates(),
        "codes": [{"code": code, "name": _name_of(code), **its} for code, its in commonest],
        "latest": [_named(fleet.plan, alert) for alert in heard.latest],
    }


async def find(call: Call) -> Answer:
    """The `home` that `q` means. One in another shard is an error that names the shard."""
    plan = fleet_of(call).plan
    home = home_meant(plan, call.query.get("q", ""))
    if why := plan.shape.why_elsewhere(home):
        raise InputError(why)
    return {"home": home}


def _name_of(code: str) -> str:
    if code in ALERT_CODES:
        return ALERT_CODES[code].meaning
    return ALERT_NAMES.get(int(code, 16), "") if code.startswith("0x") else ""


def _named(plan: Plan, alert: dict[str, Any]) -> dict[str, Any]:
    """With the alert's name, and the device by its name where it is the home's own."""
    names = plan.roster(alert["home"]).names
    device = names.get(alert["device"], alert["device"])
    return alert | {"name": _name_of(alert["code"]), "device": device}
