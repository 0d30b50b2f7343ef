"""Messages that wait for a link."""

from typing import TypeVar

from smetsim_core.assumptions import MAX_HELD_MESSAGES
from smetsim_core.kernel.node import Context

T = TypeVar("T")


def hold(held: list[T], item: T, context: Context) -> None:
    """Keep the newest, and say so in the trace when an old one has to go."""
    held.append(item)
    if len(held) > MAX_HELD_MESSAGES:
        del held[0]
        context.trace("dropped", reason=f"more than {MAX_HELD_MESSAGES} messages await the link")


def drain(held: list[T]) -> list[T]:
    items = held.copy()
    held.clear()
    return items
