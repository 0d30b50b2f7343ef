"""Time Management 5.2 and 6.1.2."""

from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from smetsim.gbcs import ECS17B
from smetsim_core.utc import SECOND
from smetsim_wan.admission import Admission
from tests.support.homes import (
    DAY,
    HOUR,
    NO_TIME,
    START,
    codes,
    events,
    fact,
    make_home,
    since_2000,
    status,
)


async def test_wrong_network_time_reaches_the_hub_and_fails_set_clock(home):
    await home.control("network_time", error_seconds=120)
    assert await fact(home, "chf", "shared_time") == since_2000(START) + 120
    assert (await home.supplier.set_clock("esme", 30)).result.status.value == "unreliable"


async def test_the_dcc_detects_and_corrects_network_time():
    home = make_home("wan.network_time_error_seconds = -45")
    await home.advance(HOUR - 1)
    assert await fact(home, "wan", "network_time_error_seconds") == -45
    await home.advance(1)
    assert await fact(home, "chf", "shared_time") == since_2000(START) + HOUR
    await home.control("network_time", error_seconds=11)
    assert [event["error_seconds"] for event in events(home, "network_time_wrong")] == [11]


async def test_an_error_that_is_not_material_is_left(home):
    await home.control("network_time", error_seconds=10)
    await home.advance(2 * DAY)
    assert await fact(home, "wan", "network_time_error_seconds") == 10


async def test_meters_notice_network_time_that_stays_wrong():
    home = make_home("dcc.network_time_correction_seconds = 200_000")
    await home.control("network_time", error_seconds=60)
    await home.advance(DAY)
    assert codes(home.supplier) == [0x8F0C, 0x8F0C]


async def test_a_command_waits_out_a_short_outage(home):
    await home.wan(up=False)
    exchange = await home.supplier.command(ECS17B, "esme")
    await home.advance(HOUR - 1)
    assert not exchange.done
    await home.wan(up=True)
    assert exchange.response


@pytest.mark.parametrize(("ahead", "wait"), [(49, 0), (50, 1), (30_000, 600)])
async def test_hubs_rejoin_at_a_limited_rate_after_a_mass_power_cut(ahead, wait):
    home = make_home("wan.rejoins_per_second = 50")
    await home.control("area_power", on=False)
    await home.advance(HOUR)
    await home.control("area_power", on=True, hubs_ahead=ahead)
    assert await status(home, "esme") == ("invalid" if wait else "unreliable")
    if wait:
        await home.advance(wait - 0.5)
        assert await fact(home, "chf", "shared_time") == NO_TIME
        await home.advance(0.5)
    assert await fact(home, "chf", "shared_time") == since_2000(START) + HOUR + wait
    assert await status(home, "gsme") == "reliable"


@given(st.integers(1, 20), st.integers(1, 200))
def test_admission_is_in_order_and_never_over_its_rate(rate, hubs):
    admission = Admission(rate)
    times = [admission.admit(100 * SECOND) for _ in range(hubs)]
    assert times == sorted(times)
    assert max(Counter(times).values()) == min(rate, hubs)
    assert times[-1] == Admission(rate).admit(100 * SECOND, hubs)
