"""The payment mode, prepayment settings, balance, top-ups and debt."""

from dataclasses import replace

from smetsim_core.calendars.dates import SpecialDay
from smetsim_core.calendars.seasons import Timed
from smetsim_core.gbcs.forms.form import Empty
from smetsim_core.gbcs.use_cases import gas_prepayment as gas
from smetsim_core.gbcs.use_cases import prepayment as electricity
from smetsim_core.gbcs.use_cases import prepayment_values as v
from smetsim_core.ids import DeviceType
from smetsim_core.services.requests import Direct
from smetsim_dcc.duis.bodies.calendars import CalendarLayout
from smetsim_dcc.duis.bodies.dates import electricity_date, gas_date, plain_date
from smetsim_dcc.duis.bodies.prices import SCALE
from smetsim_dcc.duis.bodies.schedules import SPECIAL_DAYS, timing
from smetsim_dcc.duis.element import INT16, INT32, UINT16, UINT32, Element
from smetsim_dcc.duis.service import Dating, Service, Setting

_STARTS = {"START": True, "STOP": False}
_PERIODS = {"HOURLY": v.HOURLY, "DAILY": v.DAILY}
_GAS_ADJUSTMENTS = {"PrepaymentMode": gas.GCS40A, "CreditMode": gas.GCS40C}
_GAS_RESETS = {"PrepaymentMode": gas.GCS40B, "CreditMode": gas.GCS40D}


def _balance(body: Element, setting: Setting) -> Direct:
    """An ESME has one balance for both modes."""
    mode = body.choice(*_GAS_ADJUSTMENTS)
    action = mode.choice("AdjustMeterBalance", "ResetMeterBalance")
    if action.name == "AdjustMeterBalance":
        adjustment = v.Adjustment(action.integer(*INT32), issued=setting.now)
        return setting.order(adjustment, electricity.ECS04A, _GAS_ADJUSTMENTS[mode.name])
    reset = Empty() if setting.type is DeviceType.ESME else v.Adjustment(issued=setting.now)
    return setting.order(reset, electricity.ECS04B, _GAS_RESETS[mode.name])


def _payment_mode(body: Element, setting: Setting) -> Direct:
    given = body.choice("Credit", "Prepayment")
    mode = v.PaymentMode(issued=setting.now, execution_time=setting.execution_time)
    if given.name == "Credit":
        return setting.order(mode, electricity.ECS02, gas.GCS02)
    mode = replace(
        mode,
        prepayment=True,
        suspend_debt_disabled=given.child("SuspendDebtDisabled").boolean(),
        suspend_debt_emergency=given.child("SuspendDebtEmergency").boolean(),
        threshold=given.child("DisablementThreshold").integer(*INT32),
    )
    return setting.order(mode, electricity.ECS03, gas.GCS03)


def _gas_actions(day: Element) -> tuple[Timed, ...]:
    return tuple(
        Timed(
            entry.child("StartTime").time(),
            int(entry.child("NonDisablementAction").one_of(_STARTS)),
        )
        for entry in day.children("TimeStartAction", 1, 3)
    )


_GAS_CALENDAR = CalendarLayout(
    days=5,
    weeks=2,
    seasons=3,
    special_days=20,
    date=gas_date,
    actions=_gas_actions,
    day_element="GasNonDisablementDayProfile",
    day_name_element="GasDayName",
    seasons_element="SeasonProfiles",
)


def _non_disablement(entry: Element, defined: tuple[SpecialDay, ...]) -> v.NonDisablement:
    applicable = entry.child("SpecialDaysApplicability")
    days = applicable.children("SpecialDayApplicability", 0, SPECIAL_DAYS)
    when = timing(
        entry.child("ScheduleDatesAndTime"),
        plain_date,
        entry.child("DaysOfWeekApplicability"),
        [day.child("SpecialDayID") for day in days],
        defined,
    )
    return v.NonDisablement(starts=entry.child("NonDisablementScript").one_of(_STARTS), **when)


def _limits(given: Element, setting: Setting, bounds: tuple[int, int]) -> v.PrepaySettings:
    return v.PrepaySettings(
        issued=setting.now,
        execution_time=setting.execution_time,
        emergency_limit=given.child("EmergencyCreditLimit").integer(*bounds),
        emergency_threshold=given.child("EmergencyCreditThreshold").integer(*bounds),
        low_credit=given.child("LowCreditThreshold").integer(*bounds),
        max_balance=given.child("MaxMeterBalance").integer(*bounds),
        max_credit=given.child("MaxCreditThreshold").integer(*bounds),
    )


def _configuration(body: Element, setting: Setting) -> Direct:
    given = body.choice("UpdatePrepayConfigElectricity", "UpdatePrepayConfigGas")
    cap = given.child("DebtRecoveryRateCap")
    if given.name == "UpdatePrepayConfigGas":
        calendar = given.child("GasNonDisablementCalendar")
        settings = replace(
            _limits(given, setting, UINT32),
            debt_cap=cap.integer(*INT32),
            calendar=_GAS_CALENDAR.read(calendar, calendar.child("SpecialDays")),
        )
        return setting.order(settings, gas.GCS05)
    calendar = given.child("ElectricityNonDisablementCalendar")
    dates = calendar.child("ElectricitySpecialDays").indexed("SpecialDay", 0, SPECIAL_DAYS)
    days = tuple(SpecialDay(electricity_date(day.child("Date")), n) for n, day in dates.items())
    entries = calendar.children("ElectricityNonDisablementSchedule", 1, 22)
    settings = replace(
        _limits(given, setting, INT32),
        debt_cap=cap.integer(*UINT16) * v.POUND,
        schedule=tuple(_non_disablement(entry, days) for entry in entries),
        special_days=days,
    )
    return setting.order(settings, electricity.ECS08A)


def _top_up(body: Element, setting: Setting) -> Direct:
    utrn = body.child("UTRN").text(20, 20, "[0-9]{20}")
    return setting.order(v.TopUp(utrn), electricity.CS01A, gas.CS01B)


def _debt_rate(recovery: Element, *, electric: bool) -> v.DebtRate:
    amount = recovery.child("DebtRecoveryRate")
    period = recovery.child("DebtRecoveryRatePeriod").one_of(_PERIODS)
    if not electric:
        return v.DebtRate(amount.integer(0, INT32[1]), period)
    scale = recovery.child("DebtRecoveryRatePriceScale").integer(*SCALE)
    return v.DebtRate(amount.integer(*INT16), period, scale)


def _debt(body: Element, setting: Setting) -> Direct:
    electric = body.choice("ElecDebtRecovery1", "GasDebtRecovery1").name == "ElecDebtRecovery1"
    recovery = "ElecDebtRecovery" if electric else "GasDebtRecovery"
    debt = v.ManageDebt(
        issued=setting.now,
        rates=tuple(_debt_rate(body.child(f"{recovery}{n}"), electric=electric) for n in (1, 2)),
        per_payment=body.child("DebtRecoveryPerPayment").integer(0, 10_000),
        time_debts=tuple(body.child(f"TimeDebtRegister{n}").integer(*INT32) for n in (1, 2)),
        payment_debt=body.child("PaymentDebtRegister").integer(*INT32),
    )
    return setting.order(debt, electricity.ECS07 if electric else gas.GCS04)


def _emergency_credit(_: Element, setting: Setting) -> Direct:
    return setting.order(Empty(), electricity.ECS09, gas.GCS06)


SERVICES = (
    Service("1.5", "UpdateMeterBalance", "S", _balance, critical=True),
    Service("1.6", "UpdatePaymentMode", "S", _payment_mode, critical=True, dating=Dating.DEVICE),
    Service(
        "2.1", "UpdatePrepayConfiguration", "S", _configuration, critical=True, dating=Dating.DEVICE
    ),
    Service("2.2", "TopUpDevice", "S", _top_up),
    Service("2.3", "UpdateDebt", "S", _debt, critical=True),
    Service("2.5", "ActivateEmergencyCredit", "S", _emergency_credit, critical=True),
)
