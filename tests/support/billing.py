"""Short ways to set a meter's tariff and prepayment, and to read what follows from them."""

from dataclasses import replace
from datetime import UTC, datetime, time

from smetsim import gbcs as g
from tests.support.homes import fact, make_home, result

POUND = 100_000
MIDNIGHT = datetime(2024, 1, 10, tzinfo=UTC)
METERS = ("esme", "gsme")
CASES = {
    "tariff": (g.ECS01A, g.GCS01A),
    "prices": (g.ECS01B, g.GCS01B),
    "read_tariff": (g.ECS24, g.GCS21F),
    "credit": (g.ECS02, g.GCS02),
    "prepayment": (g.ECS03, g.GCS03),
    "read_mode": (g.ECS26J, g.GCS21J),
    "settings": (g.ECS08A, g.GCS05),
    "read_settings": (g.ECS26A, g.GCS21B),
    "debt": (g.ECS07, g.GCS04),
    "adjust": (g.ECS04A, g.GCS40A),
    "reset": (g.ECS04B, g.GCS40B),
    "emergency": (g.ECS09, g.GCS06),
    "balances": (g.ECS19, g.GCS14),
    "total": (g.ECS17B, g.GCS13A),
    "tou": (g.ECS17D, g.GCS13C),
    "changes": (g.ECS20B, g.GCS15B),
    "billing": (g.ECS20C, g.GCS15C),
    "daily": (g.ECS21A, g.GCS16A),
    "daily_balances": (g.ECS21B, g.GCS16B),
    "top_ups": (g.ECS20D, g.GCS15E),
    "debt_payments": (g.ECS20A, g.GCS15D),
    "message": (g.ECS10, g.GCS07),
    "contact": (g.ECS16, g.GCS44),
    "pin": (g.ECS14, g.GCS11),
}


async def run(home, device, case, request=None, party="supplier"):
    if isinstance(case, str):
        case = CASES[case][device != "esme"]
    return await result(home, home.party(party).command(case, device, request))


def one_day(*actions):
    """A calendar whose every day is the same."""
    day = g.DayProfile(1, tuple(g.Timed(time(hour), action) for hour, action in actions))
    return g.Calendar((g.Season(g.Date(2000, 1, 1), 1),), (g.WeekProfile(1, (1,) * 7),), (day,))


def flat(price, standing_charge=0, **options):
    prices = g.Prices((price,), standing_charge=standing_charge)
    return g.Tariff(calendar=one_day((0, 1)), prices=prices, **options)


async def steady_home(meter, start=MIDNIGHT, toml=""):
    """It uses 1 kWh an hour: a litre of its gas holds 10 Wh."""
    home = make_home(f"esme.load_watts = 1000\ngsme.flow_litres_per_hour = 100\n{toml}", start)
    if meter == "gsme":
        await run(home, meter, g.GCS23, g.Conversion(360, 100_000))
    return home


async def prepaying(meter, pounds, price=POUND, standing_charge=0, mode=None, **settings):
    """At the default price, credit goes at a pound an hour."""
    home = await steady_home(meter)
    tariff = flat(price, standing_charge)
    if meter == "esme":  # whose prices have 16 bits
        tariff = replace(tariff, prices=replace(tariff.prices, tou=(price // 1000,), scale=-2))
    await run(home, meter, "tariff", tariff)
    await run(home, meter, "settings", g.PrepaySettings(**settings))
    await run(home, meter, "adjust", g.Adjustment(round(pounds * POUND)))
    await run(home, meter, "prepayment", mode or g.PaymentMode())
    return home


async def spent(home, meter):
    """In credit mode."""
    return await fact(home, meter, "amount_due") or -await fact(home, meter, "balance")


async def profile(home, meter):
    if meter == "esme":
        return [entry.value for entry in (await run(home, meter, g.ECS22B)).entries]
    return list((await run(home, meter, g.GCS17)).values)


async def local_days(home, meter):
    if meter == "esme":
        return [entry.value for entry in (await run(home, meter, g.ECS66)).entries]
    return list((await run(home, "gpf", g.GCS61)).values)


async def total(home, meter):
    return await fact(home, meter, "import_wh" if meter == "esme" else "consumption_litres")


async def face(home, meter, display="ihd"):
    return (await fact(home, display, "display"))["electricity" if meter == "esme" else "gas"]
