import asyncio

import pytest

from smetsim import Harness, LocalHome, parse_home
from tests.support.homes import START


@pytest.fixture(scope="session")
def first():
    return LocalHome(parse_home(""), start=START)


@pytest.fixture
def home(first):
    return first.fresh().harness()


@pytest.fixture
def distant(first):
    """A harness whose replies come later, as over MQTT, and the list of what it has sent."""
    local, sent = first.fresh(), []
    near = local.harness()

    def send(topic, payload):
        sent.append(payload)
        for output in local.publish(topic, payload):
            asyncio.get_running_loop().call_soon(harness.receive, *output)

    harness = Harness(send, near.keys, near.roster, "distant")
    return harness, sent
