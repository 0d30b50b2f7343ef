"""What the state of the account does to the supply, and the debts that time collects."""

from dataclasses import replace

from smetsim_core import utc
from smetsim_core.calendars import schedule
from smetsim_core.calendars.seasons import Capacity
from smetsim_core.calendars.timetable import Timetable
from smetsim_core.firmware.endpoint import Endpoint
from smetsim_core.gbcs.alerts import Code
from smetsim_core.gbcs.forms.form import Empty, Failure
from smetsim_core.gbcs.use_cases import prepayment_values as v
from smetsim_core.gbcs.use_cases.history_values import Cause
from smetsim_core.gbcs.use_cases.supply import SupplyState
from smetsim_devices.meter_clock import MeterClock
from smetsim_devices.metering.account import Account
from smetsim_devices.metering.engine import Engine, Tick, earliest, every
from smetsim_devices.metering.history import History
from smetsim_devices.metering.rating import FINE, Rating
from smetsim_devices.supply import Supply

MAX_TIMED_ACTIONS, MAX_SPECIAL_DAYS = 22, 20
_GSME_CALENDAR = Capacity(3, 2, 5, 3, MAX_SPECIAL_DAYS)


class Prepayment:
    """`noted` has the codes of the conditions that hold, each of which alerts as it begins."""

    def __init__(
        self,
        noted: list[int],
        account: Account,
        rating: Rating,
        engine: Engine,
        history: History,
        clock: MeterClock,
        supply: Supply,
        endpoint: Endpoint,
    ) -> None:
        self._noted = noted
        self._account = account
        self._rating = rating
        self._engine = engine
        self._history = history
        self._clock = clock
        self._supply = supply
        self._endpoint = endpoint
        self._calendar = self._timetable()
        supply.barred = lambda: account.out_of_credit and not self.non_disablement
        engine.reviews.append(self._review)
        engine.settle = self._settle

    def debt_tick(self) -> Tick:
        return Tick(every(utc.HOUR), self._collect_debts)

    @property
    def non_disablement(self) -> bool:
        return bool(self._calendar.at(self._clock.time).action)

    def check_mode(self, mode: v.PaymentMode) -> Failure | None:
        return Failure() if mode.twin_element else None

    def set_mode(self, mode: v.PaymentMode, *, prepayment: bool) -> None:
        account = self._account
        self._history.note_change(Cause.PAYMENT_MODE)
        if not prepayment:
            mode, account.emergency_active = v.PaymentMode(threshold=None), False
        threshold = account.threshold if mode.threshold is None else mode.threshold
        account.mode = replace(
            mode, prepayment=prepayment, threshold=threshold, execution_time=None
        )

    def check_settings(self, settings: v.PrepaySettings) -> Failure | None:
        room = len(settings.schedule) <= MAX_TIMED_ACTIONS
        room &= len(settings.special_days) <= MAX_SPECIAL_DAYS
        return None if room and settings.calendar.fits(_GSME_CALENDAR, (0, 1)) else Failure()

    def set_settings(self, settings: v.PrepaySettings) -> None:
        self._account.settings = replace(settings, execution_time=None)
        self._calendar = self._timetable()

    def manage_debt(self, request: v.ManageDebt) -> Empty | Failure:
        periods = {rate.period for rate in request.rates}
        if request.per_payment > 10_000 or not periods <= {v.HOURLY, v.DAILY}:
            return Failure()
        self._account.terms = v.DebtTerms(rates=request.rates, per_payment=request.per_payment)
        self._account.add_debts(request.time_debts, request.payment_debt)
        return Empty()

    def activate_emergency_credit(self) -> Empty | Failure:
        account = self._account
        if account.emergency_available:
            account.emergency_active = True
            self._endpoint.raise_event(Code.EMERGENCY_CREDIT_ACTIVATED)
            if self._cut_for_credit:
                self._endpoint.record(Code.ARMED_BY_EMERGENCY_CREDIT)
        return Empty() if account.emergency_active else Failure()

    def _timetable(self) -> Timetable[int]:
        settings = self._account.settings
        if settings.schedule:
            return schedule.timetable(
                settings.schedule, settings.special_days, lambda e: int(e.starts)
            )
        return settings.calendar.timetable()

    @property
    def _cut_for_credit(self) -> bool:
        return self._supply.state.state is SupplyState.DISABLED and not self._supply.state.locked

    def _collect_debts(self, time: int) -> None:
        account, disabled = self._account, self._supply.state.state is SupplyState.DISABLED
        if not account.mode.prepayment or (disabled and account.mode.suspend_debt_disabled):
            return
        for n, rate in enumerate(account.terms.rates):
            if time % (rate.period * utc.SECOND) == 0 and account.recover(n):
                self._endpoint.raise_event(Code.TIME_DEBT_1_PAID + n)

    def _review(self) -> int | None:
        if not (self._account.mode.prepayment or self._noted):
            return None
        until = self._settle(self._clock.time)
        return self._next_review(until) if self._account.mode.prepayment else None

    def _settle(self, time: int) -> int | None:
        """Returns when the Non-Disablement Calendar next changes."""
        account, span = self._account, self._calendar.at(time)
        out, on = account.out_of_credit, self._supply.state.state is not SupplyState.DISABLED
        conditions = {
            Code.LOW_CREDIT: account.low,
            Code.EMERGENCY_CREDIT_AVAILABLE: account.emergency_available,
            Code.EMERGENCY_CREDIT_EXHAUSTED: account.emergency_active and not account.cushion,
            Code.OUT_OF_CREDIT: out,
            Code.DISABLEMENT_SUSPENDED: out and on and bool(span.action),
        }
        holding = [int(code) for code, holds in conditions.items() if holds]
        for code in holding:
            if code not in self._noted:
                self._endpoint.raise_event(code)
        self._noted[:] = holding
        if out and not span.action:
            self._supply.disable()
        elif not out and self._cut_for_credit:
            self._supply.arm()
        return span.until

    def _next_review(self, until: int | None) -> int | None:
        headroom, cost, units = self._account.headroom(), self._rating.unit_cost, None
        if headroom and cost > 0:
            units = -((self._account.carried - headroom * FINE) // cost)
        units = earliest(units, self._rating.room())
        return earliest(
            self._engine.next_change(),
            None if units is None else self._engine.instant_of(units),
            None if until is None else self._clock.instant_of(until),
        )
