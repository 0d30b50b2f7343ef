"""A device's own idea of the time, and alarms that go by it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from smetsim_core import utc
from smetsim_core.gbcs.date_time import FROM_GSME, STATUS_OCTETS, DateTime, TimeStatus
from smetsim_core.kernel.node import Context, Signal


@dataclass(frozen=True)
class Stamp:
    """A device's time, and how far it can be trusted."""

    time: int
    status: TimeStatus
    from_gsme: bool = False

    def date_time(self) -> DateTime:
        octet = STATUS_OCTETS[self.status] | (FROM_GSME if self.from_gsme else 0)
        return DateTime.of(utc.moment(self.time), octet)


class TimeSource(Protocol):
    @property
    def changed(self) -> Signal:
        """Fires when it is set, changes rate, starts or stops."""

    def stamp(self) -> Stamp: ...

    def instant_of(self, time: int) -> int | None:
        """When it will show that time. None while the device cannot act on time."""


class Alarm:
    """Rings when the device's time reaches what `wanted` gives, however it gets there."""

    def __init__(
        self,
        name: str,
        context: Context,
        source: TimeSource,
        wanted: Callable[[], int | None],
        ring: Callable[[], None],
    ) -> None:
        self._context = context
        self._source = source
        self._wanted = wanted
        self._ring = ring
        self._timer = context.timer(name, self._on_timer)
        source.changed.connect(self.update)

    def update(self) -> None:
        """Call it when what is wanted may have changed."""
        time = self._wanted()
        at = None if time is None else self._source.instant_of(time)
        self._timer.set(None if at is None else max(at, self._context.now))

    def _on_timer(self) -> None:
        self._ring()
        self.update()
