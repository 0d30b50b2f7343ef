"""The parts of metering, put together for a meter."""

from msgspec import Struct, field

from smetsim_core import utc
from smetsim_core.documents import plain
from smetsim_core.firmware.endpoint import Endpoint
from smetsim_core.gbcs.use_cases.prepayment_values import Balances
from smetsim_core.kernel.meter_logs import MeterLogs
from smetsim_core.kernel.node import Context, Facts
from smetsim_core.kernel.stimuli import Inspect
from smetsim_devices.meter_clock import MeterClock
from smetsim_devices.metering.account import Account
from smetsim_devices.metering.demand import Demand, DemandState
from smetsim_devices.metering.engine import Engine, EngineState
from smetsim_devices.metering.history import EXPORT, RECENT, History, HistoryState
from smetsim_devices.metering.lost_time import LostTime, LostTimeState
from smetsim_devices.metering.prepayment import Prepayment
from smetsim_devices.metering.registers import imported
from smetsim_devices.metering.secondary import Secondary, SecondaryState
from smetsim_devices.metering.tariffs import Tariffs, TariffState
from smetsim_devices.metering.top_ups import Spent, TopUps
from smetsim_devices.supply import Supply


class MeteringState(Struct):
    demand: DemandState
    engine: EngineState
    tariff: TariffState
    account: Account
    history: HistoryState
    conditions: list[int] = []
    utrns: Spent = field(default_factory=Spent)
    lost_time: LostTimeState = field(default_factory=LostTimeState)
    secondary: SecondaryState | None = None


class Metering:
    def __init__(
        self,
        state: MeteringState,
        context: Context,
        clock: MeterClock,
        supply: Supply,
        endpoint: Endpoint,
    ) -> None:
        self.totals, self.account, self.rating = (
            state.engine.totals,
            state.account,
            state.tariff.rating,
        )
        self.logs = MeterLogs(context.rings, endpoint.identity.type.name.lower())
        twin = state.secondary
        self.secondary = second = Secondary(twin, state.engine) if twin else None
        demand = Demand(
            state.demand,
            context,
            electric=len(self.totals) > 1,
            second=twin.demand if twin else None,
            weight=lambda: self.rating.weight,
        )
        lost_time = LostTime(
            state.lost_time, context, state.engine, self.rating, self.account, second
        )
        self.engine = engine = Engine(
            state.engine, context, clock, supply, demand, endpoint.agenda, lost_time
        )
        endpoint.before_change.connect(engine.run_by_timer)
        self.tariffs = Tariffs(state.tariff, engine, self.account, second)
        self.history = History(
            state.history, self.logs, engine, endpoint, self.tariffs, self.account, second
        )
        self.prepayment = Prepayment(
            state.conditions,
            self.account,
            self.rating,
            engine,
            self.history,
            supply,
            endpoint,
            twin.rating if twin else None,
        )
        self.top_ups = TopUps(state.utrns, self.account, self.logs, endpoint)
        context.on(Inspect, self._facts)

    @property
    def balances(self) -> Balances:
        return self.account.balances(self.rating.tariff.currency)

    @property
    def emergency_credit(self) -> str | None:
        if self.account.emergency_active:
            return "active"
        return "available" if self.account.emergency_available else None

    @property
    def payment_mode(self) -> str:
        return "prepayment" if self.account.mode.prepayment else "credit"

    def _facts(self, request: Inspect) -> Facts:
        account, rating = self.account, self.rating
        facts: Facts = {
            "rate": rating.rate,
            "price": rating.millipence,
            "tou_registers": list(rating.tou),
            "block_registers": list(rating.blocks),
            "payment_mode": self.payment_mode,
            "balance": account.balance,
            "amount_due": account.due,
            "emergency_credit": self.emergency_credit,
            "non_disablement": self.prepayment.non_disablement,
            "utrn_counter": self.top_ups.highest,
        }
        if request.settings:
            own = {"tariff": rating.tariff, "prepayment": account.settings, "debt": account.terms}
            facts["settings"] = plain(own | {"payment_mode": account.mode})
            facts["emergency_credit_balance"] = account.emergency_balance
            facts["debts"] = {
                "time": list(account.time_debts),
                "payment": account.payment_debt,
                "accumulated": account.accumulated,
            }
            if len(self.totals) > EXPORT:
                facts["export_wh"] = self.totals[EXPORT]
        if self.secondary:
            facts |= self.secondary.facts()
            if request.settings:
                facts["settings"]["secondary_tariff"] = plain(self.secondary.rating.tariff)
        if request.history:
            recent = self.logs.profile.since(self.logs.profile.end - RECENT)
            facts["profile_log"] = {
                utc.iso(r.seconds * utc.SECOND): imported(r.values) for r in recent
            }
        return facts
