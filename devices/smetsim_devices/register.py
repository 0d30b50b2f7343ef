"""A cumulative register under a steady load."""

from msgspec import Struct

from smetsim_core.utc import HOUR


class Register(Struct):
    """`total` is in units times microseconds an hour, so that no remainder is ever dropped."""

    per_hour: int = 0
    total: int = 0
    since: int = 0
    flowing: bool = True

    def read(self, now: int) -> int:
        return self.exact(now) // HOUR

    def set_flowing(self, now: int, *, flowing: bool) -> None:
        self.total, self.since, self.flowing = self.exact(now), now, flowing

    def exact(self, now: int) -> int:
        return self.total + (self.per_hour * (now - self.since) if self.flowing else 0)
