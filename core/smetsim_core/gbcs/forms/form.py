"""What every declared payload can do, whichever protocol carries it."""

from dataclasses import dataclass, field
from typing import Protocol, TypeVar

from smetsim_core.errors import AuthenticationError
from smetsim_core.gbcs.envelope import Message
from smetsim_core.gbcs.protection import Cipher

Request = TypeVar("Request")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Empty:
    """A command with no arguments, or a response that says only that it succeeded."""


@dataclass(frozen=True)
class Failure:
    """A response that reports failure, with its first bad DLMS result or ZCL status.

    `step` counts the instructions that succeeded before it, which return nothing.
    """

    code: int | None = None
    step: int = field(default=0, compare=False)


class Form(Protocol[Request, Result]):
    """`header` is the message that will carry the payload."""

    @property
    def request(self) -> type[Request]: ...

    @property
    def encrypted(self) -> bool: ...

    def write_command(self, request: Request, header: Message) -> bytes: ...

    def read_command(self, command: Message) -> Request: ...

    def write_response(
        self, result: Result | Failure, header: Message, cipher: Cipher | None, command: Message
    ) -> bytes: ...

    def activations(self, command: Message) -> list[bytes]:
        """How an alert names each instruction of the command that can be future dated."""

    def read_response(self, response: Message, cipher: Cipher | None) -> Result | Failure: ...


def need(cipher: Cipher | None) -> Cipher:
    if cipher is None:
        raise AuthenticationError("this payload is encrypted and there is no key for it")
    return cipher
