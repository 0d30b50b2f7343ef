"""The hub's time, as a device with no Clock sees it."""

from msgspec import Struct

from smetsim_core import utc
from smetsim_core.errors import InputError
from smetsim_core.firmware.clock import Clock
from smetsim_core.firmware.time_source import Stamp
from smetsim_core.gbcs.date_time import TimeStatus
from smetsim_core.kernel.han_frames import HubTime
from smetsim_core.kernel.node import Context, Signal
from smetsim_core.kernel.stimuli import Drift, Skew, Stimulus
from smetsim_devices.han_port import HanPort


class HubTimeState(Struct):
    clock: Clock | None = None
    local_offset: int = 0


class HubTimeFollower:
    def __init__(self, state: HubTimeState, context: Context, port: HanPort) -> None:
        self.changed = Signal()
        self._state = state
        self._context = context
        context.on(HubTime, self._on_time)
        context.on(Skew, _no_clock)
        context.on(Drift, _no_clock)
        port.left.connect(lambda: self._on_time(HubTime(None)))

    def stamp(self) -> Stamp:
        """No supplier has affirmed the hub's time, so at best it is Unreliable."""
        clock = self._state.clock
        if clock is None:
            return Stamp(0, TimeStatus.INVALID)
        return Stamp(clock.read(self._context.now), TimeStatus.UNRELIABLE)

    def instant_of(self, time: int) -> int | None:
        return self._state.clock.instant_of(time) if self._state.clock else None

    def local_time(self) -> str | None:
        """What a display shows, to the second."""
        if self._state.clock is None:
            return None
        time = self.stamp().time
        return utc.iso(time - time % utc.SECOND, self._state.local_offset)

    def _on_time(self, shared: HubTime) -> None:
        known = shared.time is not None
        self._state.clock = (
            Clock(self._context.now, shared.time or 0, shared.ppm) if known else None
        )
        self._state.local_offset = shared.local_offset
        self.changed.fire()


def _no_clock(_: Stimulus) -> None:
    raise InputError("it has no Clock")
