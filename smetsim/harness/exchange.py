"""One command, and what became of it."""

from collections.abc import Callable
from contextlib import suppress
from typing import Generic

from smetsim.harness import causes
from smetsim.harness.errors import Cause, CommandFailedError, DccError, NoResponseError
from smetsim.harness.watching import Watch
from smetsim_core.gbcs import catalogue
from smetsim_core.gbcs.envelope import Message
from smetsim_core.gbcs.forms.form import Failure, Result
from smetsim_core.kernel.whereabouts import label

_FINAL = (Cause.FAULT_LOST, Cause.REFUSED, Cause.NOT_AWAITED)


class Exchange(Generic[Result]):
    """One GBCS command that a party has sent, and what became of it.

    An electricity meter answers before the sending method returns. A gas meter answers only when
    it wakes, so call `advance` or `wake` on the harness before you read `result`.
    """

    command: Message
    """The command as it was sent."""
    response: Message | None
    """The device's response, not yet verified. It is None until the device answers."""
    error: DccError | CommandFailedError | None
    """What ended the command in place of a response, if anything has."""
    for_hht: bytes | None
    """The whole command, where the DCC has returned it for local delivery by an HHT."""

    def __init__(
        self,
        command: Message,
        read: Callable[[Message], Result | Failure],
        watch: Watch | None = None,
    ) -> None:
        self.command = command
        self.response = None
        self.error = None
        self.for_hht = None
        self._read = read
        self._lost_by: causes.Why | None = None
        self._watched = watch and watch.add(command.target, self)

    @property
    def done(self) -> bool:
        """Whether the command has ended, with a response or with an error."""
        return self.response is not None or self.error is not None

    @property
    def result(self) -> Result:
        """The values in the response, verified and decrypted.

        It raises NoResponseError, with the cause, if there is no response yet. It raises DccError
        if the DCC refused the command or gave up on it, and CommandFailedError if the device
        reported a failure.
        """
        if self.error:
            raise self.error
        if self.response is None:
            raise self._no_response()
        result = self._read(self.response)
        if isinstance(result, Failure):
            raise CommandFailedError(f"{self._name} failed with status 0x{result.code or 0:02X}")
        return result

    @property
    def _name(self) -> str:
        return f"{catalogue.name_of(self.command.code)} with counter {self.command.counter}"

    def _is_lost(self) -> bool:
        """Whether no response can come. The cause is kept, as a resend would hide it."""
        if (why := self._why()).cause in _FINAL:
            self._lost_by = why
        return self._lost_by is not None

    def _no_response(self) -> NoResponseError:
        return self._why().error(f"{self._name} has no response from {self.command.target}")

    def _why(self) -> causes.Why:
        if self._lost_by:
            return self._lost_by
        command, local = self.command, self.for_hht is not None
        its = label(command.originator, command.counter)
        asked = causes.Asked(command.target, its, for_hht=local)
        return self._watched.why_unanswered(asked) if self._watched else causes.UNKNOWN

    def __repr__(self) -> str:
        state = "no response yet" if self.for_hht is None else "for local delivery"
        if not self.done and self.for_hht is None:
            with suppress(Exception):
                state += f" ({self._why().cause.value})"
        if self.error:
            state = f"ended with {self.error}"
        elif self.response:
            try:
                state = repr(self._read(self.response))
            except Exception as error:  # a repr never raises
                state = f"a response that cannot be read ({error})"
        return f"<Exchange of {self._name} to {self.command.target}: {state}>"
