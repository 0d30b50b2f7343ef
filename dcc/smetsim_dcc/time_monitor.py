"""The DCC's watch on Network Time, against its Independent Time Source (SEC G2.38 and G2.39)."""

from msgspec import Struct

from smetsim_core import utc
from smetsim_core.kernel.frame import WAN
from smetsim_core.kernel.node import Context
from smetsim_core.kernel.wan_frames import CorrectTime, NetworkTime


class MonitorSettings(Struct):
    """An error beyond `tolerance` is material, and is put right `delay` after it began."""

    tolerance: int
    delay: int


class TimeMonitor:
    def __init__(self, settings: MonitorSettings, context: Context) -> None:
        self._settings = settings
        self._context = context
        self._timer = context.timer("correct_network_time", self._correct)
        context.on(NetworkTime, self._compare)

    @property
    def _independent_time(self) -> int:
        """The Independent Time Source is true UTC."""
        return self._context.now

    def _compare(self, reading: NetworkTime) -> None:
        error = reading.time - self._independent_time
        if abs(error) <= self._settings.tolerance:
            self._timer.cancel()
        elif self._timer.due is None:
            self._context.trace("network_time_wrong", error_seconds=error / utc.SECOND)
            self._timer.set(self._context.now + self._settings.delay)

    def _correct(self) -> None:
        self._context.trace("network_time_corrected")
        self._context.send(WAN, CorrectTime(self._independent_time))
