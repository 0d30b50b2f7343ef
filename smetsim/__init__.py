"""smetsim: an emulator of a SMETS2 smart-metered home, with real GBCS bytes and virtual time.

The names here and in `smetsim.gbcs`, `smetsim.services` and `smetsim.testing` are the public API.
They load at first use, so that neither a node's process nor pytest imports the harness.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from smetsim import real_time

if TYPE_CHECKING:
    from smetsim.api import *  # noqa: F403

_FUNCTIONS = ("change_supplier", "commission", "connect", "load_home", "parse_home")
_JOURNEYS = ("recover", "replace_dcc_keys", "send_keys")

real_time.shield_imports()


if not TYPE_CHECKING:  # or a type checker would let any mistyped name by

    def __getattr__(name: str) -> Any:
        if name == "__all__" or name[0].isupper() or name in _FUNCTIONS + _JOURNEYS:
            return getattr(import_module("smetsim.api"), name)
        raise AttributeError(f"module 'smetsim' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__getattr__("__all__")})
