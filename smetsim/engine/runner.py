"""Takes one node through its turns."""

import os
from importlib import import_module
from typing import Any, Protocol

from msgspec import Struct

from smetsim.engine import codec
from smetsim.engine.links import Batch, Links
from smetsim.engine.protocol import Report, Turn
from smetsim_core.kernel.frame import CONDUCTOR, Frame
from smetsim_core.kernel.node import Context, Node
from smetsim_core.kernel.stimuli import Answer, Inspect, Load, Loaded, Save, Stimulus, Trace

NODE_CLASSES = {
    "dcc": "smetsim_dcc.node:Dcc",
    "wan": "smetsim_wan.node:WanProvider",
    "hub": "smetsim_hub.node:Hub",
    "esme": "smetsim_devices.esme.node:Esme",
    "gsme": "smetsim_devices.gsme.node:Gsme",
    "hcalcs": "smetsim_devices.hcalcs:Hcalcs",
    "ppmid": "smetsim_devices.ppmid:Ppmid",
    "ihd": "smetsim_devices.ihd:Ihd",
    "hht": "smetsim_devices.hht:Hht",
}
"""Named, not imported, so that a node's process loads only its own code."""


class Image(Struct):
    """All that a node is, in plain values. A log is its next entry's number, and its entries."""

    state: Any
    timers: dict[str, int] = {}
    logs: dict[str, tuple[int, list[Any]]] = {}


class Books(Struct):
    """A node's place in the conversation. A restored snapshot leaves it as it is."""

    turn: int
    links: Links


class Shelf(Protocol):
    """Where snapshots are kept."""

    def __getitem__(self, name: str, /) -> bytes: ...

    def __setitem__(self, name: str, image: bytes, /) -> None: ...


class Runner:
    def __init__(self, name: str, image: Image, books: Books, shelf: Shelf) -> None:
        module, _, class_name = NODE_CLASSES[name].partition(":")
        self.name = name
        self.books = books
        self._kind: type[Node] = getattr(import_module(module), class_name)
        self._shelf = shelf
        self._arrived: dict[str, Batch] = {}
        self.load(image)

    def load(self, image: Image) -> None:
        self.context = Context()
        self.context.timers.update(image.timers)
        self.state = codec.rebuild(image.state, self._kind.State)
        self._kind(self.state, self.context)
        for name, (end, entries) in image.logs.items():
            ring = self.context.rings[name]
            ring.entries.extend(codec.rebuild(entry, ring.entry_type) for entry in entries)
            ring.end = end

    def image(self) -> Image:
        logs = {n: (ring.end, codec.flatten(list(ring))) for n, ring in self.context.rings.items()}
        return Image(codec.flatten(self.state), dict(self.context.timers), logs)

    def arrive(self, peer: str, batch: Batch) -> None:
        """A batch holds all that its sender has not seen acknowledged, so the newest is enough."""
        if batch.last >= self._arrived.get(peer, batch).last:
            self._arrived[peer] = batch

    def ready_for(self, turn: Turn) -> bool:
        return turn.number == self.books.turn + 1 and all(
            self._arrived.get(peer, Batch()).last >= last for peer, last in turn.take.items()
        )

    def take(self, turn: Turn) -> list[str]:
        """Run the turn, and return the peers for which there are new frames."""
        for source, frame in self._inputs(turn):
            self._deliver(source, frame, turn.now)
        self.context.now = turn.now
        self.context.fire_timers()
        return self._close(turn)

    def abandon(self, turn: Turn, fault: str) -> list[str]:
        """Use up a turn that made the node's code fail, so that the home can go on."""
        context = self.context
        for _, frame in self._inputs(turn):
            if isinstance(frame, Stimulus):
                context.send(CONDUCTOR, Answer({}, fault))
        for name in [name for name, at in context.timers.items() if at <= turn.now]:
            del context.timers[name]
        context.send(CONDUCTOR, Trace("fault", {"error": fault}))
        return self._close(turn)

    def report(self, *, fresh: bool = False) -> Report:
        links = self.books.links
        positions = (dict(links.sent), dict(links.received))
        return Report(self.books.turn, self.context.due, *positions, links.batch(CONDUCTOR), fresh)

    def _inputs(self, turn: Turn) -> list[tuple[str, Frame]]:
        received = self.books.links.received
        inputs = [(CONDUCTOR, frame) for frame in turn.stimuli.after(received.get(CONDUCTOR, 0))]
        for peer, last in turn.take.items():
            done = received.get(peer, 0)
            inputs += [(peer, frame) for frame in self._arrived[peer].after(done)[: last - done]]
        return inputs

    def _deliver(self, source: str, frame: Frame, now: int) -> None:
        self.context.now = now
        if isinstance(frame, Save):
            self._shelf[frame.name] = codec.encode(self.image())
        elif isinstance(frame, Load):
            self.load(codec.decode(self._shelf[frame.name], Image))
            self.context.now = now
            self.context.deliver(source, Loaded())
        else:
            self.context.deliver(source, frame)
        if isinstance(frame, Inspect):
            self.context.send(CONDUCTOR, Answer({"pid": os.getpid()}))

    def _close(self, turn: Turn) -> list[str]:
        links, sends = self.books.links, self.context.sends
        self.books.turn = turn.number
        links.received |= turn.take
        links.received[CONDUCTOR] = turn.stimuli.last
        for peer, number in turn.acknowledged.items():
            links.acknowledge(peer, number)
        for peer, frame in sends:
            links.send(peer, frame)
        peers = list(dict.fromkeys(peer for peer, _ in sends if peer != CONDUCTOR))
        sends.clear()
        return peers
