"""A meter's payment mode and balance, its top-ups, and emergency credit."""

from typing import Annotated, Any, Literal

from msgspec import Meta

from smetsim_core.errors import InputError
from smetsim_core.gbcs.forms.form import Empty
from smetsim_core.gbcs.use_cases import gas_history, history
from smetsim_core.gbcs.use_cases import gas_prepayment as gas
from smetsim_core.gbcs.use_cases import prepayment as electricity
from smetsim_core.gbcs.use_cases import prepayment_values as p
from smetsim_core.gbcs.use_cases.history_values import Snapshots
from smetsim_core.services import units as u
from smetsim_core.services.errors import naming
from smetsim_core.services.fields import MONEY, Money
from smetsim_core.services.mmc import values as v
from smetsim_core.services.request import Body, Dating, DeviceRequest, Example, Shortcut, is_gas
from smetsim_core.services.setting import Case, Given, Order, Sender, Setting
from smetsim_core.services.subjects.periods import EncryptedLogRead, log_body
from smetsim_core.services.xml.shapes import Choice, Group, Leaf, Means
from smetsim_core.services.xml.tree import Content, tag

Mode = Literal["credit", "prepayment"]

_ADJUST_OR_RESET = Choice(
    Leaf("AdjustMeterBalance", "adjust"), Group("ResetMeterBalance", Means(reset=True))
)
_GAS_BALANCES = {"prepayment": (gas.GCS40A, gas.GCS40B), "credit": (gas.GCS40C, gas.GCS40D)}
_PREPAYMENT_TERMS = ("suspend_debt_disabled", "suspend_debt_emergency", "disablement_threshold")


class UpdateMeterBalance(DeviceRequest, frozen=True, kw_only=True, tag="1.5"):
    """Add the sum `adjust` to a balance, or `reset` it to zero.

    A GSME has a balance for each `mode`. A harness gives the meter's present mode by default.
    """

    title = "Update Meter Balance"
    cases = (electricity.ECS04A, electricity.ECS04B, gas.GCS40A, gas.GCS40B, gas.GCS40C, gas.GCS40D)
    example = Example(adjust="£10", mode="prepayment")
    xml = Body(
        "UpdateMeterBalance",
        Choice(
            Group("PrepaymentMode", Means(mode="prepayment"), _ADJUST_OR_RESET),
            Group("CreditMode", Means(mode="credit"), _ADJUST_OR_RESET),
        ),
    )

    adjust: Money | None = None
    reset: bool = False
    mode: Mode

    def check(self, setting: Setting) -> None:
        if (self.adjust is None) != self.reset:
            raise InputError("give a sum to adjust it by, as in adjust=£10, or else reset=true")

    def command(self, setting: Setting) -> Order:
        case = setting.pick(self.cases[self.reset], _GAS_BALANCES[self.mode][self.reset])
        adjustment = p.Adjustment(MONEY.count(self.adjust or 0), issued=setting.now)
        return case, Empty() if case is electricity.ECS04B else adjustment

    @classmethod
    async def complete(cls, given: Given, sender: Sender) -> Given:
        return {"mode": (await sender.facts(given["target"])).get("payment_mode", "credit")} | given


class UpdatePaymentMode(DeviceRequest, frozen=True, kw_only=True, tag="1.6"):
    """In prepayment mode the supply is cut when the balance is below `disablement_threshold`.

    The other two say whether debt stops being collected while the supply is cut, and while
    emergency credit is in use.
    """

    title = "Update Payment Mode"
    keeps_the_rest = True
    dating = Dating.DEVICE
    cases = (electricity.ECS02, electricity.ECS03, gas.GCS02, gas.GCS03)
    example = Example(mode="prepayment", disablement_threshold="-£5")
    xml = Body(
        "UpdatePaymentMode",
        Choice(
            Group("Credit", Means(mode="credit")),
            Group(
                "Prepayment",
                Means(mode="prepayment"),
                Leaf("SuspendDebtDisabled", "suspend_debt_disabled"),
                Leaf("SuspendDebtEmergency", "suspend_debt_emergency"),
                Leaf("DisablementThreshold", "disablement_threshold"),
            ),
        ),
    )

    mode: Mode
    suspend_debt_disabled: bool = False
    suspend_debt_emergency: bool = False
    disablement_threshold: Money = "£0"

    def check(self, setting: Setting) -> None:
        if self.mode == "credit":
            self.refuse("credit mode", *_PREPAYMENT_TERMS)

    def command(self, setting: Setting) -> Order:
        prepayment = self.mode == "prepayment"
        return setting.pick(*self.cases[prepayment::2]), p.PaymentMode(
            issued=setting.now,
            execution_time=self.when,
            prepayment=prepayment,
            suspend_debt_disabled=self.suspend_debt_disabled,
            suspend_debt_emergency=self.suspend_debt_emergency,
            threshold=MONEY.count(self.disablement_threshold),
            twin_element=setting.electric and setting.directory.is_twin(setting.target),
        )

    @classmethod
    async def complete(cls, given: Given, sender: Sender) -> Given:
        """A meter that stays in prepayment mode keeps the terms that are left out."""
        mode = (await sender.facts(given["target"])).get("settings", {}).get("payment_mode")
        if not (mode and mode["prepayment"] and given.get("mode") == "prepayment"):
            return given
        kept = mode | {"disablement_threshold": MONEY.amount(mode["threshold"] or 0)}
        return {name: kept[name] for name in _PREPAYMENT_TERMS} | given


class TopUpDevice(DeviceRequest, frozen=True, kw_only=True, tag="2.2"):
    title = "Top Up Device"
    fails_when = (
        "A meter refuses a top-up in credit mode, a UTRN that is used or is not its own, and an "
        "amount that is over its limits"
    )
    cases = (electricity.CS01A, gas.CS01B)
    shortcuts = (Shortcut("amount", Money, "The sum for which to make the `utrn`"),)
    example = Example(amount="£10")
    xml = Body("TopUpDevice", Leaf("UTRN", "utrn"))

    utrn: Annotated[str, Meta(min_length=20, max_length=20, pattern=r"^[0-9]{20}\Z")]

    def arguments(self, setting: Setting) -> p.TopUp:
        return p.TopUp(self.utrn)

    @classmethod
    async def complete(cls, given: Given, sender: Sender) -> Given:
        if ("amount" in given) == ("utrn" in given):
            raise InputError("give an amount, as in amount=£10, or else a utrn")
        if "utrn" in given:
            return given | {"utrn": "".join(str(given["utrn"]).replace("-", " ").split())}
        with naming("amount"):
            pence = u.Steps(u.POUNDS, -2, (1, 819_100)).count(given.pop("amount"))
            return given | {"utrn": await sender.utrn(given["target"], pence)}

    @staticmethod
    def succeeded(result: Any) -> bool:
        return not isinstance(result, p.ToppedUp) or result.status is p.TopUpStatus.ACCEPTED


class ActivateEmergencyCredit(DeviceRequest, frozen=True, kw_only=True, tag="2.5"):
    title = "Activate Emergency Credit"
    fails_when = (
        "Emergency credit needs prepayment mode, some of its limit left, and a balance below its "
        "threshold"
    )
    cases = (electricity.ECS09, gas.GCS06)
    xml = Body("ActivateEmergencyCredit")


class ReadPrepayValues(DeviceRequest, frozen=True, kw_only=True, tag="4.3"):
    title = "Read Instantaneous Prepay Values"
    returns = "The balances and the debt registers, in pounds."
    dating = Dating.DCC
    cases = (electricity.ECS19, gas.GCS14)
    xml = Body("ReadInstantaneousPrepayValues")

    @staticmethod
    def mmc(result: p.Balances, case: Case) -> Content:
        return (
            tag("EmergencyCreditBalance", v.money(result.emergency)),
            tag("AccumulatedDebtRegister", v.money(result.accumulated_debt)),
            tag("PaymentDebtRegister", v.money(result.payment_debt)),
            [tag(f"TimeDebtRegister{n}", v.money(d)) for n, d in enumerate(result.time_debts, 1)],
            tag("MeterBalance", v.money(result.meter)),
        )


class ReadPrepaymentDailyLog(EncryptedLogRead, frozen=True, kw_only=True, tag="4.14"):
    title = "Read Prepayment Daily Read Log"
    returns = "The balances and the debt registers at each midnight, in pounds."
    cases = (history.ECS21B, gas_history.GCS16B)
    xml = log_body("ReadPrepaymentDailyReadLog", encrypted=True)
    scheduled_as = "DSPReadPrepaymentDailyReadLog"
    mmc_by_fuel = True

    @staticmethod
    def mmc(result: Snapshots, case: Case) -> Content:
        return v.balances("LogEntry", result.balances)


class ReadMeterBalance(DeviceRequest, frozen=True, kw_only=True, tag="4.18"):
    """For a GSME, `MeterBalance` is the balance of credit mode."""

    title = "Read Meter Balance"
    returns = "The balance in pounds. A GSME has one for each mode."
    dating = Dating.DCC
    cases = (electricity.ECS82, gas.GCS60A, gas.GCS60)
    xml = Body("ReadMeterBalance")

    @staticmethod
    def mmc(result: p.MeterBalance, case: Case) -> Content:
        if result.due is None:
            return tag("MeterBalance", v.money(result.balance))
        prepaid = tag("MeterBalancePrepaymentMode", v.money(result.balance))
        return tag("MeterBalance", v.money(result.due)), tag("Gas", prepaid)


class ReadPaymentMode(DeviceRequest, frozen=True, kw_only=True, tag="6.2.9"):
    title = "Read Device Configuration (Payment Mode)"
    returns = "The payment mode."
    sent_by = "IGA"
    cases = (electricity.ECS26J, gas.GCS21J)
    xml = Body("ReadDeviceConfigurationPaymentMode")

    @staticmethod
    def mmc(result: p.PaymentMode, case: Case) -> Content:
        """Only a GSME says whether it suspends debt."""
        suspends = (
            tag("SuspendDebtEmergency", result.suspend_debt_emergency),
            tag("SuspendDebtDisabled", result.suspend_debt_disabled),
        )
        mode = tag("PaymentMode", "Prepayment" if result.prepayment else "Credit")
        return mode, suspends if is_gas(case) and result.prepayment else None
