"""Having the facts about unanswered commands at hand, as `result` cannot await them.

A home in the caller's process answers at once, so it is asked only when a cause is wanted. Any
other is asked after each operation that may have changed it: once for each device that has
something unanswered, and not at all when none has.
"""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, Protocol

from smetsim_core.errors import SmetsimError

if TYPE_CHECKING:
    from smetsim.harness.causes import Asked, Why

_ONLY_READ = frozenset(("now", "describe", "inspect", "census", "snapshot", "posts", "read_post"))
_DEFERRED = ContextVar("deferred", default=False)


@contextmanager
def deferred() -> Iterator[None]:
    """Operations in here take no facts, so the caller takes them afterwards if it needs to."""
    token = _DEFERRED.set(True)
    try:
        yield
    finally:
        _DEFERRED.reset(token)


class Awaited(Protocol):
    @property
    def done(self) -> bool: ...


class Watch:
    """One harness's unanswered commands by device, and the facts last taken about each device."""

    def __init__(
        self,
        ask: Callable[[str], Awaitable[dict[str, Any]]],
        ask_now: Callable[[str], dict[str, Any] | None],
        name_of: Callable[[str], str],
    ) -> None:
        self.in_process = False
        self._ask = ask
        self._ask_now = ask_now
        self._name_of = name_of
        self._added = 0
        self._awaited: dict[str, list[Awaited]] = {}
        self._facts: dict[str, tuple[int, dict[str, Any]]] = {}

    def add(self, device: str, exchange: Awaited) -> Watched:
        self._added += 1
        if not self.in_process:
            self._has_unanswered(device)
            self._awaited.setdefault(device, []).append(exchange)
        return Watched(self, self._added)

    async def after(self, op: str) -> None:
        if op not in _ONLY_READ and not _DEFERRED.get():
            await self.refresh()

    async def refresh(self, only: str | None = None) -> None:
        """Take the facts about each device that has something unanswered, or `only` that one."""
        for device in () if self.in_process else [only] if only else list(self._awaited):
            if self._has_unanswered(device):
                added = self._added
                try:
                    self._facts[device] = added, await self._ask(device)
                except SmetsimError:  # the home has no such device, or has stopped
                    self._facts.pop(device, None)

    def facts(self, device: str, number: int) -> dict[str, Any] | None:
        """Facts about that device that are newer than the command that was added as `number`."""
        if self.in_process:
            return self._ask_now(device)
        added, facts = self._facts.get(device, (0, None))
        return facts if added >= number else None

    def name(self, device: str) -> str:
        with suppress(StopIteration):
            return self._name_of(device)
        return device

    def _has_unanswered(self, device: str) -> bool:
        awaited = self._awaited.get(device, [])
        while awaited and awaited[-1].done:
            awaited.pop()
        return bool(awaited)


class Watched:
    """One command's place in a watch, from which it gets its cause."""

    def __init__(self, watch: Watch, number: int) -> None:
        self._watch = watch
        self._number = number

    def why_unanswered(self, asked: Asked) -> Why:
        from smetsim.harness import causes

        watch = self._watch
        if (facts := watch.facts(asked.device, self._number)) is None:
            return causes.UNKNOWN
        why = causes.why_unanswered(asked, facts, watch.name(asked.device))
        return why if watch.in_process else causes.as_of(why, facts)

    def why_lost(self, asked: Asked) -> str:
        """Words to add to a time-out, where a fault or a refusal is known to have caused it."""
        from smetsim.harness import causes

        facts = self._watch.facts(asked.device, self._number)
        why = facts and causes.why_lost(asked, facts, self._watch.name(asked.device))
        return f"; {why.text}" if why else ""
