"""How a real clock maps the wall's time to the simulation's."""

from msgspec import Struct

from smetsim_core import utc


class Pace(Struct):
    """The simulation was at `at` when the wall clock read `wall`. It holds for one `run`."""

    run: str
    wall: float
    at: int
    speed: float

    def instant(self, wall: float) -> int:
        return min(self.at + utc.duration((wall - self.wall) * self.speed), utc.LAST)

    def seconds_until(self, instant: int, wall: float) -> float:
        return (instant - self.instant(wall)) / utc.SECOND / self.speed
