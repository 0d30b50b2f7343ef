"""What the nodes say when they are asked where a device's unanswered commands are.

A command and its response share a *label*, which is the command's originator and counter.
"""

from collections.abc import Iterable
from typing import TypeVar

from msgspec import Struct

from smetsim_core.errors import WireError
from smetsim_core.gbcs.envelope import Kind, Message

T = TypeVar("T")

MAX_LOSSES = 64
"""How many of its latest losses a link or a device remembers."""


class Loss(Struct, array_like=True):
    """A message that ended `at` an instant, by a kind of fault or by one of its device's checks."""

    at: int
    device: str
    label: str
    by: str
    reason: str = ""
    alert: int | None = None


def label(originator: str, counter: int) -> str:
    return f"{originator}:{counter}"


def named(octets: bytes) -> tuple[str, str] | None:
    """The device and the label of a command or a response. Anything else has none."""
    try:
        message = Message.decode(octets)
    except WireError:
        return None
    if message.kind is Kind.COMMAND:
        return message.target, label(message.originator, message.counter)
    if message.kind is Kind.RESPONSE:
        return message.originator, label(message.target, message.counter)
    return None


def by_label(device: str, frames: Iterable[tuple[T, object]]) -> dict[str, T]:
    """For each frame that carries a message of that device's, the value that came with it."""
    names = ((value, named(getattr(frame, "message", b""))) for value, frame in frames)
    return {name[1]: value for value, name in names if name and name[0] == device}


def note_loss(
    losses: list[Loss], at: int, octets: bytes, by: str, reason: str = "", alert: int | None = None
) -> None:
    if name := named(octets):
        losses[:] = [*losses[1 - MAX_LOSSES :], Loss(at, *name, by, reason, alert)]


def losses_of(device: str, losses: list[Loss]) -> dict[str, dict[str, object]]:
    """The latest loss of each of that device's labels."""
    return {
        loss.label: {"at": loss.at, "by": loss.by, "reason": loss.reason, "alert": loss.alert}
        for loss in losses
        if loss.device == device
    }
