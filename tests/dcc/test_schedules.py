"""Install and Commission 45."""

from datetime import date, time

import pytest

from smetsim import CommandFailedError, DccError
from smetsim import gbcs as g
from smetsim import services as sr
from tests.support.billing import steady_home
from tests.support.homes import ACB, DAY, events, make_home, result
from tests.support.installing import MPAN
from tests.support.power import POLYPHASE, operator


def schedule(**changes):
    terms = {
        "target": "esme",
        "read": "4.8.1",
        "frequency": "daily",
        "start_date": date(2024, 1, 11),
    }
    return sr.CreateSchedule(**terms | changes)


def runs(home):
    return [event["time"][5:16] for event in events(home, "command")]


@pytest.mark.parametrize("device", ["esme", "gpf"])
async def test_the_dcc_reads_yesterday_each_day_for_the_party_alone_to_decrypt(device):
    home = await steady_home("esme")
    terms = schedule(target=device, end_date=date(2024, 1, 12), at=time(2), start_time=time(0, 30))
    number = (await home.supplier.ask(terms))["schedule"]
    await home.advance(5 * DAY)
    assert runs(home) == ["01-11T02:00", "01-12T02:00"]
    for exchange in (exchanges := home.supplier.scheduled(number)):
        assert (exchange.command.originator, exchange.response.supplementary.party) == (
            ACB,
            home.supplier.id,
        )
        values = (
            [e.value for e in exchange.result.entries]
            if device == "esme"
            else exchange.result.values
        )
        assert list(values) == [500 if device == "esme" else 50] * 48
    assert len(exchanges) == 2


async def test_schedules_are_read_and_deleted_only_by_their_owner(home):
    made = await home.supplier.ask(schedule(frequency="monthly", start_date=date(2023, 12, 31)))
    [listed] = (await home.supplier.ask(sr.ReadSchedules(device="esme")))["schedules"]
    assert (listed["schedule"], listed["next_run"]) == (
        made["schedule"],
        "2024-01-31T00:01:00+00:00",
    )
    with pytest.raises(DccError, match="no such schedule"):
        await operator(home).ask(sr.DeleteSchedules(schedule=made["schedule"]))
    await home.advance(55 * DAY)
    await home.supplier.ask(sr.DeleteSchedules(schedule=made["schedule"]))
    await home.advance(31 * DAY)
    assert runs(home) == ["01-31T00:01", "02-29T00:01"]


@pytest.mark.parametrize(
    ("party", "changes", "code"),
    [
        ("supplier", {"read": "6.11"}, "E49"),
        ("supplier", {"end_date": date(2024, 1, 1)}, "E49"),
        ("supplier", {"start_day": 0, "end_day": -1}, "E49"),
        ("supplier", {"read": "4.2", "target": "gsme"}, "E11"),
        ("second_supplier", {}, "E4"),
        ("network_operator", {"read": "4.6.1"}, "E2"),
    ],
)
async def test_a_schedule_that_could_not_run_is_refused(home, party, changes, code):
    with pytest.raises(DccError) as refused:
        await home.party(party).ask(schedule(**changes))
    assert refused.value.code == code


async def test_a_schedule_ends_when_its_owner_is_no_longer_registered(home):
    await home.supplier.ask(schedule())
    await home.control("register", mpxn=MPAN, supplier="second_supplier")
    await home.advance(3 * DAY)
    assert (runs(home), [alert["code"] for alert in home.supplier.dcc_alerts]) == ([], ["N17"])


async def test_a_party_that_the_meter_does_not_know_reads_with_its_certificate():
    home = await steady_home("esme")
    await home.advance(DAY)
    await home.control("register", mpxn=MPAN, supplier="second_supplier")
    gaining = home.party("second_supplier")
    with pytest.raises(CommandFailedError):
        await result(home, gaining.perform(sr.ReadDailyLog(target="esme")))
    request = sr.ReadDailyLog(target="esme", certificate=home.certificate(gaining.id, "ka"))
    exchange = await gaining.perform(request)
    assert exchange.response.supplementary.originator_counter is not None
    assert [reading.total for reading in exchange.result.readings] == [24_000]


@pytest.mark.parametrize(("toml", "case"), [("", g.ECS23), (POLYPHASE, g.ECS23B)])
async def test_the_inventorys_variant_chooses_the_use_case(toml, case):
    home = make_home(toml)
    assert (
        await operator(home).perform(sr.ReadNetworkData(target="esme"))
    ).response.code == case.code


async def test_the_end_date_is_in_the_same_zone_as_the_start_date(home):
    day, at = date(2024, 1, 12), time.fromisoformat("00:30+01:00")
    await home.supplier.ask(schedule(start_date=day, end_date=day, at=at))
    await home.advance(4 * DAY)
    assert runs(home) == ["01-11T23:30"]
