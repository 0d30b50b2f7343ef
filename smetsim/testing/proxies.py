"""A harness and its parties, with their coroutines run on another loop."""

from collections.abc import Callable, Coroutine
from functools import wraps
from inspect import iscoroutinefunction, ismethod
from typing import Any

from smetsim.harness.harness import Harness
from smetsim.harness.party import Party

Run = Callable[[Coroutine[Any, Any, Any]], Any]


class Proxy:
    """It has its target's members. `run` is given each coroutine, and decides what is returned."""

    def __init__(self, target: Harness | Party, run: Run) -> None:
        self._target = target
        self._run = run

    def __getattr__(self, name: str) -> Any:
        member = getattr(self._target, name)
        if not ismethod(member):
            return self._proxied(member)

        @wraps(member)
        def call(*arguments: Any, **options: Any) -> Any:
            __tracebackhide__ = True
            result = member(*arguments, **options)
            return self._run(result) if iscoroutinefunction(member) else self._proxied(result)

        return call

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *dir(self._target)})

    def __repr__(self) -> str:
        return repr(self._target)

    def _proxied(self, value: Any) -> Any:
        return self._party(value) if isinstance(value, Party) else value

    def _party(self, party: Party) -> "Proxy":
        return Proxy(party, self._run)
