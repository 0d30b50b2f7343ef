"""Payment modes, credit and debt, for both meters. Money is in millipence."""

from dataclasses import dataclass, field
from datetime import datetime
from enum import IntEnum

from smetsim_core import assumptions, utc
from smetsim_core.calendars.dates import SpecialDay
from smetsim_core.calendars.schedule import Scheduled
from smetsim_core.calendars.seasons import Calendar
from smetsim_core.gbcs.use_cases.future_dating import Dated, Issued
from smetsim_core.gbcs.use_cases.tariff_values import MILLIPENCE, Currency

PENNY, POUND = 1_000, 100_000
HOURLY, DAILY = 3_600, 86_400


@dataclass(frozen=True, kw_only=True)
class PaymentMode(Dated, Issued):
    """A meter's payment mode. In a command, the use case decides which mode is set."""

    prepayment: bool = False
    suspend_debt_disabled: bool = False
    suspend_debt_emergency: bool = False
    threshold: int | None = 0
    """The Disablement Threshold, in millipence. With None, the meter keeps the one it has."""
    twin_element: bool = False


@dataclass(frozen=True)
class ModeChanged:
    """A GSME's emergency credit settings after a change of payment mode, in millipence."""

    non_disablement: bool
    emergency_limit: int
    emergency_threshold: int


@dataclass(frozen=True, kw_only=True)
class NonDisablement(Scheduled):
    """A time at which an ESME's non-disablement period `starts` or ends."""

    starts: bool


@dataclass(frozen=True, kw_only=True)
class PrepaySettings(Dated, Issued):
    """A meter's prepayment settings. Money is in millipence.

    An ESME's Non-Disablement Calendar is `schedule` and `special_days`. A GSME's is `calendar`,
    whose actions are 1 to start and 0 to stop. An ESME keeps only the whole pounds of `debt_cap`.
    """

    emergency_limit: int = 0
    emergency_threshold: int = 0
    low_credit: int = 0
    debt_cap: int = assumptions.FIRST_CREDIT_LIMITS
    max_balance: int = assumptions.FIRST_CREDIT_LIMITS
    max_credit: int = assumptions.FIRST_CREDIT_LIMITS
    schedule: tuple[NonDisablement, ...] = ()
    special_days: tuple[SpecialDay, ...] = ()
    calendar: Calendar = field(default_factory=Calendar)


@dataclass(frozen=True)
class DebtRate:
    """A rate of debt recovery: `amount` times ten to the `scale` pounds, each `period` seconds."""

    amount: int = 0
    period: int = DAILY
    scale: int = MILLIPENCE


@dataclass(frozen=True, kw_only=True)
class DebtTerms:
    """The rates at which debts are recovered."""

    rates: tuple[DebtRate, ...] = (DebtRate(), DebtRate())
    """The recovery rate of each time debt."""
    per_payment: int = 0
    """The share of each top-up that goes to the payment debt, in hundredths of one per cent."""


@dataclass(frozen=True, kw_only=True)
class ManageDebt(DebtTerms, Issued):
    """What to add to each debt register, in millipence, and the rates of recovery."""

    time_debts: tuple[int, ...] = (0, 0)
    payment_debt: int = 0


@dataclass(frozen=True, kw_only=True)
class PrepayConfiguration(PrepaySettings, DebtTerms, PaymentMode):
    """A meter's `PrepaySettings`, with its `PaymentMode` and its rates of debt recovery."""

    calendar_id: datetime = utc.EPOCH


@dataclass(frozen=True)
class Adjustment(Issued):
    """An amount to add to the meter balance, in millipence."""

    amount: int = 0


@dataclass(frozen=True)
class Balances:
    """A meter's balance, emergency credit and debts, in millipence."""

    meter: int
    emergency: int
    accumulated_debt: int
    time_debts: tuple[int, ...]
    payment_debt: int
    currency: Currency = "GBP"


@dataclass(frozen=True)
class MeterBalance:
    """A meter's balance in millipence. A GSME keeps what is `due` in credit mode apart."""

    balance: int
    due: int | None = None


@dataclass(frozen=True)
class TopUp:
    """A top-up code, which is the 20 digits of a UTRN."""

    utrn: str


class TopUpStatus(IntEnum):
    """The acceptance of a top-up, or the reason for its refusal."""

    ACCEPTED = 0
    INVALID = 1
    DUPLICATE = 2
    ERROR = 3
    MAX_BALANCE = 4
    TOO_LARGE = 6


@dataclass(frozen=True)
class ToppedUp:
    """What came of a top-up, with its amount and the balance in millipence. A refusal has -1."""

    status: TopUpStatus
    amount: int = -1
    balance: int = -1
