"""Install and Commission, section 10."""

from dataclasses import replace

import pytest

from smetsim import ControlError, DccError, gbcs
from smetsim import services as sr
from tests.support.homes import CHF, HOUR, START, codes, events, fact, power_cycle, status
from tests.support.installing import add, commission_device, installed


async def join(home):
    await home.control("hht_join", barcode=CHF)


async def deliver(home, octets):
    await home.control("hht_deliver", gbcs=octets.hex())


async def test_an_installer_picks_the_hub_from_a_scan():
    home = installed()
    [pan_id] = (await home.control("hht_scan"))["pan_ids"]
    assert not await fact(home, "hht", "han_attached")
    with pytest.raises(ControlError, match="no hub's beacon"):
        await home.control("hht_join", pan_id="11" * 8)
    await home.control("hht_join", pan_id=pan_id)
    assert (await fact(home, "chf", "device_log"))[home.roster.device("hht")]["attached"]


async def test_an_hht_finds_the_hub_by_its_barcode():
    home = installed()
    await home.party("acb").command(gbcs.CCS03, "chf", gbcs.RestoreLog(b"\x22" * 8, ()))
    with pytest.raises(ControlError, match="no hub's beacon"):
        await home.control("hht_join", barcode="22" * 8)
    await join(home)
    assert await fact(home, "hht", "han_attached")


async def test_inter_pan_is_open_for_an_hour_after_the_hub_powers_on(home):
    with pytest.raises(ControlError, match="only for an hour"):
        await join(home)
    await power_cycle(home, "chf")
    await home.advance(HOUR - 1)
    await join(home)
    await power_cycle(home, "hht", 1)
    assert home.roster.device("hht") not in await fact(home, "chf", "device_log")
    with pytest.raises(ControlError, match="only for an hour"):
        await join(home)
    await home.power("chf", on=False)
    assert (await home.control("hht_scan"))["pan_ids"] == []


async def test_an_hht_whose_key_establishment_fails_is_rejected():
    home = installed()
    await home.control("cbke", device="hht", fails=True)
    with pytest.raises(ControlError, match="key establishment failed"):
        await join(home)
    assert await fact(home, "chf", "device_log") == {}
    with pytest.raises(ControlError, match="not on the SMHAN"):
        await deliver(home, b"\xdd")


async def test_a_command_for_local_delivery_is_returned_and_works_with_no_wan():
    home = installed("wan.connected = false")
    exchange = await add(home, "esme", delivery="local")
    assert exchange.command.mac
    assert not events(home, "command")
    await join(home)
    await deliver(home, exchange.for_hht)
    assert await fact(home, "esme", "han_attached")
    carried = [gbcs.Message.decode(bytes.fromhex(m)) for m in await fact(home, "hht", "received")]
    assert [m.code for m in carried if m.kind is gbcs.Kind.RESPONSE] == [gbcs.CCS01.code]
    await home.wan(up=True)
    assert exchange.response
    assert await fact(home, "esme", "inventory_status") == "installed_not_commissioned"


async def test_commission_device_is_refused_but_synchronise_clock_is_allowed():
    home = installed()
    await join(home)
    await add(home, "esme")
    with pytest.raises(DccError, match=r"E12.*6\.11"):
        await commission_device(home, "esme", delivery="local")
    fields = {"target": "esme", "current_time": START, "tolerance": 30}
    reply = await home.supplier.request(sr.CommissionDevice(**fields))
    signed = home.supplier.sign(gbcs.Message.decode(bytes.fromhex(reply["gbcs"])))
    with pytest.raises(DccError, match="E12"):
        await home.supplier.request(sr.SignedPreCommand(gbcs=signed.encode(), delivery="local"))
    exchange = await home.supplier.perform(sr.SynchroniseClock(**fields, delivery="local"))
    assert await status(home, "esme") == "unreliable"
    await deliver(home, exchange.for_hht)
    assert exchange.result.status.value == "reliable"
    assert await fact(home, "esme", "inventory_status") == "installed_not_commissioned"


async def test_local_commands_need_the_same_protections():
    home = installed(
        'dcc.anomaly_thresholds = [{party = "supplier", use_case = "ECS70", limit = 1}]'
    )
    await join(home)
    await add(home, "esme")
    request = sr.SynchroniseClock(target="esme", current_time=START, tolerance=30, delivery="local")
    whole = gbcs.Message.decode((await home.supplier.perform(request)).for_hht)
    assert (await home.supplier.perform(request)).error.code == "anomaly"
    for message in (replace(whole, mac=None), whole, whole):
        await deliver(home, message.encode())
    assert codes(home.supplier)[2:] == [0x8F3D, 0x8F1E]
    with pytest.raises(ControlError, match="cannot route"):
        await deliver(home, b"junk")
