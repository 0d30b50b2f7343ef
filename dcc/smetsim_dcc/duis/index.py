"""Every Service Request that has an XML form, by its Service Reference Variant."""

from smetsim_dcc.duis.bodies import (
    auxiliary,
    configuration,
    credentials,
    dcc_only,
    installation,
    prepayment,
    reads,
    tariffs,
)
from smetsim_dcc.duis.origin import reference_of
from smetsim_dcc.duis.service import Service

SERVICES: dict[str, Service] = {
    service.variant: service
    for service in (
        *tariffs.SERVICES,
        *prepayment.SERVICES,
        *reads.SERVICES,
        *configuration.SERVICES,
        *auxiliary.SERVICES,
        *installation.SERVICES,
        *credentials.SERVICES,
        *dcc_only.SERVICES,
    )
}

NOT_SUPPORTED = (
    "1.1.2", "1.2.2", "4.11.2", "6.28", "6.29", "6.30", "6.31", "6.32", "8.6", "8.14.1", "8.14.2",
    "8.14.3", "8.14.4", "11.1", "11.3", "11.4",
)  # fmt: skip

VARIANTS = frozenset((*SERVICES, *NOT_SUPPORTED))
REFERENCES = frozenset(map(reference_of, VARIANTS))
"""A Response can cite only these."""
