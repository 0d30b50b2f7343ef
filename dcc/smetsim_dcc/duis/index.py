"""Every Service Request that has an XML form, by its Service Reference Variant."""

from smetsim_dcc.duis.bodies import (
    auxiliary,
    configuration,
    dcc_only,
    installation,
    prepayment,
    reads,
    tariffs,
)

_MODULES = (tariffs, prepayment, reads, configuration, auxiliary, installation, dcc_only)

SERVICES = {service.variant: service for module in _MODULES for service in module.SERVICES}
