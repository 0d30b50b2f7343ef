"""Time Management 6.2.4 and 6.2.5."""

import pytest

from smetsim.gbcs import ECS17B, GCS13A
from tests.support.homes import (
    DAY,
    HOUR,
    MINUTE,
    answered,
    clock_error,
    codes,
    events,
    later,
    logged,
    make_home,
    power_cycle,
    status,
)

pytestmark = pytest.mark.parametrize("meter", ["esme", "gsme"])


@pytest.mark.parametrize("error", [-10, 4, 10])
async def test_up_to_10_s_is_corrected_once_a_day(home, meter, error):
    for _ in range(2):
        await home.skew(meter, error)
        await home.advance(DAY - 1)
        assert await clock_error(home, meter) == error
        await home.advance(1)
        assert await clock_error(home, meter) == 0
    assert (await status(home, meter), codes(home.supplier)) == ("reliable", [])


@pytest.mark.parametrize("error", [-11, 10.5, 3600])
async def test_more_than_10_s_is_refused_and_alerts(home, meter, error):
    await home.skew(meter, error)
    await home.advance(DAY)
    assert (await clock_error(home, meter), await status(home, meter)) == (error, "unreliable")
    assert codes(home.supplier) == await logged(home, meter, "security_log") == [0x8F0C]


async def test_the_alert_comes_only_on_a_change_of_status(home, meter):
    await home.drift(meter, 200)
    await home.advance(5 * DAY)
    assert codes(home.supplier) == [0x8F0C]
    await answered(home, home.supplier.set_clock(meter, 30))
    await home.advance(5 * DAY)
    assert codes(home.supplier) == [0x8F0C, 0x8F0C]


async def test_a_small_drift_stays_within_10_s_for_a_month(meter):
    home = make_home(f"{meter}.drift_ppm = 100")
    await home.advance(31 * DAY - 1)
    assert await clock_error(home, meter) == pytest.approx(8.64, abs=0.001)
    assert len(events(home, "sync", node=meter, outcome="adjusted")) == 30
    assert await status(home, meter) == "reliable"


async def test_only_set_clock_gives_reliable(home, meter):
    await power_cycle(home, meter)
    await home.skew(meter, 5)
    await home.advance(3 * DAY)
    assert (await clock_error(home, meter), await status(home, meter)) == (0, "unreliable")


@pytest.mark.parametrize("fault", ["no_time", "no_answer"])
async def test_after_three_retries_a_meter_is_unreliable(meter, fault):
    home = make_home("hub.holdover_seconds = 0")
    await home.skew(meter, 2)
    await (home.wan(up=False) if fault == "no_time" else home.han(meter, up=False))
    await home.advance(DAY + 90 * MINUTE - 1)
    assert await status(home, meter) == "reliable"
    await home.advance(6)
    assert (await clock_error(home, meter), await status(home, meter)) == (2, "unreliable")
    outcomes = [event["outcome"] for event in events(home, "sync", node=meter)]
    assert outcomes == ["retrying", "retrying", "retrying", "no_time"]
    await home.wan(up=True)
    await home.han(meter, up=True)
    assert codes(home.supplier) == []


@pytest.mark.parametrize(("error", "left", "outcome"), [(5, 0, "reliable"), (50, 50, "unreliable")])
async def test_a_retry_that_gets_a_time_acts_on_it(meter, error, left, outcome):
    home = make_home("hub.holdover_seconds = 0")
    await home.skew(meter, error)
    await home.wan(up=False)
    await home.advance(DAY + 40 * MINUTE)
    await home.wan(up=True)
    await home.advance(DAY)
    assert (await clock_error(home, meter), await status(home, meter)) == (left, outcome)
    *_, success = events(home, "sync", node=meter)
    assert success["time"] == later(DAY + HOUR).isoformat()


@pytest.mark.parametrize(("wanted", "octet"), [("reliable", 0), ("unreliable", 2), ("invalid", 1)])
async def test_a_readings_timestamp_ends_in_the_time_status(home, meter, wanted, octet):
    await home.han(meter, up=wanted != "invalid")
    if wanted != "reliable":
        await power_cycle(home, meter)
        await home.advance(60)
        await home.han(meter, up=True)
    await home.skew(meter, 1234)
    case = ECS17B if meter == "esme" else GCS13A
    stamp = (await answered(home, home.supplier.command(case, meter))).response.date_time
    assert stamp.encode()[-1] == octet
    assert stamp.moment().isoformat() == (await home.inspect(meter))["time"]
