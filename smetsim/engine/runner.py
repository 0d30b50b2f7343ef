"""Takes one node through its turns."""

import os
from functools import cache
from importlib import import_module
from typing import Any, Protocol

from msgspec import Struct

from smetsim.engine import census, codec
from smetsim.engine.upgrades import upgrade
from smetsim_core.kernel.frame import CONDUCTOR, Frame
from smetsim_core.kernel.node import Context, Node
from smetsim_core.kernel.stimuli import Answer, Inspect, Load, Loaded, Save, Stimulus, Survey, Trace

NODE_CLASSES = {
    "dcc": "smetsim_dcc.node:Dcc",
    "wan": "smetsim_wan.node:WanProvider",
    "hub": "smetsim_hub.node:Hub",
    "esme": "smetsim_devices.esme.node:Esme",
    "sapc": "smetsim_devices.sapc.node:Sapc",
    "gsme": "smetsim_devices.gsme.node:Gsme",
    "hcalcs": "smetsim_devices.hcalcs:Hcalcs",
    "ppmid": "smetsim_devices.ppmid:Ppmid",
    "ihd": "smetsim_devices.ihd:Ihd",
    "cad": "smetsim_devices.cad:Cad",
    "hht": "smetsim_devices.hht:Hht",
}
"""Named, not imported, so that a node's process loads only its own code."""

Post = tuple[str, Frame]
"""A frame, and the node that it comes from or goes to."""


class Image(Struct):
    """All that a node is, in plain values, though its `state` may be the typed one to use.

    A log is its next entry's number, and its entries.
    """

    state: Any
    timers: dict[str, int] = {}
    logs: dict[str, tuple[int, list[Any]]] = {}


class Snapshots(Protocol):
    """Where snapshots are kept."""

    def __getitem__(self, name: str, /) -> bytes: ...

    def __setitem__(self, name: str, image: bytes, /) -> None: ...


@cache
def node_class(kind: str) -> type[Node]:
    module, _, name = NODE_CLASSES[kind].partition(":")
    found: type[Node] = getattr(import_module(module), name)
    return found


class Runner:
    def __init__(self, name: str, kind: str, image: Image, snapshots: Snapshots) -> None:
        self.name = name
        self.turns = 0
        self._kind = node_class(kind)
        self._snapshots = snapshots
        self.load(image)

    def load(self, image: Image) -> None:
        self.state = image.state
        if not isinstance(image.state, Struct):
            upgrade(image.state, image.timers, image.logs)
            self.state = codec.rebuild(image.state, self._kind.State)
        self.context = Context()
        self.context.timers.update(image.timers)
        self._kind(self.state, self.context)
        for name, (end, entries) in image.logs.items():
            ring = self.context.rings[name]
            held = codec.rebuild(entries, list[ring.entry_type])  # type: ignore[name-defined]
            ring.resume(end - len(held), end, held)

    def image(self) -> Image:
        logs = {n: (ring.end, codec.flatten(list(ring))) for n, ring in self.context.rings.items()}
        return Image(codec.flatten(self.state), dict(self.context.timers), logs)

    def run(self, inputs: list[Post], now: int) -> list[Post]:
        """One turn: the frames in order, and then the timers due. Returns what the node sends."""
        self.context.begin_turn(now)
        for source, frame in inputs:
            self._deliver(source, frame, now)
        self.context.fire_timers()
        return self._end_turn()

    def abandon(self, inputs: list[Post], now: int, fault: str) -> list[Post]:
        """Use up a turn that made the node's code fail, so that the home can go on."""
        context = self.context
        for _, frame in inputs:
            if isinstance(frame, Stimulus):
                context.send(CONDUCTOR, Answer({}, fault))
        for name in [name for name, at in context.timers.items() if at <= now]:
            del context.timers[name]
        context.send(CONDUCTOR, Trace("fault", {"error": fault}))
        return self._end_turn()

    def _deliver(self, source: str, frame: Frame, now: int) -> None:
        if isinstance(frame, Save):
            self._snapshots[frame.name] = codec.encode(self.image())
        elif isinstance(frame, Load):
            self.load(codec.decode(self._snapshots[frame.name], Image))
            self.context.now = now
            self.context.deliver(source, Loaded())
        elif isinstance(frame, Survey):
            self._survey(frame)
        else:
            self.context.deliver(source, frame)
        if isinstance(frame, Inspect):
            self.context.send(CONDUCTOR, Answer({"pid": os.getpid()}))

    def _survey(self, survey: Survey) -> None:
        """The answers of a turn are merged, so each device's is put under a key of its own."""
        sends = self.context.sends
        for device in survey.devices:
            before = len(sends)
            self.context.deliver(CONDUCTOR, Inspect(device, brief=True))
            for place, (_, frame) in enumerate(sends[before:], before):
                if isinstance(frame, Answer):
                    entry = census.entry(self.name, device, frame.result)
                    sends[place] = CONDUCTOR, Answer(entry, frame.error)

    def _end_turn(self) -> list[Post]:
        self.turns += 1
        sends, self.context.sends = self.context.sends, []
        return sends
