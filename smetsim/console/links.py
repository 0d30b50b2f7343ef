"""How the parts of the console reach the broker."""

import secrets
from collections.abc import Callable

from smetsim.transport.mqtt import Connection, Inbound

LOST = "the console has lost the broker"

Send = Callable[[str, bytes], None]
Connect = Callable[[Callable[[Inbound], None], str], Connection]
"""Makes a further connection, given what receives its messages and its client ID."""


def new_client() -> str:
    return f"console{secrets.token_hex(6)}"
