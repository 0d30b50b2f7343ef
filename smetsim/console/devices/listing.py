"""The list of a home's devices, and which of them are still to be commissioned."""

from smetsim.console.calls import Answer, Call
from smetsim.console.devices import names
from smetsim.console.devices.common import inventory_status
from smetsim.console.devices.sections import Facts
from smetsim.harness.harness import Harness
from smetsim.home.roster import Roster, functions_of
from smetsim_core.gbcs.alerts import TAMPERS
from smetsim_core.ids import Role
from smetsim_core.kernel.frame import DCC, HUB


async def listing(call: Call) -> Answer:
    home = await call.home.reader()
    roster, premises = home.roster, (await home.control("describe"))["premises"]
    inventory, chf = (await home.inspect(DCC))["inventory"], await fitted_chf(home, premises)
    has_gas = any(its["fitted"] and its["type"] == "gsme" for its in premises.values())
    devices = []
    for name, device in roster.devices.items():
        node, kind = roster.node_of(device), names.type_of(roster, name)
        place, entry = premises[node], inventory.get(device)
        if kind in ("IHD", "CAD"):
            ready = chf.get("device_log", {}).get(device, {}).get("joined", False)
        else:
            ready = bool(entry and entry["status"] == "commissioned")
        needed = place["fitted"] and kind != "HHT" and (kind != "GPF" or has_gas)
        devices.append(
            {
                "name": name,
                "type": kind,
                "node": node,
                "kind": place["type"],
                "where": "fitted" if place["fitted"] else "removed" if place["moved"] else "spare",
                "replaced": place["replaced"],
                "status": "An installer's tool" if kind == "HHT" else inventory_status(entry),
                "to_commission": needed and not ready,
            }
        )
    return {"devices": devices, "suppliers": _suppliers(roster), "tampers": list(TAMPERS)}


async def fitted_chf(home: Harness, premises: Facts) -> Facts:
    """What `inspect` gives for the CHF at the premises. It is empty if there is none."""
    for node, its in premises.items():
        if its["type"] == HUB and its["fitted"]:
            return await home.control("inspect", device=functions_of(node)[0])
    return {}


def _suppliers(roster: Roster) -> list[str]:
    return [name for name, its in roster.parties.items() if roster.role_of(its) is Role.SUPPLIER]
