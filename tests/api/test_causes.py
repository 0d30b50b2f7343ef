"""NoResponseError says why, in this process and from a distance."""

import pytest

from smetsim import DccError, NoResponseError, connect, gbcs, services
from tests.support.homes import later, make_home


@pytest.fixture(params=["near", "distant"])
def any_home(request, home, distant):
    return home if request.param == "near" else distant[0]


def why(exchange):
    with pytest.raises(NoResponseError) as caught:
        _ = exchange.values if hasattr(exchange, "exchange") else exchange.result
    return caught.value


async def follows_the_home(home):
    await home.wan(up=False)
    exchange = await home.supplier.set_clock("gsme", "1h")
    assert why(exchange).cause == "wan_down"
    await home.wan(up=True)
    await home.advance("1m")
    error = why(exchange)
    assert error.cause == "asleep" and "the gas meter sleeps until" in str(error)
    assert error.until.isoformat() == (await home.inspect("gsme"))["next_wake"]
    await home.wake()
    assert exchange.result.status.value == "reliable"
    refused = why(await home.supplier.command(gbcs.ECS43, "esme", counter=0))
    assert (refused.cause, refused.alert) == ("refused", 0x8F1E)
    assert "esme refused the counter with 0x8F1E" in str(refused)
    assert (await home.supplier.wait_for_alert(0x8F1E, within=0)).name == "integrity check failed"


async def test_the_cause_follows_the_home(any_home):
    await follows_the_home(any_home)


@pytest.mark.slow
@pytest.mark.parametrize(("arguments", "number"), [((), 0), (("--homes", "3"), 2)])
async def test_the_cause_follows_a_running_home_and_a_fleet(up, tmp_path, arguments, number):
    up(*arguments)
    async with connect(tmp_path / "state", timeout="1m", home=number) as home:
        await follows_the_home(home)


@pytest.mark.parametrize(
    ("op", "arguments", "cause"),
    [
        ("power", {"device": "esme", "on": False}, "no_power"),
        ("han", {"device": "esme", "up": False}, "off_smhan"),
        ("remove", {"device": "esme"}, "not_at_premises"),
        ("fault", {"link": "wan", "kind": "drop", "count": 1}, "fault_lost"),
        ("fault", {"link": "han", "kind": "drop", "direction": "up"}, "fault_lost"),
        ("fault", {"link": "han", "kind": "delay", "seconds": "5m"}, "fault_holds"),
    ],
)
async def test_each_obstacle_is_named(any_home, op, arguments, cause):
    await any_home.control(op, **arguments)
    outcome = await any_home.request("4.1.1", "esme", wait=False)
    assert why(outcome).cause == cause
    with pytest.raises(NoResponseError) as caught:
        any_home.supplier.mmc(outcome.exchange)
    assert caught.value.cause == cause


async def test_an_obstacle_that_came_later_is_not_blamed(any_home):
    await any_home.fault("wan", "drop", count=1)
    dropped = await any_home.supplier.set_clock("gsme", 30)
    waiting = await any_home.supplier.set_clock("gsme", 30)
    await any_home.wan(up=False)
    assert (why(dropped).cause, why(waiting).cause) == ("fault_lost", "asleep")
    assert "sleeps until 12:30" in why(waiting).reason
    await any_home.reset()
    assert why(waiting).cause == "not_awaited"


async def test_the_dcc_holds_it_or_returns_it(any_home):
    held = await any_home.request("4.1.1", "esme", execution_time="now+1h", first_in_sequence=True)
    behind = await any_home.request("4.1.1", "esme", after=held)
    local = services.SynchroniseClock(
        target="esme", current_time=later(0), tolerance=30, delivery="local"
    )
    assert (why(held).cause, why(held).until) == ("held_by_dcc", later(3_600))
    assert why(behind).cause == "in_sequence" and held.id in why(behind).reason
    assert why(await any_home.supplier.perform(local)).cause == "local_delivery"


async def test_latency_and_a_queue_for_the_wan():
    home = make_home('wan.latency_seconds = "10s"')
    exchange = await home.supplier.set_clock("esme", 60)
    assert (why(exchange).cause, why(exchange).until) == ("in_transit", later(10))
    await home.advance(10)
    assert (why(exchange).cause, why(exchange).until) == ("in_transit", later(20))
    await home.control("area_power", on=False)
    await home.control("area_power", on=True, hubs_ahead=10_000)
    assert why(await home.supplier.set_clock("esme", 60)).cause == "hub_not_joined"


async def test_a_time_out_names_the_fault(any_home):
    await any_home.fault("wan", "drop", count=1)
    with pytest.raises(DccError, match=r"N13.*injected fault \(drop\)"):
        await any_home.request("4.1.1", "esme")


async def test_facts_are_taken_for_each_device_and_only_while_needed(distant):
    home, sent = distant

    def looks():
        count = sum(b"whereabouts" in payload for payload in sent)
        sent.clear()
        return count

    await home.supplier.set_clock("esme", 30)
    await home.advance(1)
    assert looks() == 0
    for _ in range(3):
        await home.supplier.set_clock("gsme", 30)
    looks()
    await home.supplier.set_clock("esme", 30)
    assert looks() == 0
    await home.advance(1)
    assert looks() == 1
    await home.wake()
    assert looks() == 0


async def test_a_resend_gets_the_response_and_the_lost_command_keeps_its_cause(any_home):
    await any_home.fault("wan", "drop", count=1)
    lost = await any_home.supplier.command(gbcs.ECS17B, "esme")
    assert (await any_home.supplier.send(lost.command)).result.active_wh == 0
    assert why(lost).cause == "fault_lost"
    assert "no response yet (fault_lost)" in repr(lost)


async def test_a_resend_of_a_command_that_ran_is_refused_and_not_blamed_on_the_fault(any_home):
    await any_home.fault("wan", "drop", direction="up", count=1)
    lost = await any_home.supplier.command(gbcs.ECS43, "esme")
    error = why(await any_home.supplier.send(lost.command))
    assert (error.cause, error.alert, why(lost).cause) == ("refused", 0x8F1E, "fault_lost")


async def test_a_command_that_a_restore_undid_does_not_take_a_later_one_s_response(any_home):
    await any_home.snapshot("before")
    await any_home.wan(up=False)
    undone = await any_home.supplier.command(gbcs.ECS17B, "esme", counter=5)
    await any_home.restore("before")
    assert (await any_home.supplier.command(gbcs.ECS17B, "esme", counter=5)).done
    assert why(undone).cause == "not_awaited"


async def test_a_remedy_names_what_would_really_help(home):
    asleep = await home.supplier.command(gbcs.GCS13A, "gsme")
    await home.wan(up=False)
    assert "sleeps until 12:30" in str(why(asleep)) and "the WAN is down" in str(why(asleep))
    await home.reset()
    await home.han("chf", up=False)
    assert "on the hub" in str(why(await home.supplier.command(gbcs.ECS17B, "esme")))
    await home.reset()
    await home.voltage("esme", 0)
    assert "voltage" in str(why(await home.supplier.command(gbcs.ECS17B, "esme")))
