"""When a drifting hub stops sharing its time: at 10 s fast or 9 s slow (an assumption)."""

from datetime import UTC, datetime

import pytest

from tests.support.homes import HOUR, NO_TIME, events, fact, later, make_home, since_2000


async def shares(home):
    return await fact(home, "chf", "shared_time") != NO_TIME


async def stops_in(home, seconds):
    """It shares a time until then, and is traced as losing it then."""
    expected = (await home.now()).timestamp() + seconds
    await home.advance(seconds - 0.01)
    assert await shares(home)
    await home.advance(0.02)
    assert not await shares(home)
    [event] = events(home, "hub_time", accurate=False)
    assert datetime.fromisoformat(event["time"]).timestamp() == pytest.approx(expected, abs=0.001)


@pytest.mark.parametrize(("ppm", "seconds"), [(1_000, 10_000), (-1_000, 9_000), (400_000, 25)])
async def test_with_no_wan_drift_ends_the_time_at_its_limit(home, ppm, seconds):
    await home.wan(up=False)
    await home.drift("chf", ppm)
    await stops_in(home, seconds)


@pytest.mark.parametrize(("ppm", "seconds"), [(2_000, 3_500), (-2_000, 6_000)])
async def test_drift_adds_up_through_a_skew_and_a_change_of_rate(home, ppm, seconds):
    await home.wan(up=False)
    await home.drift("chf", 1_000)
    await home.advance(2_000)
    await home.skew("chf", 500)
    await home.advance(1_000)
    await home.drift("chf", ppm)  # it is 3 s fast, so 7 s or 12 s from a limit
    await stops_in(home, seconds)


async def test_network_time_clears_the_drift_so_far(home):
    await home.drift("chf", 1_000)
    await home.advance(3_000)
    await home.skew("chf", 1)
    await home.advance(600)
    await home.wan(up=False)
    await stops_in(home, 10_000)


@pytest.mark.parametrize("ppm", [9_000, -9_000, 500_000])
async def test_on_the_wan_a_fast_drift_never_costs_the_hub_its_time(home, ppm):
    await home.drift("chf", ppm)
    await home.advance(HOUR // 2)
    assert (await shares(home), events(home, "hub_time")) == (True, [])


async def test_a_second_skew_does_not_put_off_the_correction(home):
    for _ in range(2):
        await home.skew("chf", 100)
        await home.advance(HOUR // 2)
    assert await fact(home, "chf", "shared_time") == since_2000(later(HOUR))


async def test_losing_and_regaining_the_time_are_each_traced_once():
    home = make_home("hub.holdover_seconds = 100")
    for up in (False, True, False, True):
        await home.wan(up=up)
        await home.advance(0 if events(home, "hub_time") else 150)
    traced = [(event["time"], event["accurate"]) for event in events(home, "hub_time")]
    assert traced == [(later(100).isoformat(), False), (later(150).isoformat(), True)]


async def test_local_time_is_shared_in_whole_seconds():
    home = make_home(start="2024-07-01T00:00:00Z")
    await home.advance(0.5)
    local = await fact(home, "chf", "shared_local_time")
    assert (type(local), local) == (int, since_2000(datetime(2024, 7, 1, 1, tzinfo=UTC)))
