"""Changing a meter's settings, other than its tariff and its prepayment."""

from smetsim_dcc.duis.bodies import behaviours, consumer, demand, supply, voltage

SERVICES = tuple(
    service
    for module in (behaviours, consumer, demand, supply, voltage)
    for service in module.SERVICES
)
