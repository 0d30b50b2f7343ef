"""A home in the check's own process, spoken to in octets."""

import json
from functools import cache

import cbor2

from smetsim import LocalHome
from smetsim_core import topics
from tests.support.homes import START, SUPPLIER

CONTROL = topics.control("test", "request")
GBCS, SERVICE, DUIS = (topics.party(SUPPLIER, f"{c}/send") for c in ("gbcs", "service", "duis"))


@cache
def first_home():
    return LocalHome(start=START, duis_signatures="optional")


def document(**fields):
    return json.dumps(fields).encode()


def on(ending, outputs):
    """The documents on topics that end so."""
    payloads = [payload for topic, payload in outputs if topic.endswith(ending)]
    return [(json.loads if each.startswith(b"{") else cbor2.loads)(each) for each in payloads]


class Home:
    def __init__(self, local=None):
        self.local = local or first_home().fresh()
        self.publish = self.local.publish

    def error(self, topic, payload):
        answers = on(("/errors", "/reply"), self.publish(topic, payload))
        return answers[0].get("error", "") if answers else ""

    def control(self, op, **arguments):
        outputs = self.publish(CONTROL, document(op=op, **arguments))
        assert on("/reply", outputs)[0]["ok"], outputs
        return outputs

    def fact(self, device, name):
        return on("/reply", self.control("inspect", device=device))[0]["result"][name]

    def takes(self, topic, payloads):
        for payload in payloads:
            assert not (error := self.error(topic, payload)), error

    def refuses(self, topic, payload, words):
        error = self.error(topic, payload)
        assert words in error, f"{words!r} is not in {error[:200]!r}"

    def fills(self, topic, payloads, words):
        """It takes all but the last."""
        self.takes(topic, payloads[:-1])
        self.refuses(topic, payloads[-1], words)
