"""Numbered links. A sender keeps each frame until it hears that the receiver has committed it."""

from msgspec import Struct

from smetsim.engine.codec import AnyFrame


class Batch(Struct, frozen=True, array_like=True):
    """Frames in a row, of which the last has the number `last`. Numbers start at 1."""

    last: int = 0
    frames: tuple[AnyFrame, ...] = ()

    def after(self, number: int) -> tuple[AnyFrame, ...]:
        return self.frames[max(len(self.frames) - (self.last - number), 0) :]


class Links(Struct):
    """By peer: the number of the last frame each way, and those sent but not acknowledged."""

    sent: dict[str, int] = {}
    received: dict[str, int] = {}
    unacknowledged: dict[str, list[AnyFrame]] = {}

    def send(self, peer: str, frame: AnyFrame) -> None:
        self.sent[peer] = self.sent.get(peer, 0) + 1
        self.unacknowledged.setdefault(peer, []).append(frame)

    def acknowledge(self, peer: str, number: int) -> None:
        if frames := self.unacknowledged.get(peer):
            del frames[: max(len(frames) - (self.sent[peer] - number), 0)]

    def batch(self, peer: str) -> Batch:
        return Batch(self.sent.get(peer, 0), tuple(self.unacknowledged.get(peer, ())))
