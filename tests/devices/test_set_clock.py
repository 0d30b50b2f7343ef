"""Time Management 6.2.3."""

from dataclasses import replace

import pytest

from smetsim import TimeStatus
from smetsim.gbcs import ECS17B, ECS70, ClockReport, Message, SetClock
from smetsim.harness.credentials import Credentials
from smetsim_core.gbcs import protection
from smetsim_core.kernel.han_frames import HubTime, TimeRequest, Tunnelled
from tests.support.homes import (
    ACB,
    DAY,
    ESME,
    START,
    SUPPLIER,
    clock_error,
    codes,
    later,
    logged,
    make_home,
    power_cycle,
    result,
    status,
)
from tests.support.nodes import Bench, only

METERS = pytest.mark.parametrize("meter", ["esme", "gsme"])


@METERS
async def test_within_the_window_a_meter_takes_the_hubs_time_and_is_reliable(home, meter):
    await power_cycle(home, meter)
    await home.skew(meter, -5000)
    await home.skew("chf", 7)
    report = await result(home, home.supplier.set_clock(meter, 30))
    assert report == ClockReport(later(7), TimeStatus.RELIABLE)
    assert await clock_error(home, meter) == 7
    assert codes(home.supplier) == []


@METERS
@pytest.mark.parametrize(
    ("hub_ahead", "outcome"),
    [(-1, "unreliable"), (0, "reliable"), (30, "reliable"), (31, "unreliable")],
)
async def test_the_window_includes_both_ends(home, meter, hub_ahead, outcome):
    await home.skew("chf", hub_ahead)
    assert (await result(home, home.supplier.set_clock(meter, 30))).status.value == outcome


@METERS
async def test_outside_the_window_the_time_stays_and_is_unreliable(home, meter):
    await home.skew(meter, 3)
    report = await result(home, home.supplier.set_clock(meter, 30, current_time=later(60)))
    assert report == ClockReport(later(3), TimeStatus.UNRELIABLE)
    assert codes(home.supplier) == [0x81C6]
    assert await logged(home, meter, "event_log") == [0x81C6, 0x8155]


@METERS
@pytest.mark.parametrize(
    ("before", "after"),
    [("reliable", "unreliable"), ("unreliable", "unreliable"), ("invalid", "invalid")],
)
async def test_with_no_hub_time_only_a_reliable_meter_changes(meter, before, after):
    """The command has crossed the WAN, and waits in the hub while its hold-over runs out."""
    home = make_home("hub.holdover_seconds = 60")
    if before == "unreliable":
        await power_cycle(home, meter)
    await home.han(meter, up=False)
    if before == "invalid":
        await power_cycle(home, meter)
    exchange = await home.supplier.set_clock(meter, DAY)
    await home.wan(up=False)
    await home.advance(60)
    assert await status(home, meter) == before
    error = await clock_error(home, meter)
    await home.han(meter, up=True)
    await home.wake()
    await home.wan(up=True)
    assert exchange.result.status.value == after
    assert await clock_error(home, meter) == error


def test_a_meter_asks_the_hub_and_gives_up_when_it_does_not_answer():
    bench = Bench("esme")
    supplier, acb = (Credentials(party, bench.plan.smki.keys) for party in (SUPPLIER, ACB))

    def tunnelled(command):
        return Tunnelled(protection.with_mac(command, acb.secret_with(ESME)).encode())

    command = supplier.sign(ECS70.pre_command(SetClock.within(START, 60), SUPPLIER, ESME, 1))
    assert only(bench.give(tunnelled(command)), TimeRequest)
    read = ECS17B.pre_command(ECS17B.payload.request(), SUPPLIER, ESME, 2)
    assert bench.give(tunnelled(replace(read, signature=b""))) == []
    first, second = (Message.decode(f.message) for f in bench.wait(5) if isinstance(f, Tunnelled))
    assert supplier.read_response(first) == ClockReport(later(5), TimeStatus.UNRELIABLE)
    assert second.counter == 2
    bench.give(HubTime(bench.context.now))
    assert bench.facts()["time_status"] == "unreliable"


@pytest.mark.parametrize(("tolerance", "outcome"), [(19, "unreliable"), (20, "reliable")])
async def test_the_tolerance_must_cover_the_wans_latency(tolerance, outcome):
    home = make_home("wan.latency_seconds = 20")
    exchange = await home.supplier.set_clock("esme", tolerance)
    await home.advance(39)
    assert not exchange.done
    await home.advance(1)
    assert (exchange.result.time, exchange.result.status.value) == (later(20), outcome)
