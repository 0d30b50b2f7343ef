"""Each node's first state, from a blueprint."""

from collections.abc import Callable

from msgspec import Struct

from smetsim.home.blueprint import Blueprint
from smetsim.home.provision import devices, networks

_BUILDERS: dict[str, Callable[[Blueprint], Struct]] = {
    "dcc": networks.dcc,
    "wan": networks.wan,
    "hub": networks.hub,
    "esme": devices.esme,
    "gsme": devices.gsme,
    "hcalcs": devices.hcalcs,
    "ppmid": devices.ppmid,
    "ihd": devices.ihd,
    "hht": devices.hht,
}


def first_states(plan: Blueprint) -> dict[str, Struct]:
    return {node: _BUILDERS[node](plan) for node in plan.roster.nodes}
