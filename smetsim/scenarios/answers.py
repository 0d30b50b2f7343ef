"""What became of a request, and why it may have had no answer."""

from dataclasses import dataclass
from typing import Any

from smetsim.harness.causes import obstacles
from smetsim.harness.duis import DuisExchange
from smetsim.harness.errors import CommandFailedError, DccError, NoResponseError
from smetsim.harness.exchange import Exchange
from smetsim.harness.outcome import Outcome
from smetsim.harness.typed_in import word
from smetsim.scenarios.step import Run, Sent
from smetsim_core import utc
from smetsim_core.documents import plain
from smetsim_core.kernel.frame import DCC, WAN

FAILED = "failed"


@dataclass(frozen=True)
class Refusal:
    """`code` is the DCC's, the alert's that the device raised, or `failed`."""

    code: str
    text: str
    duis_code: str = ""


@dataclass(frozen=True)
class Result:
    values: Any


def answer_to(sent: Sent, run: Run) -> Result | Refusal | None:
    """None while it is still awaited."""
    answer = sent.answer
    if isinstance(answer, dict):
        return Result(answer)
    if isinstance(answer, DccError):
        return Refusal(answer.code, str(answer), answer.duis_code)
    try:
        if answer.done and isinstance(answer, Outcome):
            answer.check()
            return Result(answer.values)
        if answer.done and not isinstance(answer, Outcome):
            return Result(plain(answer.result))
    except DccError as error:
        return _by_device(sent, run) or Refusal(error.code, str(error), error.duis_code)
    except CommandFailedError as error:
        return Refusal(FAILED, f"{FAILED}: {error}")
    return _by_device(sent, run)


def _by_device(sent: Sent, run: Run) -> Refusal | None:
    """A device that refuses a command does not respond, so only the trace ties the two."""
    if sent.device is None:
        return None
    roster, answer = run.home.roster, sent.answer
    node = roster.node_of(roster.device(sent.device))
    if isinstance(answer, Exchange):
        counter = str(answer.command.counter)
    else:
        counter = getattr(answer, "id", "").rpartition(":")[2]
    events = [event for event in run.events_after(sent.after) if event["node"] == node]
    for place, event in enumerate(events):
        if event["event"] == "refused" and str(event["counter"]) == counter:
            alerts = (later["code"] for later in events[place:] if later["event"] == "alert")
            code = alert_text(next(alerts, FAILED))
            return Refusal(code, f"{code}: the {event['check']} check said: {event['reason']}")
    return None


def alert_text(code: int | str) -> str:
    return f"0x{code:04X}" if isinstance(code, int) else code


def cause_of(sent: Sent) -> list[str]:
    """Why a request is still awaited."""
    try:
        if isinstance(sent.answer, Outcome):
            sent.answer.check()
        elif isinstance(sent.answer, Exchange | DuisExchange):
            _ = sent.answer.result
    except NoResponseError as error:
        return [error.reason]
    return []


async def likely_reasons(run: Run, device: str | None, after: int) -> list[str]:
    """What stands between the parties and a device now, or has since that event."""
    home = run.home
    premises = (await home.control("describe"))["premises"]
    hub = next((n for n, its in premises.items() if its["type"] == "hub" and its["fitted"]), None)
    subject = device if device and word(device) not in (DCC, WAN) else hub or "chf"
    facts = await home.control("inspect", device=subject, whereabouts=True)
    reasons = [why.text for why in obstacles(facts, home.roster.name_of(facts["id"]))]
    if hub and (await home.inspect(hub))["shared_time"] == utc.NO_TIME:
        reasons.append("the hub has no accurate time")
    for event in run.events_after(after):
        if event["event"] == "refused":
            reasons.append(f"{event['node']} refused a command by its {event['check']} check")
        elif event["event"] == "link_fault":
            reasons.append(f"an injected fault ({event.get('kind')}) struck a message")
    return list(dict.fromkeys(reasons))
