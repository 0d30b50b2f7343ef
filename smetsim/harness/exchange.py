"""One command, and what became of it."""

from collections.abc import Callable
from typing import Generic

from smetsim.harness.errors import CommandFailedError, DccError, NoResponseError
from smetsim_core.gbcs import catalogue
from smetsim_core.gbcs.envelope import Message
from smetsim_core.gbcs.forms.form import Failure, Result


class Exchange(Generic[Result]):
    """`response` stays None until the device answers, which may take an `advance` or a `wake`."""

    def __init__(self, command: Message, read: Callable[[Message], Result | Failure]) -> None:
        self.command = command
        self.response: Message | None = None
        self.error: DccError | CommandFailedError | None = None
        self.for_hht: bytes | None = None
        """The whole command, where the DCC has returned it for local delivery."""
        self._read = read

    @property
    def done(self) -> bool:
        return self.response is not None or self.error is not None

    @property
    def result(self) -> Result:
        """The response's values, once verified and decrypted. Anything else is an error."""
        name = f"{catalogue.name_of(self.command.code)} with counter {self.command.counter}"
        if self.error:
            raise self.error
        if self.response is None:
            raise NoResponseError(
                f"{name} has no response from {self.command.target}: it is on its way or waits "
                "for a GSME to wake, so advance time, or it failed the device's checks and raised "
                "an alert"
            )
        result = self._read(self.response)
        if isinstance(result, Failure):
            raise CommandFailedError(f"{name} failed with status 0x{result.code or 0:02X}")
        return result
