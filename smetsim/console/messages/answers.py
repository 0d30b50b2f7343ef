"""The routes from which the Messages tab draws."""

from smetsim.console.calls import Answer, Call
from smetsim.console.messages.ledger import ledger_of
from smetsim.console.messages.selection import select
from smetsim.console.messages.wording import Wording, Words
from smetsim.decoding.tree import DEFAULT_ACB, examine
from smetsim.harness.keys import PresentKeys
from smetsim_core.documents import plain
from smetsim_core.errors import InputError, SmetsimError
from smetsim_core.gbcs.envelope import Message
from smetsim_core.services.mmc.verified import parse_verified

PAGE = 100


async def listing(call: Call) -> Answer:
    """A page of the selected rows, newest first, from the one below the number `before`.

    `older` and `newer` are the `before` of the pages on either side. There is only the `version`
    if that is the one `seen`.
    """
    home, ledger = await call.home.reader(), ledger_of(call.home)
    await ledger.catch_up(home)
    version = f"{ledger.life}-{call.home.history.count}-{ledger.losses}"
    if version == call.query.get("seen"):
        return {"version": version}
    before = call.query.get("before", "")
    if before and not (before.isdecimal() and len(before) < 20):
        raise InputError(f"before is the number of a row, and not {before[:40]!r}")
    rows, wording = select(ledger, home.roster, call.query), Wording(home.roster)
    end = sum(row.n < int(before) for row in rows) if before else len(rows)
    end = end or min(len(rows), PAGE)
    start = max(end - PAGE, 0)
    return {
        "version": version,
        "rows": [_for_a_page(wording.summary(row)) for row in reversed(rows[start:end])],
        "total": len(rows),
        "skipped": len(rows) - end,
        "older": rows[start].n if start else None,
        "newer": rows[end + PAGE].n if end + PAGE < len(rows) else None,
    }


async def steps(call: Call) -> Answer:
    """One row with its steps. One that `has_message` can be decoded."""
    wording = Wording((await call.home.reader()).roster)
    row = ledger_of(call.home).row(call.rest)
    told = [wording.step(event) | {"has_message": "gbcs" in event} for event in row.events]
    return {"row": _for_a_page(wording.summary(row)), "steps": told}


async def decoded(call: Call) -> Answer:
    """The message of `ROW/STEP` as a tree, as hex and, if a device sent it, as MMC."""
    home, (row, _, step) = await call.home.reader(), call.rest.partition("/")
    events = ledger_of(call.home).row(row).events
    event = next((each for each in events if str(each["n"]) == step and "gbcs" in each), None)
    if event is None:
        raise InputError("that step has no message")
    octets, acb = bytes.fromhex(event["gbcs"]), home.roster.parties.get("acb", DEFAULT_ACB)
    answer = {"tree": plain(examine(octets, home.keys, acb).tree), "hex": event["gbcs"]}
    if event["event"] != "command":
        try:
            message, keys = Message.decode(octets), PresentKeys(home.keys)
            answer["mmc"] = parse_verified(message, keys, None, to_acb=message.target == acb).xml
        except SmetsimError as error:
            answer["no_mmc"] = str(error)
    return answer


def _for_a_page(summary: Words) -> Words:
    """Counters go as text, as JavaScript's numbers cannot hold 64 bits."""
    counters = (key for key in ("counter", "party_counter") if summary[key] is not None)
    return summary | {key: str(summary[key]) for key in counters}
