"""Where the page's actions run: one at a time, as steps of a scenario, and each is recorded."""

import asyncio
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any, TypeVar

from smetsim.console.acting import expectations
from smetsim.console.acting.journal import Journal, Step
from smetsim.console.acting.line import Line
from smetsim.console.acting.sent import SentRequest
from smetsim.harness.harness import Harness
from smetsim.scenarios.loading import read_step
from smetsim.scenarios.step import Run
from smetsim_core.errors import InputError

T = TypeVar("T")

MAX_REQUESTS = 100
"""The requests whose results the console keeps. Past that, the oldest is forgotten."""


class Desk:
    """An action goes on to its end even if the page that asked for it closes.

    `progress` is set while a long one runs. `requests` has what was sent, by number.
    """

    def __init__(self, line: Line, journal: Journal) -> None:
        self.progress: dict[str, Any] | None = None
        self.stopping = False
        self.requests: dict[int, SentRequest] = {}
        self.top_ups: dict[str, Step] = {}
        """For each code that was bought and has not been entered, the step that would make it."""
        self._line = line
        self._journal = journal
        self._turn = asyncio.Lock()
        self._tasks: set[asyncio.Task[Any]] = set()
        self._closed = False
        self._steps: list[Step] = []
        self._run = Run(line.harness, Path(), journal.origin.seed)

    @property
    def home(self) -> Harness:
        return self._line.harness

    @property
    def is_busy(self) -> bool:
        return bool(self._tasks)

    async def close(self) -> None:
        """Close the line once any action has ended, and after each that still comes."""
        self._closed = True
        async with self._turn:
            await self._line.close()

    async def perform(self, action: Callable[["Desk"], Awaitable[T]]) -> T:
        if self.progress:
            raise InputError("the home is still advancing: wait for that to end, or stop it")
        task = asyncio.create_task(self._in_turn(action))
        self._tasks.add(task)
        task.add_done_callback(self._forget)
        return await asyncio.shield(task)

    async def refresh(self) -> None:
        """Bring the requests that wait up to date, unless an action is doing so."""
        if self._awaited() and not self._turn.locked():
            await self.perform(lambda desk: desk.home.settle())

    def stop(self) -> bool:
        """Ask a long action to stop. It is false if none is running."""
        self.stopping = self.progress is not None
        return self.stopping

    def record(self, step: Step) -> None:
        """Note what the present action has done."""
        self._steps.append(step)

    async def run(self, step: Step) -> None:
        """Carry out a step as `smetsim run` would, and record it."""
        await read_step(step)[1].run(self._run)
        self.record(step)

    async def send(self, step: Step, title: str) -> SentRequest:
        """Run a step that sends a request, and keep what becomes of it."""
        number, began = self._journal.next_number(), await self.home.now()
        self._line.duis_sent = []
        await self.run({"name": f"Request {number}: {title}", **step})
        waited = (await self.home.now() - began).total_seconds()
        sent = SentRequest(number, title, self._run, self._line.duis_sent, began, waited)
        self._run.sent.clear()
        self.requests[number] = sent
        if len(self.requests) > MAX_REQUESTS:
            del self.requests[next(iter(self.requests))]
        return sent

    def give_up(self, why: str) -> None:
        """Stop following the requests that wait."""
        for sent in self._awaited():
            sent.lost = "unknown", f"it is no longer followed, because {why}"

    def forget_steps(self) -> None:
        """Begin the recording again, as the home is back at its start."""
        self._steps.clear()
        self._journal.clear()
        for sent in self.requests.values():
            sent.recorded = True

    async def _in_turn(self, action: Callable[["Desk"], Awaitable[T]]) -> T:
        async with self._turn:
            try:
                await self._prepare()
                return await self._recorded(action)
            finally:
                self._line.in_use, self.progress, self.stopping = False, None, False
                if self._closed or not self._awaited():
                    await self._line.close()

    async def _prepare(self) -> None:
        line = self._line
        if not line.is_open:
            self.give_up("the console lost the broker while it waited")
        if line.full:
            self.give_up("too many other messages passed while it waited")
            line.renew()
            self._run = Run(line.harness, Path(), self._run.seed)
        line.in_use = True
        await line.open()

    async def _recorded(self, action: Callable[["Desk"], Awaitable[T]]) -> T:
        """What an action did before it failed is recorded too."""
        before, self._steps = await self.home.now(), []
        seen = self.home.events[-1]["seq"] if self.home.events else -1
        try:
            return await action(self)
        finally:
            after, exact = await self.home.now(), self._journal.origin.is_exact
            if self._steps:
                self._steps += expectations.of_alerts(
                    self._run.events_after(seen), self.home.roster
                )
            for sent in self._awaited():
                sent.check_awaited()
            for sent in self.requests.values():
                if not sent.recorded and (answer := sent.answer()):
                    self._steps.append(expectations.of_answer(answer, sent.name, exact=exact))
                    sent.recorded = True
            self._journal.add(before, after, self._steps)

    def _awaited(self) -> list[SentRequest]:
        return [sent for sent in self.requests.values() if not (sent.lost or sent.recorded)]

    def _forget(self, task: asyncio.Task[Any]) -> None:
        self._tasks.discard(task)
        if not task.cancelled():
            task.exception()
