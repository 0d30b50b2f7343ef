"""What became of each command, by the messages and by the meters' own state."""

import json
from collections import Counter, defaultdict
from dataclasses import dataclass

from smetsim.gbcs import Kind, Message
from tests.support.homes import ESME, GSME

BALANCES = {ESME: "balance", GSME: "amount_due"}


@dataclass(frozen=True)
class Sent:
    """`amount` is what it adds to the meter's balance each time that it runs."""

    meter: str
    amount: int
    reachable: bool


class Ledger:
    """QoS 1 may bring a message twice, so only messages that differ count as two."""

    def __init__(self):
        self.sent = {}
        self.responses = defaultdict(set)
        self.errors = defaultdict(set)
        self.events = defaultdict(set)
        self.refusals = []

    def hear(self, topic, payload):
        if "/events/" in topic:
            event = json.loads(payload)
            self.events[event["seq"]].add(payload)
            if event["event"] in ("fault", "refused"):
                self.refusals.append(f"a {event['event']} event: {event}")
        elif topic.endswith("/errors"):
            error = json.loads(payload)
            self.errors[error["counter"]].add(error["code"])
        elif (message := Message.decode(payload)).kind is Kind.RESPONSE:
            self.responses[message.counter].add(payload)

    def problems(self, meters):
        """`meters` has each meter's `inspect`."""
        events = [json.loads(payload) for same in self.events.values() for payload in same]
        found = list(self.refusals)
        if not len(events) == len(self.events) == max(self.events):
            found.append("the events have a gap, or two with one number")
        taken, runs = (
            Counter(event["counter"] for event in events if event["event"] == name)
            for name in ("command", "executed")
        )
        for counter, sent in self.sent.items():
            responses, errors = self.responses.get(counter, ()), self.errors.get(counter, ())
            fate = (taken[counter], runs[counter], len(responses), sorted(errors))
            if fate != ((1, 1, 1, []) if sent.reachable else (1, 0, 0, ["N12"])):
                found.append(
                    "command {} was taken {} times and ran {} times, with {} responses and "
                    "errors {}".format(counter, *fate)
                )
        for meter, facts in meters.items():
            due = sum(s.amount for s in self.sent.values() if s.meter == meter and s.reachable)
            if (held := facts[BALANCES[meter]]) != due:
                found.append(f"{meter} has a balance of {held}, but its commands add up to {due}")
            if facts["security_log"]:
                found.append(f"{meter} has logged {facts['security_log']}")
        return found
