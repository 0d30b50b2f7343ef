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
    """The use case says which mode is set. With no `threshold` the meter keeps the one it has."""

    prepayment: bool = False
    suspend_debt_disabled: bool = False
    suspend_debt_emergency: bool = False
    threshold: int | None = 0
    twin_element: bool = False


@dataclass(frozen=True)
class ModeChanged:
    non_disablement: bool
    emergency_limit: int
    emergency_threshold: int


@dataclass(frozen=True, kw_only=True)
class NonDisablement(Scheduled):
    starts: bool


@dataclass(frozen=True, kw_only=True)
class PrepaySettings(Dated, Issued):
    """An ESME's Non-Disablement Calendar is `schedule` and `special_days`, and its `debt_cap` is
    whole pounds. A GSME's is `calendar`, whose actions are 1 to start and 0 to stop.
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
    """`amount` times ten to the `scale`, in pounds, each `period` of seconds."""

    amount: int = 0
    period: int = DAILY
    scale: int = MILLIPENCE


@dataclass(frozen=True, kw_only=True)
class DebtTerms:
    """`per_payment` is in hundredths of one per cent."""

    rates: tuple[DebtRate, ...] = (DebtRate(), DebtRate())
    per_payment: int = 0


@dataclass(frozen=True, kw_only=True)
class ManageDebt(DebtTerms, Issued):
    """What to add to each debt register."""

    time_debts: tuple[int, ...] = (0, 0)
    payment_debt: int = 0


@dataclass(frozen=True, kw_only=True)
class PrepayConfiguration(PrepaySettings, DebtTerms, PaymentMode):
    calendar_id: datetime = utc.EPOCH


@dataclass(frozen=True)
class Adjustment(Issued):
    amount: int = 0


@dataclass(frozen=True)
class Balances:
    meter: int
    emergency: int
    accumulated_debt: int
    time_debts: tuple[int, ...]
    payment_debt: int
    currency: Currency = "GBP"


@dataclass(frozen=True)
class MeterBalance:
    """A GSME keeps what is `due` in credit mode apart from its prepayment `balance`."""

    balance: int
    due: int | None = None


@dataclass(frozen=True)
class TopUp:
    utrn: str


class TopUpStatus(IntEnum):
    ACCEPTED = 0
    INVALID = 1
    DUPLICATE = 2
    ERROR = 3
    MAX_BALANCE = 4
    TOO_LARGE = 6


@dataclass(frozen=True)
class ToppedUp:
    """A refusal has -1 for both sums."""

    status: TopUpStatus
    amount: int = -1
    balance: int = -1
