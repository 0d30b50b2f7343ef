"""What the page can do to a home. Each action is recorded as the scenario steps that repeat it."""

from contextlib import aclosing
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from smetsim.console.acting.desk import Desk
from smetsim.console.calls import Answer, Call
from smetsim.console.sending.order import Order, Pasted
from smetsim.console.sending.verdicts import verdict_of
from smetsim.harness.commissioning import commission
from smetsim.harness.errors import ControlError
from smetsim.harness.harness import Harness
from smetsim.harness.switching import change_supplier
from smetsim.harness.waiting import advance_in_steps
from smetsim.scenarios.answers import Refusal, Result
from smetsim.scenarios.arguments import seconds
from smetsim.scenarios.loading import can_run
from smetsim.scenarios.step import at
from smetsim_core import utc
from smetsim_core.errors import InputError
from smetsim_core.ids import Role

Done = dict[str, Any]
"""What an action answers. `said` is a sentence for the page, which `act` gives a request."""

_ONLY_READ = (
    "now",
    "settle",
    "describe",
    "inspect",
    "census",
    "hht_scan",
    "certificates",
    "read_post",
)
_KEYED_IN = ("press", "top_up")
_NOT_IN_A_SCENARIO = ("posts", "resend_posts", "discard_posts")
_UNITS = (("d", 86_400), ("h", 3_600), ("m", 60))


class _Action(Struct, tag_field="action", forbid_unknown_fields=True):
    pass


class Advance(_Action, tag="advance"):
    """It goes a step at a time, so that it can show its progress and be stopped."""

    seconds: float | str

    async def run(self, desk: Desk) -> Done:
        total, done, now = seconds(self.seconds), 0.0, await desk.home.now()
        desk.progress = {"fraction": 0, "now": now.isoformat()}
        try:
            async with aclosing(advance_in_steps(desk.home, total)) as steps:  # type: ignore[type-var]
                async for done, now in steps:
                    desk.progress = {
                        "fraction": done / total if total else 1,
                        "now": now.isoformat(),
                    }
                    if desk.stopping:
                        break
        finally:
            if done:
                desk.record({"advance": _duration(done)})
        verb = "Advanced to" if utc.duration(done) == utc.duration(total) else "Stopped at"
        return {"said": f"{verb} {now:%Y-%m-%d %H:%M:%S} UTC."}


class Control(_Action, tag="control"):
    """Any control operation. Its `result` comes back too."""

    op: str
    arguments: dict[str, Any] = {}

    async def run(self, desk: Desk) -> Done:
        op = self.op.strip().lower()
        if op == "advance" or self.arguments.keys() & {"op", "id"}:
            raise InputError("advance is an action of its own, and op and id are not arguments")
        given = {key: value for key, value in self.arguments.items() if value is not None}
        try:
            result = await desk.home.control(op, **given)
        except ControlError:
            # A device that refuses what is keyed in may log that, and raise an alert.
            step = {"control": op, "with": given, "refused": True}
            if op in _KEYED_IN and can_run(step, await desk.home.control("describe")):
                desk.record(step)
            raise
        if op in ("reset", "restore"):
            desk.give_up(f"the home had a {op} while it waited")
        given = {key: value for key, value in given.items() if key not in ("home", "homes")}
        if op == "top_up" and (bought := _bought(desk, given)):
            desk.record(bought | {"entered_at": given["device"]})
        elif op not in (*_ONLY_READ, *_NOT_IN_A_SCENARIO):
            desk.record({"control": op} | ({"with": given} if given else {}))
        return {"said": "Done.", "result": result}


class BuyTopUp(_Action, tag="buy_top_up"):
    """The meter's supplier makes a UTRN, as a shop's till would have it do. Nothing is sent."""

    meter: str
    pence: Annotated[int, Meta(ge=1)]

    async def run(self, desk: Desk) -> Done:
        party = await _supplier_of(desk.home, self.meter)
        code = await desk.home.party(party).utrn(self.meter, self.pence)
        desk.top_ups[code] = {"top_up": self.meter, "pence": self.pence, "party": party}
        return {"said": f"The top-up code for £{self.pence / 100:.2f} is {code}.", "utrn": code}


class Keypad(_Action, tag="keypad"):
    """A `press` or a `top_up`, which says what the device made of it."""

    op: Literal["press", "top_up"]
    arguments: dict[str, str]

    async def run(self, desk: Desk) -> Done:
        from smetsim.console.devices.keypad import use

        return await use(
            desk.home, self.arguments, lambda: Control(self.op, self.arguments).run(desk)
        )


class Commission(_Action, tag="commission"):
    by: Literal["wan", "hht"] = "wan"

    async def run(self, desk: Desk) -> Done:
        lines: list[str] = []
        await commission(desk.home, by_hht=self.by == "hht", report=lines.append)
        desk.record({"commission": self.by})
        return {"said": "The home is commissioned.", "lines": lines}


class ChangeSupplier(_Action, tag="change_supplier"):
    meter: str
    to: str
    time: str | None = None

    async def run(self, desk: Desk) -> Done:
        lines: list[str] = []
        await change_supplier(
            desk.home, self.meter, self.to, at=self.time or None, report=lines.append
        )
        dated = {"time": self.time} if self.time else {}
        desk.record({"change_supplier": self.meter, "to": self.to, **dated})
        return {
            "said": f"The change of supplier for {self.meter} is made or booked.",
            "lines": lines,
        }


class SendOrder(_Action, tag="request"):
    request: Order

    async def run(self, desk: Desk) -> Done:
        sent = await desk.send(self.request.step(), self.request.title())
        return {"number": sent.number}


class SendPasted(_Action, tag="duis"):
    request: Pasted

    async def run(self, desk: Desk) -> Done:
        sent = await desk.send(await self.request.step(desk.home), self.request.title(desk.home))
        return {"number": sent.number}


class StartAgain(_Action, tag="start_again"):
    """Reset the home, and empty the recording."""

    async def run(self, desk: Desk) -> Done:
        await Control("reset").run(desk)
        desk.forget_steps()
        return {"said": "The home is back at its start, and the recording is empty."}


class SetClock(_Action, tag="set_clock"):
    device: str
    tolerance: int

    async def run(self, desk: Desk) -> Done:
        with at("tolerance"):
            seconds(self.tolerance)
        party = await _supplier_of(desk.home, self.device)
        step = {"set_clock": self.device, "tolerance": self.tolerance, "party": party}
        sent = await desk.send(step, f"Set Clock to {self.device}")
        match sent.answer():
            case None:
                return {"said": "Set Clock is sent, and has no response yet."}
            case Result(values):
                return {"said": f"Set Clock ran, and the Time Status is {values['status']}."}
            case Refusal(text=text):
                raise InputError(f"Set Clock was refused with {text}")


class Skew(_Action, tag="skew"):
    device: str
    seconds: float

    async def run(self, desk: Desk) -> Done:
        await Control("skew", {"device": self.device, "seconds": self.seconds}).run(desk)
        return {"said": f"Moved the Clock by {self.seconds:+g} s."}


class Wake(_Action, tag="wake"):
    async def run(self, desk: Desk) -> Done:
        await Control("wake").run(desk)
        return {"said": "Woke the gas meter."}


class Wan(_Action, tag="wan"):
    up: bool

    async def run(self, desk: Desk) -> Done:
        premises = (await desk.home.control("describe"))["premises"]
        hubs = (name for name, its in premises.items() if its["type"] == "hub" and its["fitted"])
        await Control("wan", {"device": next(hubs, "hub"), "up": self.up}).run(desk)
        return {"said": "Restored the WAN." if self.up else "Cut the WAN."}


class Power(_Action, tag="power"):
    on: bool

    async def run(self, desk: Desk) -> Done:
        await Control("area_power", {"on": self.on}).run(desk)
        return {"said": "Restored the power." if self.on else "Cut the power."}


Action = (
    Advance | Control | BuyTopUp | Commission | ChangeSupplier | SendOrder | SendPasted
    | StartAgain | SetClock | Skew | Wake | Wan | Power | Keypad
)  # fmt: skip


async def act(call: Call) -> Answer:
    """Do what a request says, and say what happened."""
    action: Action = call.read(Action, "one of the console's actions")  # type: ignore[arg-type]
    done = await call.home.desk.perform(action.run)
    if sent := call.home.desk.requests.get(done.get("number", 0)):
        state, _ = await verdict_of(call.home, sent)
        done["said"] = f"{sent.title}: {state.replace('_', ' ')}."
        done["tone"] = "bad" * (state in ("failed", "refused", "timed_out", "not_delivered"))
    return done


async def _supplier_of(home: Harness, meter: str) -> str:
    """The name of the supplier whose credentials a meter holds, or else of the default one."""
    cells = (await home.inspect(meter)).get("trust_anchors", {})
    holder = cells.get("supplier-ds", {}).get("entity")
    for name, party in home.roster.parties.items():
        if party == holder and home.roster.role_of(party) is Role.SUPPLIER:
            return name
    return "supplier"


def _bought(desk: Desk, given: dict[str, Any]) -> dict[str, Any] | None:
    """The purchase of a code that is being entered for its own meter, for the first time."""
    code = "".join(filter(str.isdigit, str(given.get("utrn"))))
    if (bought := desk.top_ups.get(code)) is None:
        return None
    roster = desk.home.roster
    meter = roster.device(bought["top_up"])
    named = given.get("meter") or {"electricity": "esme", "gas": "gsme"}.get(given.get("fuel", ""))
    is_its_own = meter in (roster.device(given["device"]), named and roster.any_device(named))
    return desk.top_ups.pop(code) if is_its_own else None


def _duration(seconds: float) -> str | float:
    units = (f"{seconds / size:.0f}{unit}" for unit, size in _UNITS if seconds % size == 0)
    return next(units, seconds)
