"""The console's routes on a fleet."""

import asyncio

import pytest

from smetsim.console.calls import Call
from smetsim.console.fleet import answers, watching
from smetsim.console.fleet.finding import home_meant
from smetsim.console.fleet.traffic import MAX_RATE_SECONDS, Traffic
from smetsim.home.blueprint import draw_up
from smetsim.hosts.fleet.creation import create_fleet
from smetsim.hosts.fleet.plan import FleetFolder, Plan, Shape
from smetsim.hosts.options import Options
from smetsim_core import topics
from smetsim_core.errors import InputError
from tests.console.fleet_serving import NEW, served_fleet
from tests.console.serving import client_of, served
from tests.support.homes import START

OLD = "0002012F"


async def on_fleet(client, action, **arguments):
    answer = await client.post("fleet-act", {"action": action, **arguments})
    return answer.get("said") or answer["error"]


def test_a_home_is_found_by_any_of_its_numbers_however_they_are_written():
    plan = Plan(Shape(1_000_000, 1, 0, 1, 0, START.isoformat(), "commissioned"), draw_up(None))
    for typed in (
        *("00db1234581990a0", "00-DB-12-34-58-19-90-A1", " 00:db:12:34:58:19:90:a2\n"),
        *("0x00DB1234581990A4", "00 DB 12 34 58 19 90 A0", "417", "Home 417", "#417"),
        *("1312345678528", "13 1234 5678 528", "S 01 801 100 13 1234 5678 528"),
        *("1234568307", "MPRN: 12345 68307", "13\u00a01234\u00a05678\u00a0528"),
    ):
        assert home_meant(plan, typed) == 417, typed
    assert home_meant(plan, "999,999") == 999_999
    for typed, words in (
        ("1000000", "0 to 999999"),
        ("00db1234581990ff", "has the device 00db1234581990ff"),
        ("9912345678528", "has the MPAN or MPRN 9912345678528"),
        *((typed, "give a device ID") for typed in ("", "esme", "-1", "4.5", "9" * 5_000, "²")),
    ):
        with pytest.raises(InputError, match=words):
            home_meant(plan, typed)


def test_rates_go_by_whole_seconds_and_old_ones_are_dropped():
    now = 1_000.5
    traffic = Traffic(lambda: now)
    for node, event in (("dcc", "command"), ("dcc", "command"), ("dcc", "alert"), ("esme", "sync")):
        traffic.count(topics.event(node, event), b"never read")
    now += 1
    for node, event in (("dcc", "response"), ("dcc", "error"), ("gsme", "refused")):
        traffic.count(topics.event(node, event), b"never read")
    now += 1
    latest = {kind: counts[-2:] for kind, counts in traffic.rates().items()}
    assert latest == {"commands": [2, 0], "responses": [0, 1], "refusals": [0, 2], "alerts": [0, 0]}
    now += MAX_RATE_SECONDS
    assert not any(map(any, traffic.rates().values()))
    assert traffic.totals == {"commands": 2, "responses": 1, "refusals": 2, "alerts": 0}


async def test_another_shards_home_is_not_opened_and_its_shard_is_named(tmp_path):
    folder = FleetFolder(tmp_path)
    folder.running.mkdir()
    create_fleet(folder, Options(tmp_path, None), {"homes": 10, "shard": 0, "shards": 4})
    fleet = watching.WatchedFleet(folder, None, None, manual=True)
    assert await answers.find(Call(None, "", {"q": "1312345678119"}, b"", fleet)) == {"home": 8}
    with pytest.raises(InputError, match="home 6 is in shard 2/4, and this is shard 0/4"):
        await answers.find(Call(None, "", {"q": "1312345678117"}, b"", fleet))


async def test_a_single_home_has_no_fleet():
    async with served() as (url, _), client_of(url) as client:
        assert (await client.get("state"))["fleet"] is None
        assert "single home" in (await client.get("fleet-census"))["error"]


async def test_an_action_is_for_the_home_on_show_and_a_regions_is_not_recorded(tmp_path):
    async with served_fleet(tmp_path, 4) as (url, fleet), client_of(f"{url}home/2/") as client:
        about = (await client.get("state"))["fleet"]
        assert (about["homes"], about["home"], about["regions"]) == (4, 2, ["north", "south"])
        said = await on_fleet(client, "power", on=False, region="south")
        assert said == "Cut the power in 2 homes."
        assert "after the last" in await on_fleet(client, "power", on=False, first=3, last=2)
        assert "none of those" in await on_fleet(client, "power", on=False, last=0, region="south")
        assert "0 to 3" in await on_fleet(client, "power", on=False, last=4)
        assert not (fleet.folder.recordings / "2.jsonl").exists()

        await client.act("request", request={"service": "4.1.1", "device": "esme"})
        assert [any(its.values()) for its in fleet.facts("dcc", "counters")] == [0, 0, 1, 0]
        await client.act("power", on=False)
        await client.control("network_time", error_seconds=5)
        await client.act("advance", seconds="4m")
        assert fleet.facts("esme", "powered") == [True, False, False, False]
        assert fleet.facts("wan", "network_time_error_seconds") == [0, 0, 5, 0]
        assert set(fleet.facts("wan", "now")) == {"2024-01-10T12:04:00+00:00"}

        traffic = await client.get("fleet-traffic")
        assert (traffic["totals"]["commands"], traffic["totals"]["responses"]) == (1, 1)
        outages = next(its for its in traffic["codes"] if its["code"] == "AD1")
        assert (sorted(outages["homes"]), "no power" in outages["name"]) == ([1, 2, 3], True)
        assert traffic["latest"][0]["device"] == "chf"
        assert {event.get("home") for event in (await client.get("events"))["events"]} == {2}
        assert fleet.connections == 1


async def test_a_home_that_makes_room_finishes_its_action_and_leaves_no_connection(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(watching, "MAX_WATCHED", 1)
    async with (
        served_fleet(tmp_path, 2) as (url, fleet),
        client_of(url) as first,
        client_of(f"{url}home/1/") as second,
    ):
        await first.act("set_clock", device="gsme", tolerance=10)
        assert fleet.connections == 2  # it waits for the gas meter
        advance = asyncio.create_task(first.act("advance", seconds="3000d"))
        while not (await first.get("work"))["progress"]:
            assert not advance.done()
        assert (await second.get("work"))["progress"] is None
        assert (await first.post("stop", {}))["stopping"]
        assert (await advance)["said"].startswith("Stopped at")

        await first.act("set_clock", device="gsme", tolerance=10)
        assert fleet.connections == 2
        await second.get("state")
        assert fleet.connections == 1


@pytest.mark.slow
@pytest.mark.parametrize("device", ["esme", "gsme", "hub", "ppmid"])
async def test_a_campaign_is_run_in_one_region(tmp_path, device):
    async with served_fleet(tmp_path, 4) as (url, fleet), client_of(url) as client:
        image = {"device": device, "version": NEW}
        assert "E110" in await on_fleet(client, "send_image", device=device, version="00090000")
        assert "for 2 devices." in await on_fleet(client, "send_image", region="south", **image)
        again = await on_fleet(client, "send_image", first=3, **image)
        assert "for 0 devices. It passed over 1 with an image" in again
        await client.act("advance", seconds="1d")
        sent = 0 if device == "ppmid" else 2  # a PPMID activates an image by itself
        said = await on_fleet(client, "activate", **image)
        assert said == f"Sent 11.3 to {sent} devices. {4 - sent} did not hold that image."
        await client.act("advance", seconds="1h")
        assert fleet.facts(device, "firmware_version") == [OLD, NEW, OLD, NEW]
        counted = (await client.get("fleet-census"))["devices"]
        upgrade = counted["CHF" if device == "hub" else device.upper()]["upgrade"]
        assert upgrade == {f"{NEW} active": {"count": 2, "homes": [1, 3]}}
