"""What the Devices tab is given, against what was sent to the home or is read from it."""

import base64
import json
from contextlib import asynccontextmanager

import pytest

from smetsim.console.calls import Call
from smetsim.console.devices import profiles, units
from tests.console.serving import client_of, served

FURTHER = """
[esme]
elements = 2
[device.esme2]
type = "esme"
spare = true
[device.hub2]
type = "hub"
spare = true
[device.sapc]
type = "sapc"
[device.cad]
type = "cad"
"""


@asynccontextmanager
async def console(*home):
    async with served(*home) as (url, harness), client_of(url) as client:
        yield client, harness


async def sheet(client, device):
    """For each section, the rest of each of its rows by the first cell."""
    sections = (await client.get(f"device/{device}"))["sections"]
    return {
        section["title"]: {
            row[0]: " | ".join(row[1:]) for table in section["tables"] for row in table["rows"]
        }
        for section in sections
    }


async def enter(client, device, code, **more):
    return await client.act(
        "keypad", op="top_up", arguments={"device": device, "utrn": code} | more
    )


async def push(client, device, button):
    return await client.act("keypad", op="press", arguments={"device": device, "button": button})


async def buy(client, meter, pence):
    return (await client.act("buy_top_up", meter=meter, pence=pence))["utrn"]


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        (units.money(0), "£0.00"),
        (units.money(-399_970), "-£3.9997"),
        (units.money(123_450_000, currency="EUR"), "€1,234.50"),
        (units.money(3, 2), "£300.00"),
        (units.price(30_000), "30p"),
        (units.price(382_001, -6), "38.2001p"),
        (units.quantity(1_500, gas=True), "1.500 m³"),
        (units.seconds(100, signed=True), "+100 s"),
    ],
)
def test_amounts_keep_every_digit(shown, expected):
    assert shown == expected


async def test_a_meter_shows_what_was_sent_to_it():
    async with console() as (client, home):
        await home.load("esme", 1000)
        prices = {"prices": ["38.2p", "15.1p"], "times": ["07:30", "00:30"]}
        await home.request("1.1.1", "esme", standing_charge="53.35p", **prices)
        await home.advance(3600)
        await home.request("1.5", "esme", adjust="£20")
        await home.request("1.6", "esme", mode="prepayment", disablement_threshold="-£5")
        limits = {"emergency_credit_limit": "£10", "debt_cap": "£7"}
        await home.request("2.1", "esme", non_disablement="20:00-08:00", **limits)
        debts = {"time_debt_1": "£50", "rate_1": "50p", "payment_debt": "£20", "per_payment": "25%"}
        await home.request("2.3", "esme", **debts)
        await home.request("1.2.1", "esme", prices=["9p", "8p"], execution_time="2024-02-01T00:00Z")
        await home.request("4.1.1", "esme", execution_time="2024-01-12T00:00Z")
        await home.tamper("esme", "meter_cover")
        await home.control("skew", device="esme", seconds=-7)

        shown = await sheet(client, "esme")
        tariff, payment = shown["Tariff"], shown["Payment and balance"]
        assert (tariff["Rate 1"], tariff["Rate 2"]) == ("38.2p", "15.1p")
        assert (tariff["Price now"], tariff["Standing charge"]) == ("38.2p per kWh", "53.35p a day")
        assert any(
            "Every day" in row and "00:30 Rate 2\n07:30 Rate 1" in row for row in tariff.values()
        )
        assert payment["Balance"] == "£19.618"  # a kWh at 38.2p
        assert payment["Disablement threshold"] == "-£5.00"
        assert payment["Emergency credit left"] == "£10.00"
        assert payment["Time debt 1"] == "£50.00 | £0.50 a day"
        assert payment["Payment debt"] == "£20.00 | 25% of a top-up, up to £7.00 a week"
        assert shown["Registers"]["Active import"] == shown["Registers"]["Rate 1"] == "1.000 kWh"
        await home.load("esme", 0, export_watts=500)
        await home.advance(3600)
        assert (await sheet(client, "esme"))["Registers"]["Active export"] == "0.500 kWh"
        assert shown["Clock"]["Offset from UTC"] == "-7 s"
        assert "0x8F74 tamper, meter cover" in shown["Logs"].values()
        assert shown["Credentials"]["Supplier, signing"].startswith("supplier | ")
        assert any(name.startswith("ECS01a ") for name in shown["Credentials"])
        version = (await home.request("11.2", "esme")).values["firmware_version"]
        assert shown["Firmware"]["Running version"] == version
        waiting = {what.split()[0]: rest for what, rest in shown["Waiting"].items()}
        assert waiting["4.1.1"] == "Held by the DCC | 2024-01-12 00:00:00 UTC"
        assert waiting["ECS01b"] == "Future-dated, on the device | 2024-02-01 00:00:00 UTC"


async def test_a_gas_meter_shows_blocks_an_amount_due_and_what_waits_for_its_wake():
    async with console() as (client, home):
        await home.load("gsme", 1000)
        blocks = {"blocks": [["10p", "5p"]], "thresholds": [["2kWh"]], "standing_charge": "0p"}
        await home.request("1.1.1", "gsme", wake=True, **blocks)
        await home.advance(3600)
        await home.request("3.1", "gsme", message="Hello", wait=False)
        shown = await sheet(client, "gsme")
        assert shown["Tariff"]["Band 1, block 1: up to 2.000 kWh"] == "10p"
        assert shown["Tariff"]["Band 1, block 2: all the rest"] == "5p"
        assert shown["Registers"]["Consumption"] == "1.000 m³"
        assert {"Band 1, block 1", "Band 1, block 2"} < shown["Registers"].keys()
        # A cubic metre is about 11 kWh: 2 at 10p, and 9 at 5p.
        assert float(shown["Payment and balance"]["Amount due"][1:]) == pytest.approx(
            0.65, abs=0.03
        )
        assert shown["Waiting"]["Its next wake"] == "On the device | 2024-01-10 13:30:00 UTC"
        assert shown["Waiting"]["1 command"] == "Held by the hub | At its next wake"
        assert any(what.startswith("GCS07") for what in shown["Waiting"])


async def test_firmware_and_a_change_of_supplier_are_shown_while_they_wait():
    certified = 'dcc.certified_products = [{type = "esme", firmware = "00030000"}]'
    async with console(certified) as (client, home):
        await home.request("11.1", "esme", version="00030000")
        await home.advance(600)
        await client.act("change_supplier", meter="esme", to="second_supplier", time="now+2d")
        shown = await sheet(client, "esme")
        assert shown["Firmware"]["Version to be activated"] == "00030000"
        assert shown["Waiting"]["Firmware 00030000"] == "On the device | At its activation"
        for what in ("New credentials", "second_supplier becomes the supplier"):
            assert shown["Waiting"][what].endswith("2024-01-12 12:10:00 UTC")


async def test_a_keypad_says_what_the_meter_made_of_an_entry():
    async with console() as (client, home):
        code = await buy(client, "esme", 500)
        for device in ("esme", "ppmid"):
            assert (await enter(client, device, code))[
                "said"
            ] == "Refused: the meter is in credit mode."
        assert (await enter(client, "esme", "123"))["said"] == "Refused: it has 20 digits."
        await home.request("1.6", "esme", mode="prepayment", disablement_threshold="£1")
        assert (await push(client, "esme", "enable_supply"))["outcome"] == "refused"
        code = await buy(client, "esme", 500)
        taken = await enter(client, "ppmid", code)
        assert taken["said"].endswith("The balance is £5.00, and the supply is armed.")
        assert (await enter(client, "esme", code))["said"] == "Refused: the UTRN has been used."
        assert (await push(client, "ppmid", "enable_supply"))["said"] == "The supply is enabled."
        assert "not available" in (await push(client, "esme", "emergency_credit"))["said"]
        await home.request(
            "2.1", "esme", emergency_credit_limit="£8", emergency_credit_threshold="£6"
        )
        assert "with £8.00 left" in (await push(client, "esme", "emergency_credit"))["said"]
        await push(client, "esme", "set_privacy_pin")
        assert "privacy PIN" in (await enter(client, "esme", code))["said"]

        await home.request("1.6", "gsme", mode="prepayment", wake=True)
        asleep = await enter(client, "ppmid", await buy(client, "gsme", 250), meter="gsme")
        assert asleep["outcome"] == "waiting"
        assert "sleeps until 2024-01-10 12:30:00" in asleep["said"]
        assert "The balance is £2.50" in (await push(client, "gsme", "check_commands"))["said"]


@pytest.mark.parametrize("stage", ["boxed", "commissioned"])
async def test_every_device_is_listed_and_has_a_sheet(stage):
    async with console(FURTHER, stage) as (client, home):
        listed = {each["name"]: each for each in (await client.get("devices"))["devices"]}
        assert listed.keys() == home.roster.devices.keys()
        assert [listed[name]["where"] for name in ("esme", "hub2_gpf")] == ["fitted", "spare"]
        left = {name for name, its in listed.items() if its["to_commission"]}
        fitted = listed.keys() - {"hht", "esme2", "hub2", "hub2_gpf"}
        assert left == (fitted if stage == "boxed" else set())
        shown = {name: await sheet(client, name) for name in (*listed, "dcc", "wan")}
        assert "Second element's tariff" in shown["esme"]
        identity = shown["esme2"]["Identity"]
        assert identity["Install code"] == (await home.inspect("esme2"))["install_code"]
        assert home.roster.points["esme"] in shown["esme"]["Identity"].values()
        assert "nothing" in (await client.get("device/nothing"))["error"]


@pytest.mark.slow
async def test_work_on_devices_is_recorded_as_a_scenario_that_passes():
    async with console(FURTHER, "boxed") as (client, _):
        await client.act("commission")
        await client.control("snapshot", name="new")
        await client.control("load", device="gsme", csv="time,l/h\n00:00,300\n12:00,100\n")
        for meter in ("esme", "gsme"):
            order = {"service": "1.6", "device": meter, "fields": {"mode": "prepayment"}}
            await client.act("request", request=order)
            code = await buy(client, meter, 500)
            assert (await enter(client, "ppmid", code, meter=meter))["outcome"] != "refused"
            await enter(client, meter, code)
        await client.act("advance", seconds="1h")
        await client.act("request", request={"service": "4.18", "device": "gsme"})
        await client.control("restore", name="new")
        await client.control("fit", device="hub2", replaces="hub")
        await client.act("commission")
        await client.control("fault", link="wan", kind="delay", seconds="2m", probability=1)
        await client.control("clear_faults")
        assert not any(each["to_commission"] for each in (await client.get("devices"))["devices"])
        tried = await client.post("recording-check", {})
        assert tried["passed"], tried["report"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
async def test_a_profile_is_decoded_as_it_was_saved(encoding):
    text = "time,m³\r\n00:00,1\r\n"
    file = {"name": "gas.csv", "octets": base64.b64encode(text.encode(encoding)).decode()}
    call = Call(None, "", {}, json.dumps(file).encode())
    assert await profiles.text(call) == {"text": text}


async def test_a_screen_names_the_alerts_that_it_shows():
    async with served() as (url, home), client_of(url) as client:
        await home.request("1.6", "esme", mode="prepayment")
        await home.request("2.1", "esme", low_credit_threshold="£5")
        await home.request("2.2", "esme", amount="£10")
        await home.request("1.5", "esme", adjust="-£8", mode="prepayment")
        shown = (await client.get("state"))["devices"]["ihd"]["display"]["electricity"]["alerts"]
        assert "0x810D low credit" in shown
