"""A row and its steps in words, with a name beside each code and in place of each ID."""

import re
from collections import Counter
from datetime import datetime
from functools import cache
from typing import Any

from smetsim.console.backlog import Event, Run
from smetsim.console.messages.rows import UNANSWERED, Exchange, Row
from smetsim.home.roster import Roster
from smetsim_core.firmware.events import EVENTS
from smetsim_core.gbcs import catalogue
from smetsim_core.gbcs.alert_names import ALERT_NAMES
from smetsim_core.services.index import asking_for
from smetsim_dcc.duis.alert_codes import ALERT_CODES
from smetsim_dcc.refusal import Reason

Words = dict[str, Any]

_ID = re.compile(r"\b[0-9a-f]{16}\b")
_UNSAID = ("n", "seq", "time", "node", "event", "device", "gbcs")
_UNITS = {"seconds": " s", "error_seconds": " s", "volts": " V", "level": "%"}
_ERRORS = {
    **{reason.topic_code: reason.value.meaning for reason in reversed(Reason)},
    **{code: alert.meaning for code, alert in ALERT_CODES.items()},
    "E13": "It is not supported, or was sent to the wrong service",
    "not_certified": Reason.NOT_CERTIFIED.value.meaning,
}
"""Where reasons share a code, the first has the widest meaning."""
_CHANGES = {
    "rewound": "Time went back",
    "gap": "Events were missed",
    "sync": "Clock synchronisation",
    "han": "SMHAN link",
    "wan": "WAN link",
    "auxiliary": "Auxiliary controller",
    "inventory": "Inventory status",
    "caught_up": "The GPF caught up",
    "dcc_fault": "An ordered answer",
    "fault": "A fault in smetsim",
}
_ROUTINES = {
    "sync": "Clock synchronisation",
    "voltage": "voltage change",
    "caught_up": "GPF catch-up",
}
_FAULTS = {
    "drop": "Dropped",
    "delay": "Delayed",
    "duplicate": "Duplicated",
    "reorder": "Kept back",
    "corrupt": "Corrupted",
}
_UNSEEN = "The command was not seen: it came by HHT or keypad, or before a restore or a restart"


class Wording:
    def __init__(self, roster: Roster) -> None:
        self._roster = roster
        self._names = {its: name for name, its in (roster.parties | roster.devices).items()}
        self._devices = set(roster.devices.values())

    def summary(self, row: Row) -> Words:
        """What the list shows of a row. `ids` has every device and party that it concerns."""
        if row.summary is None or (row.run and row.summary["count"] != row.run.counts.total()):
            row.summary = self._summarise(row)
            shown = (value for key, value in row.summary.items() if key not in ("n", "count"))
            steps = () if row.run else map(self.step, row.steps)
            said = (f"{step['title']} {step['note']}" for step in steps)
            words = " ".join(map(str, filter(None, (*shown, *said))))
            row.searched = words.replace("_", " ").casefold()
        return row.summary

    def step(self, event: Event) -> Words:
        """`start` and `end` are the lanes of its arrow. A mark has no `end`."""
        title, note, start, end = self._told(event)
        step = {"n": event["n"], "time": event["time"], "event": event["event"], "title": title}
        device = self._named(event.get("device") or "")
        return step | {"note": self._named(note), "device": device, "start": start, "end": end}

    def _summarise(self, row: Row) -> Words:
        if row.run:
            words, times = self._of_run(row.run), (row.run.began, row.run.ended)
            ids = {device for _, device in row.run.counts}
        else:
            words = self._of_exchange(row) if isinstance(row, Exchange) else self._of_other(row)
            times = (row.steps[0]["time"], row.steps[-1]["time"])
            texts = (str(v) for step in row.steps for key, v in step.items() if key != "gbcs")
            ids = set(_ID.findall(" ".join(texts)))
        device, party = words.get("device"), words.get("party")
        return {
            **{"n": row.n, "kind": row.kind, "time": times[0], "last_time": times[1]},
            **dict.fromkeys(("code", "title", "service_requests", "party", "device", "sent_by")),
            **{"counter": None, "party_counter": None, "outcome": None, "reason": "", "count": 1},
            **words,
            **{key: self._named(words.get(key) or "") for key in ("party", "device", "reason")},
            **{"party_id": party, "device_id": device if device in self._names else None},
            "ids": sorted(filter(None, ids | {device, party})),
        }

    def _of_exchange(self, exchange: Exchange) -> Words:
        title, requests = _use_case(exchange.use_case, exchange.code)
        outcome, reason = exchange.verdict()
        if not exchange.first("command"):
            reason = ". ".join(filter(None, (reason, _UNSEEN)))
        for_another = exchange.sender != exchange.party
        return {
            **{"code": exchange.use_case, "title": title, "service_requests": requests},
            **{"party": exchange.party, "device": exchange.device, "counter": exchange.counter},
            "sent_by": self._named(exchange.sender or "") if for_another else None,
            "party_counter": exchange.party_counter if for_another else None,
            **{"outcome": outcome, "reason": reason},
        }

    def _of_other(self, row: Row) -> Words:
        first = row.first("error") or row.steps[0]
        words = {"party": first.get("party"), "device": self._device_of(first)}
        code = first.get("code")
        match first["event"]:
            case "alert":
                arrived = next((step for step in row.steps if "gbcs" in step), {})
                code, title = _alert(first)
                words |= {"party": first["target"], "counter": arrived.get("counter")}
                words["reason"] = "" if arrived else "It has not reached the DCC"
            case "dcc_alert":
                title = _error_name(code)
            case "error":
                title = _error_name(code)
                words |= {"counter": first["counter"], "reason": first["error"]}
                words["outcome"] = _outcome_of_error(first["code"])
                if ordered := row.first("dcc_fault"):
                    words["service_requests"] = ordered["service"]
            case name:
                title, words["reason"], *_ = self._told(first)
                words["outcome"] = "refused" if name.endswith(("_refused", "dcc_fault")) else None
                if name == "sync":
                    words["outcome"] = "failed"
        return words | {"code": code, "title": title}

    def _of_run(self, run: Run) -> Words:
        counts: Counter[str] = Counter()
        for (name, _), count in run.counts.items():
            counts[_ROUTINES[name]] += count
        title = ", ".join(f"{n:,} {name}{'s' * (n > 1)}" for name, n in counts.items())
        devices = ", ".join(dict.fromkeys(device for _, device in run.counts))
        days = (datetime.fromisoformat(run.ended) - datetime.fromisoformat(run.began)).days
        reason = f"Until {run.ended[:10]}" if days else ""
        if counts.total() == 1 and run.events:
            title, reason, *_ = self._told(run.events[0])
        return {"title": title, "device": devices, "reason": reason, "count": counts.total()}

    def _device_of(self, event: Event) -> str | None:
        if device := event.get("device") or event.get("originator"):
            return str(device)
        node = event.get("node", "")
        cited = (each for each in _ID.findall(event.get("error", "")) if each in self._devices)
        return self._roster.devices.get("chf" if node == "hub" else node) or next(cited, None)

    def _told(self, event: Event) -> tuple[str, str, str | None, str | None]:
        case, link = event.get("use_case"), "SMHAN" if event.get("link") == "han" else "WAN"
        at = "hub" if link == "SMHAN" else "wan"
        match event:
            case {"event": "command" | "response" as kind}:
                note = f"{event['originator']} → {event['target']}"
                acb = self._roster.parties.get("acb")
                sender = "dcc" if acb in (event["originator"], event["target"]) else "party"
                lanes = (sender, "wan") if kind == "command" else ("device", sender)
                return f"{case} {kind}", note, *lanes
            case {"event": "alert", "target": target} if "gbcs" in event:
                code, name = _alert(event)
                return f"Alert {code}", f"{name}, to {target}", "device", "party"
            case {"event": "alert"}:
                code, name = _alert(event)
                return f"Raised {code}", name, "device", None
            case {"event": "held", "commands": count}:
                return "Held by the hub", f"{count} waiting for {event['device']}", "wan", "hub"
            case {"event": "executed", "device": device}:
                return "Executed", f"by {device}", "hub", "device"
            case {"event": "not_supported", "device": device}:
                return "Not supported", f"by {device}", "hub", "device"
            case {"event": "refused", "check": check, "reason": reason}:
                return f"Refused at the {check} check", reason, "hub", "device"
            case {"event": "error", "code": code, "error": text}:
                return f"{code} {_error_name(code)}", text, "dcc", "party"
            case {"event": "dcc_alert", "code": code, "party": party}:
                return f"{code} {_error_name(code)}", f"to {party}", "dcc", "party"
            case {"event": "link_fault" | "link_release" as name, "kind": kind}:
                done = _FAULTS[kind] if name == "link_fault" else "Released"
                what = event["message"] or "corrupt message"
                note = case if case and case.endswith(what) else f"{case or 'a'} {what}"
                note += f", for {event['seconds']:g} s" if "seconds" in event else ""
                return f"{done} on the {link}", note, at, None
            case {"event": "rewound"}:
                return _CHANGES["rewound"], "A reset or a restore", None, None
        name = event["event"]
        title = _CHANGES.get(name) or name.replace("_", " ").capitalize()
        facts = (_fact(key, v) for key, v in event.items() if key not in _UNSAID and v is not None)
        node = event.get("node")
        lane = node if node in (None, "dcc", "wan", "hub") else "device"
        return title, ", ".join(facts), lane, None

    def _named(self, text: str) -> str:
        return _ID.sub(lambda found: self._names.get(found[0], found[0]), text)


@cache
def _use_case(name: str | None, code: int | None) -> tuple[str, str]:
    """Its title, and the Service Requests that may become it. With no code, it goes by name."""
    cases = [c for c in catalogue.USE_CASES if c.name == name and code in (None, c.code)]
    kinds = dict.fromkeys(kind for case in cases for kind in asking_for(case))
    title = cases[0].title if cases else "An unknown command"
    return title, " or ".join(f"{kind.reference()} {kind.title}" for kind in kinds)


def _alert(event: Event) -> tuple[str, str]:
    if (code := event.get("alert")) is None:
        return event["use_case"], "A malformed alert"
    name = EVENTS[code].meaning if code in EVENTS else ALERT_NAMES.get(code, "An unknown alert")
    return f"0x{code:04X}", name[0].upper() + name[1:]


def _error_name(code: str | None) -> str:
    return _ERRORS.get(code or "", "An error from the DCC")


def _outcome_of_error(code: str) -> str | None:
    """A warning refuses nothing."""
    if code.startswith("W"):
        return None
    return UNANSWERED.get(code, "failed" if code == "not_replaced" else "refused")


def _fact(key: str, value: Any) -> str:
    label = key.replace("_", " ")
    if isinstance(value, bool):
        return label if value else "off" if key == "on" else f"not {label}"
    if key in _UNITS:
        figures = "/".join(f"{each:g}" for each in (value if isinstance(value, list) else [value]))
        label = "" if key == "volts" else label.replace("seconds", "by")
        return f"{label} {figures}{_UNITS[key]}".strip()
    text = "/".join(map(str, value)) if isinstance(value, list) else str(value).replace("_", " ")
    return (
        text
        if key in ("outcome", "reason", "state", "status", "time_status")
        else f"{label} {text}"
    )
