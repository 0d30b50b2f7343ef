"""Homes in this process, and short ways to ask things of them."""

from datetime import UTC, datetime, timedelta

from smetsim import LocalHome, parse_home

START = datetime(2024, 1, 10, 12, tzinfo=UTC)
MINUTE, HOUR, DAY = 60, 3_600, 86_400
NO_TIME = 0xFFFFFFFF

ESME, GSME, CHF, GPF, PPMID, HCALCS, IHD = (f"00db1234567890a{n}" for n in (0, 1, 2, 3, 4, 5, 7))
SUPPLIER, OPERATOR, SECOND_SUPPLIER = (f"90b3d51f300{n}0000" for n in (1, 2, 3))
ACB = "90b3d51f30000002"


def make_home(toml="", start=START, **options):
    return LocalHome(parse_home(toml), start=start, **options).harness()


def later(seconds):
    return START + timedelta(seconds=seconds)


def since_2000(when):
    return int((when - datetime(2000, 1, 1, tzinfo=UTC)).total_seconds())


def codes(party):
    return [alert.code for alert in party.alerts]


def events(home, name, **fields):
    return [e for e in home.events if e["event"] == name and fields.items() <= e.items()]


async def fact(home, device, name):
    return (await home.inspect(device))[name]


async def status(home, meter):
    return await fact(home, meter, "time_status")


async def clock_error(home, meter):
    """How many seconds the meter's Clock is ahead of true time."""
    facts = await home.inspect(meter)
    shown, true = (datetime.fromisoformat(facts[name]) for name in ("time", "now"))
    return (shown - true).total_seconds()


async def logged(home, device, log):
    return [int(entry["code"], 16) for entry in await fact(home, device, log)]


async def power_cycle(home, device, seconds=0):
    await home.power(device, on=False)
    await home.advance(seconds)
    await home.power(device, on=True)


async def answered(home, sending):
    """The exchange, after waking the gas meter if that is what it waits for."""
    exchange = await sending
    if not exchange.done and exchange.command.target == home.roster.devices.get("gsme"):
        await home.wake()
    return exchange


async def result(home, sending):
    return (await answered(home, sending)).result
