"""What stands in for the SMHAN: frames between a hub and the devices around it."""

from msgspec import Struct

from smetsim_core.gbcs.date_time import TimeStatus
from smetsim_core.kernel.frame import Frame


class Beacon(Frame, frozen=True):
    """The hub's network is there to be joined."""


class Attach(Frame, frozen=True):
    device: str


class Attached(Frame, frozen=True):
    pass


class Detached(Frame, frozen=True):
    """The other end is no longer heard. Either end may sense it."""


class Tunnelled(Frame, frozen=True):
    """A GBCS message, as the ZigBee tunnel carries it."""

    message: bytes


class Awake(Frame, frozen=True):
    """A GSME's radio is on: the hub may send what it holds."""


class TimeRequest(Frame, frozen=True):
    pass


class HubTime(Frame, frozen=True):
    """The hub's Time cluster. A `time` of None is the value 0xFFFFFFFF.

    A device with no Clock is sent one at each change, with the rate at which the hub's Clock
    runs. That gives what it would get by asking every few seconds, with nothing polling.
    """

    time: int | None
    local_offset: int = 0
    ppm: float = 0.0


class LogRow(Struct, frozen=True, array_like=True):
    seconds: int
    code: int
    information: bytes = b""


class MirrorReport(Frame, frozen=True):
    """A GSME's readings for the GPF, with the log entries that are new since its last report."""

    time: int
    status: TimeStatus
    litres: int
    events: tuple[LogRow, ...] = ()
    security_events: tuple[LogRow, ...] = ()


class SwitchFor(Frame, frozen=True):
    """An HCALCS holds its switch so for this many minutes."""

    closed: bool
    minutes: int
