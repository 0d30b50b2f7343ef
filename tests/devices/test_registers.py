from smetsim.gbcs import ECS17B, GCS13A
from tests.support.homes import HOUR, make_home, power_cycle, result


async def test_a_reading_follows_the_load_and_is_encrypted():
    home = make_home("[esme]\nimport_wh = 0x0BADCAFE\nload_watts = 7")
    first = await home.supplier.command(ECS17B, "esme")
    assert first.result.active_wh == 0x0BADCAFE
    assert bytes.fromhex("0badcafe") not in first.response.payload
    for _ in range(60):
        await home.advance(60)
        await power_cycle(home, "esme")
    await power_cycle(home, "esme", HOUR)
    reading = await home.party("network_operator").command(ECS17B, "esme")
    assert reading.result.active_wh == 0x0BADCAFE + 7


async def test_gas_is_read_in_thousandths_of_a_cubic_metre():
    home = make_home("gsme.flow_litres_per_hour = 250")
    await home.advance(10 * HOUR)
    reading = await result(home, home.supplier.command(GCS13A, "gsme"))
    assert reading.value * reading.multiplier / reading.divisor == 2.5
