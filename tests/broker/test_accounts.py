"""The same accounts and ACLs, on the embedded broker and on Mosquitto."""

import json
import socket

import pytest

from smetsim_broker import accounts
from smetsim_core import topics
from tests.support.commands import INBOX, SEND, read_registers, response_counters
from tests.support.homes import OPERATOR, SUPPLIER
from tests.support.processes import Running


@pytest.fixture(scope="module", params=["embedded", "mosquitto"])
def home(request, tmp_path_factory):
    with Running(tmp_path_factory.mktemp("accounts") / "state", broker=request.param) as running:
        yield running


@pytest.fixture
def running(home):
    """One home for each broker, with none of an earlier test's clients."""
    yield home
    while home._clients:
        home._clients.pop().close()


def topics_seen(client):
    client.ping()
    return {m.topic.removeprefix("smetsim/v1/") for m in client.received if "/ping/" not in m.topic}


def test_anonymous_clients_and_wrong_passwords_are_refused(running):
    harness = running.client(client_id="mine")
    for login in (None, {"username": "harness", "password": "guess"}):
        intruder = running.client(login, client_id="mine")
        assert intruder.connack.is_failure
        intruder.close()
    assert "now" in harness.control("now")


def test_each_account_reads_only_its_own_topics_even_by_wildcard(running):
    nodes = json.loads((running.state / "accounts.json").read_text())
    harness, supplier, operator = map(running.client, ("harness", SUPPLIER, OPERATOR))
    ihd = running.client(nodes["ihd"])
    for client in (harness, supplier, operator, ihd):
        client.subscribe("#", prefixed=False)
    supplier.publish(SEND, read_registers(1))
    harness.control("skew", device="chf", seconds=1)
    assert topics_seen(supplier) == {SEND, INBOX}
    assert topics_seen(operator) == set()
    assert {t.split("/")[0] for t in topics_seen(harness)} == {"party", "control", "events"}
    ihd.wait(lambda: len(ihd.received) >= 2)
    assert {m.topic for m in ihd.received} == {topics.link("hub", "ihd"), topics.turn("ihd")}
    assert set(running.connection["accounts"]) == {
        "harness",
        *harness.control("describe")["parties"].values(),
    }


def test_no_client_publishes_to_an_inbox_or_beyond_its_reach(running):
    harness, operator = running.client(), running.client(OPERATOR)
    harness.subscribe("events/#", "control/+/reply")
    for client in (harness, operator, running.client(SUPPLIER)):
        for topic in (INBOX, f"party/{SUPPLIER}/errors", "events/x/y", "control/x/reply"):
            client.publish(topic, b"forged")
    operator.publish(SEND, read_registers(1))
    operator.publish("control/x/request", b'{"op": "advance", "seconds": 5}')
    dying = running.client(SUPPLIER, will=(INBOX, b"forged"))
    dying.mqtt.loop_stop()
    dying.mqtt.socket().shutdown(socket.SHUT_RDWR)
    assert harness.control("now")["now"].endswith("12:00:00+00:00")
    assert topics_seen(harness) == {f"control/{harness.name}/reply"}


def test_a_request_follows_every_message_acknowledged_before_it(running):
    harness, supplier = running.client(), running.client(SUPPLIER)
    sent = [supplier.publish(SEND, read_registers(n), wait=False) for n in range(150)]
    for message in sent:
        message.wait_for_publish(60)
    harness.control("settle")
    assert response_counters(harness) == list(range(150))


def test_a_node_reaches_only_its_own_links():
    esme = accounts.reach("esme")
    assert esme.may_write("smetsim/v1/han/esme/hub")
    for topic in ("han/hub/esme", "han/gsme/hub", "wan/hub/wan", INBOX, "control/a/request"):
        assert not esme.may_write(f"smetsim/v1/{topic}")
