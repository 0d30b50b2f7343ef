"""To be written."""

from smetsim_dcc.duis.service import Service

SERVICES: tuple[Service, ...] = ()
