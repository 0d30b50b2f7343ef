"""The limit on how fast hubs rejoin the WAN (Time Management 6.1.2)."""

from msgspec import Struct

from smetsim_core.utc import SECOND


class Admission(Struct):
    """First come, first served. `taken` places are gone in the second that begins at `second`."""

    per_second: int
    second: int = 0
    taken: int = 0

    def admit(self, now: int, hubs: int = 1) -> int:
        """Queue that many hubs, and return when the last of them is let in."""
        if now >= self.second + SECOND:
            self.second, self.taken = now, 0
        full_seconds, place = divmod(self.taken + hubs - 1, self.per_second)
        self.second += full_seconds * SECOND
        self.taken = place + 1
        return max(self.second, now)
