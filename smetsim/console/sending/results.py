"""What became of each request: its values, and its DUIS, GBCS and MMC."""

from itertools import zip_longest
from typing import Any

from lxml import etree

from smetsim.console.acting.sent import SentRequest
from smetsim.console.calls import Answer, Call, Download
from smetsim.console.sending.verdicts import verdict_of
from smetsim.decoding.tree import explain
from smetsim.harness.duis import DuisMessage
from smetsim.harness.outcome import DuisResult, Outcome
from smetsim_core.documents import plain
from smetsim_core.errors import InputError
from smetsim_core.services import manual
from smetsim_core.services.mmc import tables
from smetsim_dcc.duis.origin import RequestId


async def listing(call: Call) -> Answer:
    """The requests that the console has sent as DUIS, with the newest first."""
    await call.home.desk.refresh()
    newest_first = [sent for sent in reversed(call.home.desk.requests.values()) if sent.xml]
    return {"requests": [await _summary(call, sent) for sent in newest_first]}


async def result(call: Call) -> Answer:
    sent = _named(call)
    outcome, request = sent.result(), sent.id
    values = outcome.values if outcome and outcome.answered else {}
    typed = sent.sent.answer.request if isinstance(sent.sent.answer, Outcome) else None
    was_filled_in = typed and (typed.keeps_the_rest or hasattr(typed, "utrn"))
    return await _summary(call, sent) | {
        "id": str(request),
        "waited": sent.waited,
        "sent_as": manual.as_words(typed) if typed and was_filled_in else None,
        "tables": tables.as_tables(values),
        "series": tables.series_of(values),
        "duis": _duis(sent, request),
        "gbcs": _gbcs(sent, request, outcome),
        "mmc": outcome.mmc()
        if outcome and outcome.answered and outcome.exchange.response
        else None,
    }


async def as_csv(call: Call) -> Answer:
    sent = _named(call)
    if (outcome := sent.result()) is None:
        raise InputError("the DCC refused that request, so it has no result")
    return Download(f"request-{sent.number}.csv", "text/csv", outcome.csv().encode("utf-8-sig"))


def _named(call: Call) -> SentRequest:
    kept = {str(number): sent for number, sent in call.home.desk.requests.items() if sent.xml}
    if call.rest not in kept:
        raise InputError("the console no longer has that request")
    return kept[call.rest]


async def _summary(call: Call, sent: SentRequest) -> dict[str, Any]:
    state, said = await verdict_of(call.home, sent)
    time = sent.time.isoformat()
    return {"number": sent.number, "title": sent.title, "time": time, "state": state, "said": said}


def _duis(sent: SentRequest, request: RequestId) -> list[dict[str, str]]:
    """Each message that went to the DCC with its answer, and then those that came later."""
    wanted = str(request).encode()
    about = [m for m in sent.home.party(request.originator).duis if wanted in m.xml]
    answers = [n for n, message in enumerate(about) if _is_synchronous(message)]
    about = about[answers[-len(sent.xml) :][0] if answers else 0 :]
    messages = []
    for place, (xml, message) in enumerate(zip_longest(sent.xml, about)):
        if xml:
            messages.append(_xml("Signed Pre-Command" if place else "Request", xml))
        if message:
            messages.append(_xml(f"{_kind_of(message)}, {message.code}", message.xml))
    return messages


def _is_synchronous(message: DuisMessage) -> bool:
    return message.text("ResponseID") is None


def _kind_of(message: DuisMessage) -> str:
    if message.text("DCCAlertCode"):
        return "DCC alert"
    if message.text("PreCommand") is not None:
        return "Pre-Command"
    return "The DCC's answer" if _is_synchronous(message) else "Response"


def _xml(title: str, xml: bytes) -> dict[str, str]:
    """`exact` is as it was signed, and `indented` is for reading."""
    root = etree.fromstring(xml, etree.XMLParser(huge_tree=True, resolve_entities=False))
    etree.indent(root)
    indented = etree.tostring(root, encoding="unicode")
    return {"title": title, "exact": xml.decode(errors="replace"), "indented": indented}


def _gbcs(
    sent: SentRequest, request: RequestId, outcome: DuisResult | None
) -> list[dict[str, Any]]:
    """Where the DCC sends a command as the ACB, only its response has that command's counter."""
    if outcome is None:
        return []
    response = outcome.exchange.response if outcome.done else None
    wanted = ("command", request.target, response.counter if response else request.counter)
    commands = (
        bytes.fromhex(event["gbcs"])
        for event in sent.later_events()
        if (event["event"], event.get("target"), event.get("counter")) == wanted
    )
    local = outcome.exchange.reply.gbcs
    found = {
        "Command": local.encode() if local else next(commands, None),
        "Response": response and response.encode(),
    }
    return [
        {"title": title, "hex": octets.hex(), "tree": plain(explain(octets, sent.home.keys))}
        for title, octets in found.items()
        if octets
    ]
