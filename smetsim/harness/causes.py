"""Why a command has had no response: pure functions of the command and the home's facts.

The facts are the result of `inspect` with `whereabouts`, in which the DCC, the WAN, the hub and
the device each say which of the device's commands they have or have lost. A cause is given only
where one of them names this command.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from smetsim.harness.errors import Cause, NoResponseError
from smetsim_core import utc
from smetsim_core.gbcs.alert_names import alert_name

Facts = Mapping[str, Any]

_CHECKS = {
    "replay": ("the counter", "send it with a higher counter"),
    "role": ("the sender", "send it as a party whose credentials the device holds"),
    "mac": ("the MAC", "send it through the DCC, under the ACB's key that the device holds"),
    "signature": ("the signature", "sign it with the key that the device holds"),
    "format": ("the message", "correct the command"),
}
_LINKS = {"wan": "WAN", "han": "SMHAN"}


@dataclass(frozen=True)
class Asked:
    """A command, known by its `label` or else by the ID of its DUIS `request`."""

    device: str
    label: str | None = None
    request: str | None = None
    for_hht: bool = False


@dataclass(frozen=True)
class Why:
    """A cause, in words that also say what to do."""

    cause: Cause
    text: str
    until: datetime | None = None
    alert: int | None = None

    def error(self, opening: str) -> NoResponseError:
        text = f"{opening}: {self.text}"
        return NoResponseError(text, self.cause, self.text, self.until, self.alert)


UNKNOWN = Why(
    Cause.UNKNOWN, "the home's state does not show why: advance time, or read the home's events"
)


def why_unanswered(asked: Asked, facts: Facts, name: str) -> Why:
    """The cause for that command. `name` is what the user calls its device."""
    dcc = facts["at_dcc"]
    if due := dcc["held"].get(asked.request):
        text = f"the DCC holds it until {_said(due, facts)}: advance time"
        return Why(Cause.HELD_BY_DCC, text, utc.moment(due))
    if earlier := dcc["behind"].get(asked.request):
        text = f"the DCC holds it behind {earlier} in its sequence: see that request through"
        return Why(Cause.IN_SEQUENCE, text)
    label = asked.label or dcc["labels"].get(asked.request)
    awaited = label in dcc["awaited"]
    if why := _waiting(label, facts, name) or why_lost(asked, facts, name):
        return why
    if awaited:
        return UNKNOWN
    if asked.for_hht:
        text = "it is for local delivery: give its for_hht octets to the hht_deliver operation"
        return Why(Cause.LOCAL_DELIVERY, text)
    text = "the DCC is not waiting for one: it was cancelled, or a reset or a restore undid it"
    return Why(Cause.NOT_AWAITED, text)


def why_lost(asked: Asked, facts: Facts, name: str) -> Why | None:
    """The fault or the refusal that ended that command, if there has been one since it was sent."""
    label = asked.label or facts["at_dcc"]["labels"].get(asked.request)
    if (sent := facts["at_dcc"]["sent"].get(label)) is None:
        return None
    losses = (
        (lost["at"], f"an injected fault ({lost['by']}) struck it or its response on the {where}")
        for link, where in _LINKS.items()
        if (lost := facts.get(f"{link}_faults", {}).get("lost", {}).get(label))
    )
    struck_at, struck = max((loss for loss in losses if loss[0] >= sent), default=(sent, ""))
    refused = facts.get("refused", {}).get(label)
    if refused and refused["at"] >= struck_at:
        what, remedy = _CHECKS[refused["by"]]
        text = f"{name} refused {what} with {alert_name(refused['alert'])} ({refused['reason']})"
        also = f". Also, in this sending or an earlier one, {struck}" if struck else ""
        return Why(Cause.REFUSED, f"{text}: {remedy}{also}", alert=refused["alert"])
    return (
        Why(Cause.FAULT_LOST, f"{struck}: clear the faults, and send it again") if struck else None
    )


def obstacles(facts: Facts, name: str) -> list[Why]:
    """All that would hold up any message between the parties and that device now."""
    found = (_off_the_wan(facts, name), _out_of_reach(facts, name))
    return list(dict.fromkeys(filter(None, found)))


def as_of(why: Why, facts: Facts) -> Why:
    """The same cause, for a home that may have moved on since it gave those facts."""
    return replace(why, text=f"{why.text} (as the home was at {facts['now']})")


def _waiting(label: str | None, facts: Facts, name: str) -> Why | None:
    """Where the command or its response is still on its way, what it waits for."""
    wan, hub = facts["at_wan"], facts.get("at_hub", {"held": (), "unsent": ()})
    for link, where in _LINKS.items():
        if late := facts.get(f"{link}_faults", {}).get("late", {}).get(label):
            kind, due = late
            text = f"an injected fault ({kind}) holds it on the {where} until {_said(due, facts)}"
            return Why(
                Cause.FAULT_HOLDS, f"{text}: advance time, or clear the faults", utc.moment(due)
            )
    if label in wan["up"]:
        return _in_transit("its response", wan["up"][label], facts)
    if label in wan["down"]:
        return _off_the_wan(facts, name) or _in_transit("it", wan["down"][label], facts)
    if label in hub["unsent"]:
        return _off_the_wan(facts, name)
    if label in hub["held"]:
        why, beyond = (
            _no_power(facts, name) or _out_of_reach(facts, name),
            _off_the_wan(facts, name),
        )
        if why and beyond and why.cause is not Cause.NO_POWER:
            return replace(why, text=f"{why.text}. Besides that, {beyond.text}")
        return why
    return None


def _in_transit(what: str, arrives: int, facts: Facts) -> Why:
    text = f"{what} is crossing the WAN until {_said(arrives, facts)}: advance time"
    return Why(Cause.IN_TRANSIT, text, utc.moment(arrives))


def _off_the_wan(facts: Facts, name: str) -> Why | None:
    wan = facts["at_wan"]
    if wan["joined"]:
        return None
    if not wan["link_up"]:
        return Why(Cause.WAN_DOWN, "the WAN is down: restore it with the wan operation")
    if "at_hub" not in facts:
        return Why(Cause.NOT_AT_PREMISES, "no hub is at the premises: fit one")
    if why := _no_power(facts, name):
        return why
    if (joins := wan["joins_at"]) is None:
        return Why(Cause.HUB_NOT_JOINED, "the hub has not joined the WAN: commission it")
    text = f"the hub has not joined the WAN, and will at {_said(joins, facts)}: advance time"
    return Why(Cause.HUB_NOT_JOINED, text, utc.moment(joins))


def _no_power(facts: Facts, name: str) -> Why | None:
    if not facts["fitted"]:
        return Why(Cause.NOT_AT_PREMISES, f"{name} is not at the premises: fit it")
    if not facts["powered"] and not any(facts.get("volts", [1])):
        remedy = "restore it with the power operation, or with voltage if that was set to 0"
        return Why(Cause.NO_POWER, f"{name} has no power: {remedy}")
    if not facts["powered"]:
        return Why(Cause.NO_POWER, f"{name} has no power: restore it with the power operation")
    if not facts.get("at_hub", facts)["powered"]:
        text = "the hub has no power: restore it, or its ESME's, with the power operation"
        return Why(Cause.NO_POWER, text)
    return None


def _out_of_reach(facts: Facts, name: str) -> Why | None:
    if not (facts["fitted"] and facts["powered"]):
        return _no_power(facts, name)
    wake = utc.instant(datetime.fromisoformat(at)) if (at := facts.get("next_wake")) else None
    if facts.get("han_attached") is False:
        remedy = "restore its link with the han operation, if that was cut"
        if not facts.get("at_hub", {}).get("radio_up", True):
            remedy = "the hub's link is cut, so restore it with the han operation on the hub"
        tries = f"; it next tries to join at {_said(wake, facts)}" if wake else ""
        return Why(Cause.OFF_SMHAN, f"{name} is not on the SMHAN: {remedy}{tries}")
    if wake:
        text = f"the gas meter sleeps until {_said(wake, facts)}: advance time, or wake it"
        return Why(Cause.ASLEEP, text, utc.moment(wake))
    return None


def _said(instant: int, facts: Facts) -> str:
    """A time in UTC, with its seconds only if it has any, and its date only if it is not today."""
    when = utc.moment(instant)
    precision = "auto" if when.second or when.microsecond else "minutes"
    day = "" if facts["now"].startswith(str(when.date())) else f" on {when.date()}"
    return f"{when.time().isoformat(precision)} UTC{day}"
