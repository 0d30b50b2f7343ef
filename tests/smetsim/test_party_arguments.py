"""What people pass to a harness in place of what it was written for."""

from datetime import datetime, timedelta

import pytest

from smetsim import InputError, TimeStatus, gbcs, services
from tests.support.homes import GPF, START, clock_error, make_home


async def test_a_length_of_time_may_be_a_timedelta(home):
    await home.skew("esme", timedelta(minutes=-2))
    assert await clock_error(home, "esme") == -120
    await home.fault("wan", "delay", direction="down", seconds=timedelta(minutes=5))
    exchange = await home.supplier.set_clock("esme", timedelta(minutes=5))
    await home.advance(timedelta(minutes=5))
    assert exchange.result == gbcs.ClockReport(START + timedelta(minutes=5), TimeStatus.RELIABLE)


async def test_a_time_with_no_zone_is_utc(home):
    await home.advance(7_200)
    between = gbcs.ReadLog(*map(datetime.fromisoformat, ("2024-01-10 12:30", "2024-01-10 13:00")))
    entries = (await home.supplier.command(gbcs.ECS22B, "esme", between)).result.entries
    assert [entry.time - START for entry in entries] == [timedelta(minutes=n) for n in (30, 60)]


async def test_a_service_request_takes_any_name_that_a_control_request_does():
    notify = services.PreNotify(device="Hub", gpf="GPF", product=services.Product("chf"))
    assert (await make_home(stage="boxed").supplier.ask(notify))["devices"][0]["gpf"] == GPF


@pytest.mark.parametrize(
    ("method", "arguments", "cause"),
    [
        ("command", ("ECS17b", "esme"), "such as gbcs.ECS17B"),
        ("command", (gbcs.ECS70, "esme"), "ECS70 needs a SetClock, with start, end"),
        ("command", (gbcs.ECS10, "esme", "hello"), "ECS10 takes a Text, not a str"),
        ("ask", (services.ReadMpxn(target="esme"),), "use perform"),
        ("perform", (services.ReadInventory(device="esme"),), "use ask"),
        ("ask", (services.ReadInventory(device="esmee"),), "did you mean 'esme'"),
    ],
)
async def test_a_wrong_call_is_named_and_sends_nothing(home, method, arguments, cause):
    home.events.clear()
    with pytest.raises(InputError, match=cause):
        await getattr(home.supplier, method)(*arguments)
    assert not home.events
