"""What the meters' logs of consumption and billing hold. Energy is in Wh, and gas in litres."""

from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum

from smetsim_core import utc
from smetsim_core.gbcs.use_cases.prepayment_values import Balances

NO_SAMPLE = 0xFFFFFF
"""The value of a gas sample for a period that has none."""


class Cause(IntEnum):
    """Why a snapshot was taken. Only a GSME says."""

    DAILY = 0x0001
    BILLING = 0x0002
    TARIFF = 0x0008
    SUPPLIER = 0x2000
    PAYMENT_MODE = 0x4000


@dataclass(frozen=True)
class SecondaryRegisters:
    """The import register and the four time-of-use registers of an ESME's second element."""

    total: int
    tou: tuple[int, ...]


@dataclass(frozen=True)
class Snapshot:
    """A meter's registers at one time, in Wh or litres.

    An ESME's `blocks` are its 8 bands' registers for block 1, then for block 2, and so on. A GSME's
    are its four block counters.
    """

    time: datetime
    total: int
    tou: tuple[int, ...]
    blocks: tuple[int, ...]
    balances: Balances | None = None
    id: int = 0
    cause: int = 0
    secondary: SecondaryRegisters | None = None


@dataclass(frozen=True)
class BalanceSnapshot:
    """A meter's balances at one time."""

    time: datetime
    balances: Balances
    id: int = 0
    cause: int = 0


@dataclass(frozen=True)
class Snapshots:
    """The snapshots that were read from a log. A GSME also says how many of each it found."""

    readings: tuple[Snapshot, ...] = ()
    balances: tuple[BalanceSnapshot, ...] = ()
    readings_found: int = 0
    balances_found: int = 0
    twin_element: bool = False


@dataclass(frozen=True)
class Payment:
    """A top-up or a debt payment, in millipence.

    A GSME also gives a top-up's `utrn`, or the debt that is still `outstanding`.
    """

    time: datetime
    amount: int
    outstanding: int = 0
    utrn: str = ""


@dataclass(frozen=True)
class Payments:
    """The top-ups or debt payments that were read from a log."""

    entries: tuple[Payment, ...] = ()


@dataclass(frozen=True)
class Reading:
    """The energy of one period, in Wh.

    `time` is the end of the period. Only the export profile has `reactive`. A twin-element ESME's
    import also has `secondary`, for its second element.
    """

    time: datetime
    value: int
    reactive: int = 0


@dataclass(frozen=True)
class TwinReading(Reading):
    """A half-hour of a twin-element ESME's import. `value` is the primary element's."""

    secondary: int = 0


@dataclass(frozen=True)
class Readings:
    """The periods that were read from an ESME's profile or consumption log."""

    entries: tuple[Reading, ...] = ()
    twin_element: bool = False


@dataclass(frozen=True)
class ReadSamples:
    """The `start` and the greatest number of gas samples to read."""

    start: datetime = utc.EPOCH
    count: int = 19_056


@dataclass(frozen=True)
class Samples:
    """Gas consumption for a run of periods, in litres.

    The first period ends at `start`. `NO_SAMPLE` stands for a period that has no sample.
    """

    start: datetime = utc.EPOCH
    values: tuple[int, ...] = ()
