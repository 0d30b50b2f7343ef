"""A harness and its parties with no await. `stubs.py` writes their types to `sync.pyi`."""

from collections.abc import Callable, Coroutine
from typing import Any, Concatenate, ParamSpec, TypeVar

from smetsim.harness.harness import Harness
from smetsim.harness.party import Party
from smetsim.testing.proxies import Proxy

P = ParamSpec("P")
T = TypeVar("T")


class SyncParty(Proxy):
    """A `Party` whose methods need no await. It has every member that `Party` has.

    Get one from `SyncHarness.supplier` or `SyncHarness.party`.
    """


class SyncHarness(Proxy):
    """A `Harness` whose methods need no await. It has every member that `Harness` has.

    Get one from the `smetsim_sync` or `smetsim_network_sync` fixture. Its parties are `SyncParty`.
    """

    def run(
        self,
        function: Callable[Concatenate[Harness, P], Coroutine[Any, Any, T]],
        *arguments: P.args,
        **options: P.kwargs,
    ) -> T:
        """Call an async function with the harness as its first argument, and return its result.

        It is for journeys, as in `run(commission, by_hht=True)`, and for functions of your own.
        """
        __tracebackhide__ = True
        return self._run(function(self._target, *arguments, **options))

    def _party(self, party: Party) -> SyncParty:
        return SyncParty(party, self._run)
