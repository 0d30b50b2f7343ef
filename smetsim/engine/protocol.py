"""What the conductor and a node's host say to each other."""

from msgspec import Struct

from smetsim.engine.links import Batch


class Turn(Struct, frozen=True, tag=True, array_like=True):
    """Run now: the stimuli, each peer's frames up to the number in `take`, then the timers due.

    A node takes each turn once, so it can be sent again safely. `acknowledged` is how many of the
    node's own frames each peer has committed.
    """

    number: int
    now: int
    stimuli: Batch
    take: dict[str, int]
    acknowledged: dict[str, int]


class Poll(Struct, frozen=True, tag=True, array_like=True):
    """Send every unacknowledged frame again, and report."""


class Report(Struct, frozen=True, array_like=True):
    """A node's committed position. `fresh` says that its host has just connected."""

    turn: int
    due: int | None
    sent: dict[str, int]
    received: dict[str, int]
    outputs: Batch
    fresh: bool = False
