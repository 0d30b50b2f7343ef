"""Tariffs and prices, for both meters."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from smetsim_core import utc
from smetsim_core.calendars.billing import BillingTime, Recurrence
from smetsim_core.calendars.seasons import Calendar
from smetsim_core.gbcs.use_cases.future_dating import Dated, Issued

TOU_RATES, BANDS, BLOCKS = 48, 8, 4
SECONDARY_RATES = 4
FIRST_BAND = 101
"""The action that stands for the first block band. A lower action is a time-of-use rate."""

MILLIPENCE = -5
"""The scale of all money but an ESME's prices and debt recovery rates, which have their own."""

Currency = Literal["GBP", "EUR"]


@dataclass(frozen=True)
class Prices:
    """A tariff's prices. A kWh costs its price times ten to the `scale`, in pounds."""

    tou: tuple[int, ...] = ()
    """The price of each time-of-use rate, from rate 1."""
    blocks: tuple[tuple[int, ...], ...] = ()
    """A row of prices for each band."""
    standing_charge: int = 0
    """The charge for each day, scaled by `standing_scale`."""
    scale: int = MILLIPENCE
    standing_scale: int = MILLIPENCE

    def of(self, rate: int, block: int = 0) -> int:
        if rate < FIRST_BAND:
            return self.tou[rate - 1] if rate <= len(self.tou) else 0
        band = rate - FIRST_BAND
        row = self.blocks[band] if band < len(self.blocks) else ()
        return row[block] if block < len(row) else 0


@dataclass(frozen=True, kw_only=True)
class SetPrices(Dated, Issued):
    """New prices for a meter's tariff."""

    prices: Prices = field(default_factory=Prices)
    currency: Currency = "GBP"
    """ECS01b does not carry it."""
    thresholds_in_use: int | None = None
    """For GCS01b. The default is one less than the number of blocks."""


@dataclass(frozen=True, kw_only=True)
class Tariff(SetPrices):
    """A whole tariff: its prices, its calendar and its blocks."""

    calendar: Calendar = field(default_factory=Calendar)
    thresholds: tuple[tuple[int, ...], ...] = ()
    """A row for each band, of the Wh since the last reset at which each block ends."""

    def thresholds_of(self, band: int) -> tuple[int, ...]:
        return self.thresholds[band] if band < len(self.thresholds) else ()


@dataclass(frozen=True, kw_only=True)
class TariffData(Tariff):
    """A meter's tariff and its present `price`.

    Only gas has the other fields: `price` holds at `time` for `minutes`, in that `tier`.
    """

    price: int | None = None
    time: datetime = utc.EPOCH
    minutes: int = 0
    tier: int = 0
    calendar_id: datetime = utc.EPOCH


@dataclass(frozen=True)
class BillingTimes:
    """An ESME's Billing Calendar."""

    times: tuple[BillingTime, ...] = ()


@dataclass(frozen=True)
class BillingPeriod(Issued):
    """A GSME's Billing Calendar."""

    every: Recurrence | None = None


@dataclass(frozen=True)
class DailyReset:
    """Whether the block counters are reset each day."""

    on: bool


@dataclass(frozen=True)
class OffsetLimit:
    """The Randomised Offset Limit, in seconds."""

    limit: int


@dataclass(frozen=True)
class RandomisedOffset:
    """The Randomised Offset in `seconds`, and the `number` and `limit` from which it comes."""

    seconds: int
    number: int
    limit: int


@dataclass(frozen=True)
class Conversion(Issued):
    """The figures that turn a volume of gas into energy."""

    calorific_value: int
    """In tenths of a megajoule for each cubic metre."""
    factor: int
    """The conversion factor, in hundred-thousandths."""


@dataclass(frozen=True)
class GasConfiguration:
    """A GSME's conversion and flow settings.

    Each `digits` field counts digits after the decimal point. Once it is scaled by its multiplier
    and divisor, `flow_threshold` is in cubic metres an hour.
    """

    calorific_value: int
    factor: int
    flow_threshold: int
    flow_divisor: int
    stabilisation_tenths: int
    measurement_seconds: int
    calorific_digits: int = 1
    factor_digits: int = 5
    flow_multiplier: int = 1
