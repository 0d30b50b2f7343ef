"""A GSME's payment mode, prepayment settings, balance and debt."""

from typing import Any

from smetsim_core.gbcs.forms import zigbee as z
from smetsim_core.gbcs.forms.fields import (
    Const,
    Field,
    Mapped,
    Packed,
    Part,
    Parts,
    coded,
    const,
    enumerated,
    text,
)
from smetsim_core.gbcs.forms.form import Empty
from smetsim_core.gbcs.forms.zigbee import (
    INT32,
    ISSUED,
    NO_PROVIDER,
    PREPAYMENT,
    UINT8,
    UINT16,
    UINT32,
    attribute,
)
from smetsim_core.gbcs.forms.zigbee_calendars import CalendarKind
from smetsim_core.gbcs.forms.zigbee_form import Zigbee
from smetsim_core.gbcs.use_case import GAS, GSME, UseCase, critical, non_critical
from smetsim_core.gbcs.use_cases import prepayment_values as v
from smetsim_core.gbcs.use_cases.future_dating import GBZ_START, GBZ_TIME
from smetsim_core.gbcs.use_cases.gas_tariffs import CURRENCY_ATTRIBUTE, DIGITS_ATTRIBUTE

_CREDIT_MODE, _PREPAYMENT_MODE = 0x0C94, 0x0097
_SUSPEND_DISABLED, _COLLECT_IN_EMERGENCY = 0x0400, 0x0800
_NON_DISABLEMENT = CalendarKind(3, 0xFFFFFFFE, UINT8)
_FREQUENCY = coded(UINT8, {v.HOURLY: 0, v.DAILY: 1})
_NOW, _FROM_THE_SUPPLIER = const(UINT32, 0), Const(b"\x00")
_EMERGENCY = Field("emergency_limit", UINT32), Field("emergency_threshold", UINT32)


def _prepayment_bits(mode: v.PaymentMode) -> int:
    collects = 0 if mode.suspend_debt_emergency else _COLLECT_IN_EMERGENCY
    return _PREPAYMENT_MODE | collects | (_SUSPEND_DISABLED if mode.suspend_debt_disabled else 0)


def _prepayment_of(bits: int) -> dict[str, Any]:
    if bits & ~(_SUSPEND_DISABLED | _COLLECT_IN_EMERGENCY) != _PREPAYMENT_MODE:
        raise ValueError(bits)
    return {
        "prepayment": True,
        "suspend_debt_disabled": bool(bits & _SUSPEND_DISABLED),
        "suspend_debt_emergency": not bits & _COLLECT_IN_EMERGENCY,
    }


def _set_mode(
    name: str, code: int, mode: str, *body: Part
) -> UseCase[v.PaymentMode, v.ModeChanged]:
    friendly = Field("non_disablement", Mapped(UINT8, int, bool))
    step = z.Step(
        PREPAYMENT,
        z.ask(0x06, NO_PROVIDER, ISSUED, GBZ_TIME, *body),
        z.tell(0x02, friendly, const(UINT32, 2), *_EMERGENCY),
    )
    form = Zigbee(v.PaymentMode, v.ModeChanged, step.activating())
    return critical(name, code, GSME, f"Change to {mode} mode", form, timestamped=True)


GCS02 = _set_mode("GCS02", 0x006C, "credit", const(UINT16, _CREDIT_MODE), const(INT32, -1))
GCS03 = _set_mode(
    "GCS03",
    0x006D,
    "prepayment",
    Packed(UINT16, _prepayment_bits, _prepayment_of),
    Field(
        "threshold",
        Mapped(INT32, lambda n: -1 if n is None else n, lambda n: None if n == -1 else n),
    ),
)
_ANY_MODE = Packed(
    UINT16,
    lambda mode: _prepayment_bits(mode) if mode.prepayment else _CREDIT_MODE,
    lambda bits: {} if bits == _CREDIT_MODE else _prepayment_of(bits),
)


def _get(cluster: int, *attributes: z.Attribute, encrypted: bool = False) -> z.Step:
    return z.read_attributes(cluster, *attributes, encrypted=encrypted, default_response=True)


def _do(command: int, *body: Part) -> z.Step:
    return z.acknowledged(PREPAYMENT, z.ask(command, *body))


GCS21J = non_critical(
    "GCS21j",
    0x00BF,
    GAS,
    "SA",
    "Read the payment mode",
    Zigbee(Empty, v.PaymentMode, _get(PREPAYMENT, z.Attribute(0, z.TYPE_BITMAP16, _ANY_MODE))),
)
_LIMITS = Field("max_balance", UINT32), Field("max_credit", UINT32)
GCS05 = critical(
    "GCS05",
    0x006F,
    GSME,
    "Set the prepayment configuration",
    Zigbee(
        v.PrepaySettings,
        Empty,
        _do(0x03, ISSUED, GBZ_TIME, *_EMERGENCY).activating(),
        _do(0x0C, NO_PROVIDER, ISSUED, GBZ_TIME, Field("debt_cap", INT32)).activating(),
        _do(0x09, Field("low_credit", UINT32)).starting(GBZ_TIME).activating(),
        _do(0x0B, NO_PROVIDER, ISSUED, GBZ_TIME, *_LIMITS).activating(),
        *_NON_DISABLEMENT.publish(GBZ_START, z.ASKED),
    ),
    timestamped=True,
)
GCS21B = non_critical(
    "GCS21b",
    0x00B5,
    GAS,
    "S",
    "Read the prepayment configuration",
    Zigbee(
        Empty,
        v.PrepayConfiguration,
        _get(
            PREPAYMENT,
            attribute(0x0239, "per_payment", UINT16),
            attribute(0x0006, "debt_cap", INT32),
            z.Attribute(0x0216, z.TYPE_ENUM8, Field("rates.0.period", _FREQUENCY)),
            z.Attribute(0x0226, z.TYPE_ENUM8, Field("rates.1.period", _FREQUENCY)),
            attribute(0x0040, "threshold", INT32),
            attribute(0x0010, "emergency_limit", UINT32),
            attribute(0x0011, "emergency_threshold", UINT32),
            attribute(0x0031, "low_credit", UINT32),
            attribute(0x0021, "max_balance", UINT32),
            attribute(0x0022, "max_credit", UINT32),
            attribute(0x0217, "rates.0.amount", UINT32),
            attribute(0x0227, "rates.1.amount", UINT32),
        ),
        _get(z.PRICE, DIGITS_ATTRIBUTE),
        *_NON_DISABLEMENT.get(),
    ),
)


def _change_debt(name: str, method: int, kind: int, recovery: Part) -> z.Step:
    from_now_at_midnight = Const(bytes([method, kind]) + bytes(6))
    return _do(0x02, ISSUED, Const(b"\x00"), Field(name, INT32), from_now_at_midnight, recovery)


def _time_debt(n: int) -> z.Step:
    rate = Field(f"rates.{n}.period", _FREQUENCY), Field(f"rates.{n}.amount", UINT32)
    return _change_debt(f"time_debts.{n}", 0, 1 + 2 * n, Parts(*rate, const(UINT16, 0)))


_BY_PAYMENT = Parts(Const(b"\x01"), const(UINT32, 0), Field("per_payment", UINT16))
GCS04 = critical(
    "GCS04",
    0x006E,
    GSME,
    "Manage debt",
    Zigbee(
        v.ManageDebt,
        Empty,
        _time_debt(0),
        _time_debt(1),
        _change_debt("payment_debt", 1, 5, _BY_PAYMENT),
    ),
)


def _adjust(
    name: str, code: int, title: str, kind: int, amount: Part
) -> UseCase[v.Adjustment, Empty]:
    step = _do(0x05, ISSUED, _NOW, const(UINT8, kind), amount)
    return critical(name, code, GSME, title, Zigbee(v.Adjustment, Empty, step))


_AMOUNT, _ZERO = Field("amount", INT32), const(INT32, 0)
GCS40A = _adjust("GCS40a", 0x0086, "Adjust the prepayment balance", 0, _AMOUNT)
GCS40B = _adjust("GCS40b", 0x00B4, "Reset the prepayment balance", 1, _ZERO)
GCS40C = _adjust("GCS40c", 0x00C0, "Adjust the credit mode balance", 3, _AMOUNT)
GCS40D = _adjust("GCS40d", 0x00C2, "Reset the credit mode balance", 2, _ZERO)
GCS06 = critical(
    "GCS06",
    0x0070,
    GSME,
    "Activate emergency credit",
    Zigbee(Empty, Empty, _do(0x00, _NOW, _FROM_THE_SUPPLIER)),
)
UTRN = text(z.String(25), "latin-1")
_TOPPED_UP = (
    Field("status", enumerated(UINT8, v.TopUpStatus)),
    _AMOUNT,
    _FROM_THE_SUPPLIER,
    Field("balance", INT32),
)
CS01B = non_critical(
    "CS01b",
    0x0097,
    GSME,
    "S",
    "Top up",
    Zigbee(
        v.TopUp,
        v.ToppedUp,
        z.Step(
            PREPAYMENT,
            z.ask(0x04, _FROM_THE_SUPPLIER, Field("utrn", UTRN)),
            z.push(0x03, *_TOPPED_UP),
        ),
    ),
    replay_protected=True,
    timestamped=True,
)
_BALANCES = Zigbee(
    Empty,
    v.MeterBalance,
    _get(z.METERING, attribute(0x0A00, "due", UINT32)),
    _get(PREPAYMENT, attribute(0x0001, "balance", INT32)),
)
GCS60 = non_critical("GCS60", 0x008D, GAS, "S", "Read the meter balances", _BALANCES)
GCS60A = non_critical(
    "GCS60a", 0x012A, GAS, "S", "Read the meter balances", _BALANCES, timestamped=True
)
GCS14 = non_critical(
    "GCS14",
    0x0075,
    GAS,
    "S",
    "Read the prepayment registers",
    Zigbee(
        Empty,
        v.Balances,
        _get(z.PRICE, DIGITS_ATTRIBUTE, CURRENCY_ATTRIBUTE),
        _get(
            PREPAYMENT,
            attribute(0x0005, "accumulated_debt", INT32),
            attribute(0x0002, "emergency", INT32),
            attribute(0x0001, "meter", INT32),
            attribute(0x0231, "payment_debt", UINT32),
            attribute(0x0211, "time_debts.0", UINT32),
            attribute(0x0221, "time_debts.1", UINT32),
            encrypted=True,
        ),
    ),
    timestamped=True,
)

USE_CASES = (
    *(GCS02, GCS03, GCS21J, GCS05, GCS21B, GCS04, GCS40A, GCS40B, GCS40C, GCS40D),
    *(GCS06, CS01B, GCS60, GCS60A, GCS14),
)
