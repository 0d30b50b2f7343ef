"""The command line lists the alerts that come, and signs a request without sending it."""

import json

import pytest
from lxml import etree
from signxml import XMLVerifier

from tests.support.processes import smetsim

pytestmark = pytest.mark.slow


def test_alerts_are_listed_only_when_asked_for(up):
    state = ("--state", up().state)
    tampered = json.loads(smetsim("control", "tamper", "device=esme", "--alerts", *state).stdout)
    assert [(a["code"], a["device"], a["party"]) for a in tampered["alerts"]] == [
        ("0x8F3F", "esme", "supplier")
    ]
    assert "alerts" not in smetsim("control", "skew", "device=esme", "seconds=60", *state).stdout
    assert "0x8F0C  clock not adjusted  esme" in smetsim("advance", "1d", "--alerts", *state).stdout
    read = smetsim("request", "4.1.1", "esme", "--alerts", "--format", "csv", *state)
    assert (read.stderr, len(read.stdout.splitlines())) == ("No alert came.\n", 2)
    assert smetsim("advance", "1m", *state).stdout == "2024-01-11T12:01:00+00:00\n"


def test_in_a_fleet_it_says_whose_alerts_it_lists(up):
    state = ("--state", up("--homes", 2).state)
    smetsim("control", "skew", "device=esme", "seconds=60", "--home", 1, *state)
    listed = smetsim("advance", "1d", "--alerts", "--home", 1, *state).stdout
    assert "0x8F0C" in listed and "home 1's" in listed
    assert "home 0's" in smetsim("advance", "1m", "--alerts", *state).stdout


def test_a_request_that_is_only_signed_verifies_and_is_not_sent(up, tmp_path):
    running = up()
    example = smetsim("services", "3.1", "--example", "xml", "--state", running.state).stdout
    (tmp_path / "request.xml").write_text(example.replace("Monday", "Monday, £"), encoding="utf-8")
    signed = smetsim("send", tmp_path / "request.xml", "--sign-only", "--state", running.state)
    certificate = (running.state / "keys/90b3d51f30010000-xml.pem").read_text()
    verified = XMLVerifier().verify(signed.stdout.encode(), x509_cert=certificate).signed_xml
    assert "Monday, £" in etree.tostring(verified, encoding="unicode")
    assert running.client().control("inspect", device="dcc")["counters"]["90b3d51f30010000"] == 0
