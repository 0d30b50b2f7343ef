"""What must hold of a home whatever is done to it, checked against a model kept outside it."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime

from tests.soak.ledger import BALANCES
from tests.support.homes import ESME, GSME, HOUR, START

REGISTERS = {ESME: "import_wh", GSME: "consumption_litres"}
SET_CLOCK = ("ECS70", "GCS28")
REPEATABLE = ("ECS10", "GCS07", "ECS17b", "GCS13a")
"""The use cases sent here that GBCS does not protect against replay."""

_FIXED = ("trust_anchors", "joined", "payment_mode", "price", "mpxn", "supply", "message")


class ViolationError(AssertionError):
    """Its text begins with the invariant's name."""


def require(holds, invariant, detail):
    if not holds:
        raise ViolationError(f"{invariant}: {detail}")


@dataclass(frozen=True)
class Order:
    """An authorised command: it adds `amount` to the balance, and sets the facts in `sets`."""

    meter: str
    amount: int
    sets: dict


class Meter:
    def __init__(self, facts):
        self.facts = {name: facts[name] for name in (*_FIXED, BALANCES[facts["id"]])}
        self.reliable = facts["time_status"] == "reliable"
        self.setting_clock = False
        self.powered = True
        self.per_hour = 0
        self.used = facts[REGISTERS[facts["id"]]]


class Model:
    """It is saved and restored with the home's snapshots."""

    def __init__(self, meters):
        self.meters = {meter: Meter(facts) for meter, facts in meters.items()}
        self.orders = {}
        self.copies = Counter()
        self._runs = Counter()
        self._now = START

    def hear(self, event):
        self._pass_time(event["time"])
        meter = self.meters.get(event.get("device"))
        match event:
            case {"event": "fault"}:
                require(False, "no fault", event)
            case {"event": "link_fault", "kind": "duplicate", "message": "command"}:
                self.copies[event["counter"]] += 1
            case {"event": "executed"}:
                self._executed(meter, event)
            case {"event": "time_status", "time_status": status} if meter:
                meter.reliable = status == "reliable"
                allowed = meter.setting_clock or not meter.reliable
                require(allowed, "Reliable only through Set Clock", event)
            case {"event": "power", "on": on} if meter:
                meter.powered = on

    def compare(self, facts):
        """With a meter's `inspect`."""
        self._pass_time(facts["now"])
        name = facts["id"]
        meter, total = self.meters[name], facts[REGISTERS[name]]
        allowed = meter.reliable or facts["time_status"] != "reliable"
        require(allowed, "Reliable only through Set Clock", f"{name} is Reliable")
        for fact, expected in meter.facts.items():
            detail = f"{name} has {fact} {facts[fact]!r}, not {expected!r}"
            require(facts[fact] == expected, "no unauthorised change", detail)
        rated = sum(facts["tou_registers"]) + sum(facts["block_registers"])
        detail = f"{name} was supplied {meter.used:.3f}, and has {total}, or {rated} by rate"
        require(abs(meter.used - total) < 1.001 and rated == total, "energy conserved", detail)
        if facts["time_status"] == "reliable":
            meter.setting_clock = False

    def _executed(self, meter, event):
        counter, case = event["counter"], event["use_case"]
        order = self.orders.get(counter)
        require(order and order.meter == event["device"], "no unauthorised change", event)
        self._runs[counter] += 1
        most = self.copies[counter] if case in REPEATABLE else 1
        require(self._runs[counter] <= most, "no command runs twice", event)
        meter.setting_clock = case in SET_CLOCK
        meter.facts[BALANCES[order.meter]] += order.amount
        meter.facts |= order.sets

    def _pass_time(self, until):
        now = datetime.fromisoformat(until)
        hours, self._now = (now - self._now).total_seconds() / HOUR, now
        for meter in self.meters.values():
            if meter.powered and meter.facts["supply"] == "enabled":
                meter.used += meter.per_hour * hours
