"""What the world outside does to a node, and what the node tells the world."""

from typing import Any

from smetsim_core.kernel.frame import Frame


class Stimulus(Frame, frozen=True):
    """From the conductor. Each gets one Answer."""


class Start(Stimulus, frozen=True):
    """A newly provisioned node sets its first timers."""


class Inspect(Stimulus, frozen=True):
    device: str


class Power(Stimulus, frozen=True):
    on: bool


class HanLink(Stimulus, frozen=True):
    up: bool


class WanLink(Stimulus, frozen=True):
    up: bool


class Wake(Stimulus, frozen=True):
    pass


class Skew(Stimulus, frozen=True):
    by: int


class Drift(Stimulus, frozen=True):
    ppm: float


class NetworkTimeError(Stimulus, frozen=True):
    error: int


class RejoinQueue(Stimulus, frozen=True):
    """Other homes' hubs ask to rejoin the WAN."""

    hubs: int


class Submit(Stimulus, frozen=True):
    """What a party published on one of its `send` topics."""

    party: str
    channel: str
    payload: bytes


class Save(Stimulus, frozen=True):
    """For the node's host, like Load."""

    name: str


class Load(Stimulus, frozen=True):
    name: str


class Answer(Frame, frozen=True):
    result: dict[str, Any]
    error: str | None = None


class Publish(Frame, frozen=True):
    """For a party: `topic` is what follows its ID."""

    party: str
    topic: str
    payload: bytes


class Trace(Frame, frozen=True):
    event: str
    fields: dict[str, Any]
