"""Forms, results and copies, through the console's routes."""

import base64
import csv
import io
import shlex
import tomllib

import pytest
from lxml import etree

from smetsim.services import listing
from tests.console.serving import client_of, served
from tests.support.processes import ROOT

SET_CLOCK = (ROOT / "examples/duis/set-clock.xml").read_text()
AWKWARD = "=1+1 'it' \"says\" $(pwd) `x` \\n <b>£"


@pytest.fixture
async def console():
    async with served("esme.load_watts = 2000") as (url, home), client_of(url) as client:
        yield client, home


async def send(client, service, device=None, options=None, **fields):
    order = {"service": service, "device": device, "fields": fields, **(options or {})}
    return await client.get(f"result/{(await client.act('request', request=order))['number']}")


def order_from(form):
    fields = {field["name"]: field["example"] for field in form["fields"] if field["example"]}
    return {"service": form["service"], "device": form["target"], "fields": fields}


@pytest.mark.slow
async def test_every_form_as_it_opens_can_be_sent_and_shown(console):
    client, home = console
    await home.advance(86_400)
    await home.snapshot("day")
    offered = (await client.get("services"))["services"]
    assert offered == listing()
    states = {}
    for service in (each["service"] for each in offered):
        await home.restore("day")
        order = order_from(await client.get(f"form/{service}"))
        assert "error" not in await client.post("copies", {"request": order}), service
        result = await client.get(
            f"result/{(await client.act('request', request=order))['number']}"
        )
        states[service] = result["state"]
        assert result["duis"][0]["title"] == "Request"
        assert f"ServiceReferenceVariant>{service}<" in result["duis"][0]["exact"]
        if result["state"] == "succeeded" and result["mmc"]:
            assert [part["title"] for part in result["gbcs"]] == ["Command", "Response"], service
    # These need a twin element, prepayment mode, a schedule, a new key, a handover, an opt-out
    # or an image, and the default home has none.
    assert {service for service, state in states.items() if state != "succeeded"} == {
        *("1.1.2", "1.2.2", "4.11.2", "2.2", "2.5", "5.2", "5.3", "6.15.2", "6.21", "8.6", "11.3")
    }


async def test_a_form_has_its_declaration_s_units_choices_and_example(console):
    client, _ = console
    form = await client.get("form/1.6")
    fields = {field["name"]: field for field in form["fields"]}
    assert fields["mode"]["choices"] == ["credit", "prepayment"]
    assert fields["mode"]["example"] == "prepayment"
    assert fields["disablement_threshold"]["unit"] == "£"
    assert form["targets"]["suited"] == ["esme", "gsme"]
    assert (await client.get("form/12.1"))["targets"] is None
    assert "9.9.9" in (await client.get("form/9.9.9"))["error"]


async def test_a_result_has_its_table_plot_duis_gbcs_and_mmc(console):
    client, home = console
    await home.advance(7_200)
    result = await send(client, "4.8.1", "esme", last="2h")
    [table], [series] = result["tables"], result["series"]
    assert table["columns"] == ["Timestamp", "Primary value (kWh)"]
    assert [value for _, value in series["points"]] == [1, 1, 1, 1]
    titles = [message["title"] for message in result["duis"]]
    assert titles == ["Request", "The DCC's answer, I99", "Response, I0"]
    passed = [event["gbcs"] for event in home.events if "gbcs" in event]
    assert [message["hex"] for message in result["gbcs"]] == passed
    assert etree.QName(etree.fromstring(result["mmc"].encode())).localname == "GBCSResponse"
    saved = (await client.get(f"result-csv/{result['number']}")).decode("utf-8-sig")
    assert [row["primary_value_kwh"] for row in csv.DictReader(io.StringIO(saved))] == ["1"] * 4


async def test_a_critical_request_changes_the_meter_and_shows_its_pre_command(console):
    client, home = console
    result = await send(client, "1.1.1", "esme", price="34.5p", standing_charge="53p")
    assert result["state"] == "succeeded"
    assert (await home.request("4.11.1", "esme")).values["standing_charge_pence"] == 53
    assert [message["title"].split(",")[0] for message in result["duis"]] == [
        *("Request", "Pre-Command", "Signed Pre-Command", "The DCC's answer", "Response")
    ]


async def test_refusals_and_mistakes_are_told_apart(console):
    client, _ = console
    refused = await send(client, "1.1.1", "esme", {"party": "second_supplier"}, price="1p")
    assert (refused["state"], refused["said"][:2]) == ("refused", "E4")
    assert refused["duis"][1]["title"] == "The DCC's answer, E4"
    for order, reason in (
        ({"service": "2.2", "device": "esme", "fields": {"amount": "10"}}, "amount"),
        ({"service": "6.15.2", "device": "esme", "fields": {"certificate": "@x"}}, "choose a file"),
    ):
        assert (
            reason in (await client.post("act", {"action": "request", "request": order}))["error"]
        )
    assert len((await client.get("requests"))["requests"]) == 1


async def test_a_request_that_waits_gets_its_result_when_anyone_advances(console):
    client, home = console
    waiting = await send(client, "4.1.1", "gsme", {"wait": False})
    assert (waiting["state"], waiting["tables"]) == ("waiting", [])
    assert waiting["said"] == "the gas meter sleeps until 12:30 UTC: advance time, or wake it"
    await home.advance(1_800)
    assert (await client.get("requests"))["requests"][0]["state"] == "succeeded"
    assert (await client.get(f"result/{waiting['number']}"))["tables"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "iso-8859-1"])
async def test_xml_is_sent_however_its_file_was_saved(console, encoding):
    client, home = console
    body = SET_CLOCK[SET_CLOCK.index("?>") + 2 :] if SET_CLOCK.startswith("<?") else SET_CLOCK
    said = encoding.removesuffix("-sig")
    saved = f'<?xml version="1.0" encoding="{said}"?>\r\n<!-- £ -->{body}'.encode(encoding)
    chosen = {"octets": base64.b64encode(saved).decode(), "read_as": "text"}
    sent = await client.act("duis", request={"xml": (await client.post("file", chosen))["text"]})
    result = await client.get(f"result/{sent['number']}")
    assert result["title"] == "6.11 Synchronise Clock to esme as XML"
    assert result["state"] == "succeeded"
    assert [e["use_case"] for e in home.events if e["event"] == "executed"] == ["ECS70"]


async def test_what_is_not_duis_is_refused_with_the_cause(console):
    client, _ = console
    for xml, reason in (("", "paste"), ("recording.toml", "XML"), ("<a/>", "Request")):
        refusal = await client.post("act", {"action": "duis", "request": {"xml": xml}})
        assert reason in refusal["error"]


async def test_copies_keep_a_user_s_text_and_send_nothing(console):
    client, home = console
    order = {"service": "3.1", "device": "esme", "fields": {"message": AWKWARD[:-1]}}
    copies = await client.post("copies", {"request": order})
    assert shlex.split(copies["command"])[2:] == ["3.1", "esme", f"message={AWKWARD[:-1]}"]
    assert tomllib.loads(copies["step"])["step"][0]["with"] == order["fields"]
    assert AWKWARD[:-1] in etree.fromstring(copies["xml"].encode()).itertext()
    assert not home.events


async def states(client):
    return [request["state"] for request in reversed((await client.get("requests"))["requests"])]


async def test_a_future_dated_command_is_accepted_until_it_runs_fails_or_is_cancelled(console):
    client, _ = console
    await send(client, "1.2.1", "esme", prices="9p", execution_time="now+1h")
    await send(client, "11.3", "esme", hash="00" * 32, execution_time="now+1h")
    await send(client, "1.6", "esme", mode="prepayment", execution_time="now+1h")
    assert await states(client) == ["accepted"] * 3
    await send(client, "1.6", "esme", execution_time="cancel")
    await client.act("advance", seconds="2h")
    assert await states(client) == ["succeeded", "failed", "cancelled", "succeeded"]


async def test_a_held_request_that_is_cancelled_and_a_time_out_say_so(console):
    client, _ = console
    await send(client, "4.1.2", "esme", execution_time="now+3d")
    await send(client, "4.1.2", "esme", execution_time="cancel")
    await client.act("wan", up=False)
    done = await client.act("request", request={"service": "4.16", "device": "esme"})
    assert (done["said"].endswith(": not delivered."), done["tone"]) == (True, "bad")
    assert (await states(client))[::2] == ["cancelled", "not_delivered"]


async def test_an_example_suits_the_device_and_the_home():
    home_file = 'esme.mpan = "1900000000001"\n[device.esme2]\ntype = "esme"\nspare = true'
    async with served(home_file) as (url, home), client_of(url) as client:

        async def example(service, **query):
            return order_from(await client.get(f"form/{service}", **query))

        assert (await example("6.20.1"))["fields"] == {"mpxn": "1900000000001"}
        assert (await example("6.20.1", prefer="gsme"))["fields"] == {"mpxn": "1234567890"}
        hub = {"device": "chf", "product.type": "chf", "gpf": "gpf"}
        assert (await example("12.2", device="gpf"))["fields"] == hub
        await home.fit("esme2", replaces="esme")
        assert (await example("4.1.1", prefer="esme"))["device"] == "esme2"


async def test_a_csr_is_not_passed_over_for_a_certificate(console):
    client, _ = console
    order = {"service": "6.15.2", "device": "esme", "fields": {"csr": "00", "certificate": "00"}}
    assert (
        "not both" in (await client.post("act", {"action": "request", "request": order}))["error"]
    )
