"""Starts a home's processes, starts again any that dies, and stops them all."""

import asyncio
import socket
import sys
import time
from asyncio.subprocess import PIPE, Process
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from smetsim.hosts.child import CANNOT_RUN
from smetsim.logs import Log
from smetsim.storage.folder import StateFolder
from smetsim_core.errors import SmetsimError

_MAX_FAILURES = 5
_HEALTHY_SECONDS = 10

_log = Log("supervisor")


class Supervisor:
    """It holds each process's listening socket, so the port stays while the process restarts."""

    def __init__(self, folder: StateFolder, listeners: dict[str, socket.socket]) -> None:
        self._folder = folder
        self._listeners = listeners
        self._ready = asyncio.Event()
        self._keepers: list[asyncio.Task[None]] = []

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Enters when every node is ready."""
        names = [*self._listeners, *self._folder.manifest().nodes]
        self._keepers = [asyncio.create_task(self._keep(name)) for name in names]
        try:
            await self.watch(self._ready)
            yield
        finally:
            for keeper in self._keepers:
                keeper.cancel()
            await asyncio.gather(*self._keepers, return_exceptions=True)
            self._folder.connection_file.unlink(missing_ok=True)

    async def watch(self, until: asyncio.Event) -> None:
        """Wait for an event, but raise if a process cannot run."""
        waiter = asyncio.create_task(until.wait())
        try:
            done, _ = await asyncio.wait(
                [waiter, *self._keepers], return_when=asyncio.FIRST_COMPLETED
            )
        finally:
            waiter.cancel()
        for task in done:
            task.result()

    async def _keep(self, name: str) -> None:
        failures = 0
        while True:
            started = time.monotonic()
            status = await self._run_once(name)
            quick_failure = status > 0 and time.monotonic() - started < _HEALTHY_SECONDS
            failures = failures + 1 if quick_failure else 0
            if status == CANNOT_RUN or failures >= _MAX_FAILURES:
                raise SmetsimError(f"the {name} process cannot run, for the reason logged above")
            _log.warning("restarting", node=name, status=status)

    async def _run_once(self, name: str) -> int:
        descriptors = [self._listeners[name].fileno()] if name in self._listeners else []
        child = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "smetsim.hosts.child", name, str(self._folder.path)),
            *map(str, descriptors),
            stdin=PIPE,
            stdout=PIPE,
            pass_fds=descriptors,
            start_new_session=True,  # a terminal's Ctrl-C is for the supervisor alone
        )
        try:
            assert child.stdout
            if await child.stdout.readline():
                self._ready.set()
            return await child.wait()
        finally:
            await _stop(child)


async def _stop(child: Process) -> None:
    if child.returncode is None:
        with suppress(ProcessLookupError):
            child.kill()
    await child.wait()
