from dataclasses import replace

import pytest

from smetsim import CommandFailedError, gbcs
from smetsim.gbcs import ReadLog, ReadZigbeeLog
from tests.support.homes import START, answered, later, logged, result

READ = {"esme": (gbcs.ECS35A, ReadLog), "gsme": (gbcs.CS10A, ReadZigbeeLog)}
METERS = pytest.mark.parametrize("meter", READ)


async def read_events(home, meter, *times):
    case, request = READ[meter]
    return (await result(home, home.supplier.command(case, meter, request(*times)))).entries


@METERS
async def test_set_clock_is_in_the_event_log(home, meter):
    exchange = await answered(home, home.supplier.set_clock(meter, 30))
    entries = [(e.time, e.code, e.information) for e in await read_events(home, meter)]
    assert entries == [(START, 0x8145, b""), (START, 0x8154, exchange.command.code.to_bytes(2))]


@METERS
async def test_a_date_range_includes_both_ends(home, meter):
    for _ in range(4):
        await answered(home, home.supplier.set_clock(meter, 30))
        await home.advance(10)
    times = {entry.time for entry in await read_events(home, meter, later(10), later(20))}
    assert times == {later(10), later(20)}
    assert await read_events(home, meter, later(11), later(19)) == ()


async def test_an_empty_zigbee_log_answers_not_found(home):
    response = (await answered(home, home.supplier.command(gbcs.CS10A, "gsme"))).response
    assert response.payload.hex() == "010901010709000508000b008b"


async def test_a_log_keeps_its_newest_100_entries(home):
    for _ in range(55):
        await home.advance(1)
        await home.supplier.set_clock("esme", 30)
    entries = await read_events(home, "esme")
    assert (len(entries), entries[0].time, entries[-1].time) == (100, later(6), later(55))


@pytest.mark.parametrize(("meter", "clear"), [("esme", gbcs.ECS15A), ("gsme", gbcs.CS11)])
async def test_clearing_the_event_log_is_noted_in_the_security_log(home, meter, clear):
    await answered(home, home.supplier.set_clock(meter, 30))
    await result(home, home.supplier.command(clear, meter))
    assert await read_events(home, meter) == ()
    assert await logged(home, meter, "security_log") == [0x8F52]


async def test_the_acb_reads_the_hubs_logs(home):
    acb = home.party("acb")
    await acb.send(replace(acb.build(gbcs.ECS35C, "chf", None, 1), signature=b"", mac=bytes(12)))
    assert [e.code for e in (await acb.command(gbcs.ECS35D, "chf")).result.entries] == [0x8F3D]
    assert (await acb.command(gbcs.ECS35C, "chf")).result.entries == ()


async def test_the_gpf_has_its_own_log_and_a_copy_of_the_gas_meters(home):
    await answered(home, home.supplier.set_clock("gsme", 30))
    proxy = ReadZigbeeLog(proxy=True)
    copy = (await home.supplier.command(gbcs.CS10A, "gpf", proxy)).result
    assert copy.entries == await read_events(home, "gsme") != ()
    assert (await home.supplier.command(gbcs.CS10A, "gpf")).result.entries == ()
    with pytest.raises(CommandFailedError):
        await result(home, home.supplier.command(gbcs.CS10A, "gsme", proxy))
