"""Time Management 4.2.2 and 6.2.5."""

import pytest

from smetsim import ControlError
from smetsim.gbcs import GCS13A
from tests.support.homes import HOUR, MINUTE, events, fact, later, make_home


async def test_the_hub_holds_commands_until_the_radio_is_on(home):
    exchanges = [await home.supplier.command(GCS13A, "gsme") for _ in range(3)]
    await home.advance(30 * MINUTE - 1)
    assert not any(exchange.done for exchange in exchanges)
    await home.advance(1)
    assert [e["counter"] for e in events(home, "response")] == [1, 2, 3]


async def test_wake_turns_the_radio_on_once_and_leaves_its_schedule(home):
    await home.advance(10 * MINUTE)
    first = await home.supplier.set_clock("gsme", 30)
    await home.wake()
    assert first.result.status.value == "reliable"
    second = await home.supplier.set_clock("gsme", 31 * MINUTE)
    assert not second.done
    await home.advance(20 * MINUTE)
    assert second.result.time == later(30 * MINUTE)


@pytest.mark.parametrize(("tolerance", "successes"), [(30, 1), (31 * MINUTE, 60)])
async def test_30_s_usually_fails_and_31_minutes_works(home, tolerance, successes):
    outcomes = []
    for wait in range(0, 30 * MINUTE, 30):
        await home.advance(wait)
        exchange = await home.supplier.set_clock("gsme", tolerance)
        await home.advance(30 * MINUTE - wait)
        outcomes.append(exchange.result.status.value)
    assert outcomes.count("reliable") == successes


async def test_a_meter_with_no_power_does_not_wake(home):
    exchange = await home.supplier.command(GCS13A, "gsme")
    await home.power("gsme", on=False)
    with pytest.raises(ControlError, match="no power"):
        await home.wake()
    await home.advance(40 * MINUTE)
    assert not exchange.done
    assert await fact(home, "gsme", "next_wake") is None
    await home.power("gsme", on=True)
    assert exchange.done


async def test_the_gpf_answers_from_its_mirror_while_the_meter_sleeps():
    home = make_home("[gsme]\nconsumption_litres = 12000\nflow_litres_per_hour = 600")
    await home.skew("gsme", 5)
    await home.advance(HOUR + 20 * MINUTE)
    exchange = await home.party("network_operator").command(GCS13A, "gpf")
    assert exchange.result.value == 12600
    stamp = exchange.response.date_time
    assert (stamp.moment(), stamp.status) == (later(HOUR + 5), 0x04)
