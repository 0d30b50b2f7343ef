"""Tariffs, prices, the Billing Calendar, gas conversion and the Randomised Offset."""

from datetime import time
from typing import Literal

from smetsim_core import utc
from smetsim_core.calendars.billing import BillingTime, Recurrence
from smetsim_core.calendars.dates import Date
from smetsim_core.calendars.seasons import Timed
from smetsim_core.gbcs.forms.form import Empty
from smetsim_core.gbcs.use_cases import gas_tariffs as gas
from smetsim_core.gbcs.use_cases import tariff_values as v
from smetsim_core.gbcs.use_cases import tariffs as electricity
from smetsim_core.services.requests import Direct
from smetsim_dcc.duis.bodies.calendars import CalendarLayout
from smetsim_dcc.duis.bodies.dates import electricity_date, gas_date
from smetsim_dcc.duis.bodies.prices import currency, electricity_prices, gas_prices
from smetsim_dcc.duis.element import UINT32, Element
from smetsim_dcc.duis.service import Dating, Service, Setting

_UINT48 = (0, 2**48 - 1)
_MONTHS = {"Quarterly": 3, "SixMonthly": 6, "Yearly": 12}
_PERIODICITIES: dict[str, tuple[Literal["day", "week", "month"], int]] = {
    "Daily": ("day", 1),
    "Weekly": ("week", 1),
    "Monthly": ("month", 1),
    **{name: ("month", count) for name, count in _MONTHS.items()},
}


def _electricity_actions(day: Element) -> tuple[Timed, ...]:
    return tuple(
        Timed(entry.child("StartTime").time(), _electricity_rate(entry))
        for entry in day.children("ProfileSchedule", 1, 48)
    )


def _electricity_rate(entry: Element) -> int:
    action = entry.choice("TOUTariffAction", "BlockTariffAction")
    if action.name == "TOUTariffAction":
        return action.integer(1, v.TOU_RATES)
    return v.FIRST_BAND - 1 + action.integer(1, v.BANDS)


def _gas_actions(day: Element) -> tuple[Timed, ...]:
    action = day.choice("TOUTariffAction", "BlockTariff")
    rate = v.FIRST_BAND if action.name == "BlockTariff" else action.integer(1, gas.TIERS)
    return (Timed(time(0), rate),)


_ELECTRICITY_TABLE = CalendarLayout(
    days=16,
    weeks=4,
    seasons=4,
    special_days=50,
    date=electricity_date,
    actions=_electricity_actions,
    named_seasons=True,
)
_GAS_TABLE = CalendarLayout(
    days=4, weeks=2, seasons=3, special_days=20, date=gas_date, actions=_gas_actions
)


def _thresholds(row: Element, bounds: tuple[int, int]) -> tuple[int, ...]:
    given = row.indexed("BlockThreshold", 1, v.BLOCKS - 1)
    if max(given) != len(given):
        raise row.fault("the indexes of BlockThreshold run from 1 with no gap")
    return tuple(threshold.integer(*bounds) for threshold in given.values())


def _tariff(body: Element, setting: Setting) -> Direct:
    tariff = body.choice("ElecTariffElements", "GasTariffElements")
    electric = tariff.name == "ElecTariffElements"
    case = setting.pick(electricity.ECS01A if electric else gas.GCS01A)
    matrix, priced = tariff.child("ThresholdMatrix"), body.child("PriceElements")
    if electric:
        layout, units = _ELECTRICITY_TABLE, currency(tariff)
        prices = electricity_prices(priced.child("ElectricityPriceElements"))
        rows = matrix.indexed("Thresholds", v.BANDS, v.BANDS).values()
        thresholds = tuple(_thresholds(row, UINT32) for row in rows)
    else:
        layout, units = _GAS_TABLE, currency(priced.child("GasPriceElements"))
        prices, _ = gas_prices(priced.child("GasPriceElements"))
        thresholds = (_thresholds(matrix, _UINT48),) * bool(prices.blocks)
    arguments = v.Tariff(
        issued=setting.now,
        execution_time=setting.execution_time,
        prices=prices,
        currency=units,
        calendar=layout.read(tariff.child("SwitchingTable"), tariff.child("SpecialDays")),
        thresholds=thresholds,
    )
    return setting.order(arguments, case)


def _prices(body: Element, setting: Setting) -> Direct:
    given = body.child("PriceElements").choice("ElectricityPriceElements", "GasPriceElements")
    when = setting.execution_time
    if given.name == "ElectricityPriceElements":
        arguments = v.SetPrices(execution_time=when, prices=electricity_prices(given))
        return setting.order(arguments, electricity.ECS01B)
    prices, count = gas_prices(given)
    arguments = v.SetPrices(
        issued=setting.now,
        execution_time=when,
        prices=prices,
        currency=currency(given),
        thresholds_in_use=count,
    )
    return setting.order(arguments, gas.GCS01B)


def _billing_dates(period: Element) -> list[Date]:
    if period.name == "Daily":
        return [Date()]
    if period.name == "Weekly":
        return [Date(weekday=period.integer(1, 7))]
    if period.name == "Monthly":
        return [Date(day=period.integer(1, 28))]
    day = period.child("DayOfMonth").integer(1, 28)
    first = period.child("BillingPeriodStartMonth").integer(1, 12)
    return [Date(None, (first - 1 + n) % 12 + 1, day) for n in range(0, 12, _MONTHS[period.name])]


def _billing_calendar(body: Element, setting: Setting) -> Direct:
    calendar = body.choice("ElectricityBillingCalendar", "GasBillingCalendar")
    if calendar.name == "ElectricityBillingCalendar":
        at, dates = calendar.child("BillingTime").time(), calendar.choice(*_PERIODICITIES)
        times = tuple(BillingTime(at, date) for date in _billing_dates(dates))
        return setting.order(v.BillingTimes(times), electricity.ECS30A)
    start = calendar.child("BillingPeriodStart")
    every = Recurrence(start.moment(), *calendar.child("Periodicity").one_of(_PERIODICITIES))
    if not utc.EPOCH <= every.start < utc.moment(utc.LAST):
        raise start.fault("the simulation runs from 2000 to 2129")
    return setting.order(v.BillingPeriod(every, issued=setting.now), gas.GCS25A)


def _conversion(body: Element, setting: Setting) -> Direct:
    calorific_value = body.child("CalorificValue").scaled(1, *UINT32)
    factor = body.child("ConversionFactor").scaled(5, *UINT32)
    return setting.order(v.Conversion(calorific_value, factor, issued=setting.now), gas.GCS23)


def _reset_counters(_: Element, setting: Setting) -> Direct:
    return setting.order(Empty(), electricity.ECS05)


def _daily_reset(body: Element, setting: Setting) -> Direct:
    on = body.child("DailyTariffBlockCounterMatrixReset").boolean()
    return setting.order(v.DailyReset(on), electricity.ECS48)


def _offset_limit(body: Element, setting: Setting) -> Direct:
    limit = body.child("RandomisedOffsetLimit").integer(0, 1799)
    return setting.order(v.OffsetLimit(limit), electricity.ECS38)


SERVICES = tuple(
    Service(variant, element, "S", read, critical=True, dating=dating)
    for variant, element, read, dating in (
        ("1.1.1", "UpdateImportTariffPrimaryElement", _tariff, Dating.DEVICE),
        ("1.2.1", "UpdatePricePrimaryElement", _prices, Dating.DEVICE),
        ("1.7", "ResetTariffBlockCounterMatrix", _reset_counters, Dating.NOBODY),
        ("6.6", "UpdateDeviceConfigurationGasConversion", _conversion, Dating.NOBODY),
        ("6.8", "UpdateDeviceConfigurationBillingCalendar", _billing_calendar, Dating.NOBODY),
        (
            "6.26",
            "UpdateDeviceConfigurationDailyResettingOfTariffBlockCounterMatrix",
            _daily_reset,
            Dating.NOBODY,
        ),
        ("7.12", "SetRandomisedOffsetLimit", _offset_limit, Dating.NOBODY),
    )
)
