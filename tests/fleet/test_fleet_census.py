"""The census, and power by region."""

import json

import pytest

from smetsim import connect
from smetsim.engine.census import MAX_SAMPLES
from smetsim.hosts.fleet import work
from tests.support.fleets import OneWorker
from tests.support.homes import make_home

NEW = "00030000"


def counts(result, kind, fact):
    return {value: its["count"] for value, its in result["devices"][kind].get(fact, {}).items()}


async def test_a_single_home_is_a_fleet_of_one_with_only_its_fitted_devices():
    home = make_home('wan.regions = ["north", "south"]')
    await home.remove("ihd")
    await home.control("area_power", on=False, region="south")
    await home.wan(up=False)
    heard, result = len(home.events), await home.control("census")
    assert (result["homes"], len(home.events)) == (1, heard)
    assert set(result["devices"]) == {"ESME", "GSME", "CHF", "GPF", "HCALCS", "PPMID"}
    assert result["regions"] == {"north": result["devices"]}
    assert result["devices"]["CHF"]["wan"] == {"off": {"count": 1, "homes": [0]}}
    for meter in ("esme", "gsme"):
        facts = await home.inspect(meter) | {"power": "on"}
        for fact in ("power", "inventory_status", "time_status", "supply", "payment_mode"):
            assert counts(result, meter.upper(), fact) == {facts[fact]: 1}


@pytest.mark.parametrize("gbcs", ["", 'hub.gbcs_version = "3.2"'], ids=["reporting", "silent"])
async def test_an_upgrade_is_followed_whether_or_not_the_hub_reports_on_it(gbcs):
    home = make_home(f'dcc.certified_products = [{{type = "esme", firmware = "{NEW}"}}]\n{gbcs}')

    async def stage():
        (value,) = counts(await home.control("census"), "ESME", "upgrade")
        return value.removeprefix(f"{NEW} ")

    for fails, end in ((True, "failed"), (False, "active")):
        await home.request("11.1", "esme", version=NEW)
        for seconds, expected in ((0, "on_the_wan"), (120, "at_the_hub"), (600, "verified")):
            await home.advance(seconds)
            assert await stage() == expected
        if fails:
            await home.control("fail_activation", device="esme")
        await home.request("11.3", "esme", check=False)
        assert await stage() == end


def test_a_census_writes_no_home_and_outlives_a_restart(tmp_path, monkeypatch):
    fleet = OneWorker(tmp_path, MAX_SAMPLES + 2)
    fleet.control(op="area_power", on=False, homes=[1, MAX_SAMPLES + 1])
    fleet.control(op="advance", seconds=60)

    def stored():
        tables = (fleet.store._db.execute(f"SELECT * FROM {t}") for t in ("home", "part", "timer"))
        return [rows.fetchall() for rows in tables], fleet.work.state.changed_at

    before = stored()
    monkeypatch.setattr(work, "_for_a_moment", lambda task: task())
    result = fleet.control(fleet.restart, op="census")["result"]
    assert stored() == before
    assert result["devices"]["ESME"]["power"] == {
        "on": {"count": 1, "homes": [0]},
        "off": {"count": MAX_SAMPLES + 1, "homes": list(range(1, MAX_SAMPLES + 1))},
    }
    one = fleet.control(op="census", home=3)["result"]
    assert (one["homes"], one["devices"]["CHF"]["wan"]) == (1, {"off": {"count": 1, "homes": [3]}})
    assert "colour" in fleet.control(op="census", colour="red")["error"]


def test_a_regions_hubs_queue_for_the_wan_behind_each_other_alone(tmp_path):
    home = tmp_path / "home.toml"
    home.write_text('[wan]\nrejoins_per_second = 1\nregions = ["north", "south", "south"]\n')
    fleet = OneWorker(tmp_path / "state", 6, home)
    assert (
        "only north, south" in fleet.control(op="area_power", on=False, region="central")["error"]
    )
    assert fleet.control(op="area_power", on=False, region="south")["result"]["homes"] == 4
    regions = fleet.control(op="census")["result"]["regions"]
    assert regions["north"]["ESME"]["power"] == {"on": {"count": 2, "homes": [0, 3]}}
    assert regions["south"]["ESME"]["power"] == {"off": {"count": 4, "homes": [1, 2, 4, 5]}}
    fleet.heard.clear()
    fleet.control(op="area_power", on=True, region="south")
    fleet.control(op="advance", seconds=600)
    events = [json.loads(body) for topic, body in fleet.heard if topic.endswith("/hub/wan")]
    joined = {event["home"]: int(event["time"][17:19]) for event in events}
    assert [joined[home] - joined[1] for home in (1, 2, 4, 5)] == [0, 1, 2, 3]


@pytest.mark.slow
async def test_a_home_of_processes_takes_a_census(up):
    async with connect(up().state) as home:
        await home.control("area_power", on=False)
        result = await home.control("census")
        assert (counts(result, "ESME", "power"), counts(result, "GSME", "power")) == (
            {"off": 1},
            {"on": 1},
        )
