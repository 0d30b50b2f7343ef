"""Short ways to ask an ESME about its voltage and its auxiliary controllers."""

from smetsim import gbcs as g
from tests.support.homes import START, fact, later, result

POLYPHASE = "esme.phases = 3"
ALCS, SWITCH, APC = 1, 2, 3
OUTPUT, INPUT = g.Direction


def operator(home):
    return home.party("network_operator")


def offset(time):
    return int((time - START).total_seconds())


async def configure(home, period, thresholds=None, **excursions):
    settings = g.VoltageSettings((thresholds or g.Thresholds(),), periods=(period,), **excursions)
    await result(home, operator(home).command(g.ECS29C, "esme", settings))


async def phase_data(home):
    case = g.ECS23 if len(await fact(home, "esme", "volts")) == 1 else g.ECS23B
    return (await result(home, operator(home).command(case, "esme"))).phases


async def averages(home, phase=0):
    """Seconds from the start, and volts."""
    return [(offset(a.time), a.volts) for a in (await phase_data(home))[phase].averages]


async def power_log(home):
    log = await result(home, operator(home).command(g.ECS35E, "esme"))
    return [(offset(entry.time), entry.code) for entry in log.entries]


def period(level, start, end, controller=APC, direction=OUTPUT):
    times = {"start": later(start), "end": later(end)}
    return g.LevelPeriod(controller=controller, level=level, direction=direction, **times)


async def set_level(home, *arguments, **options):
    return await home.supplier.command(g.ECS47A, "esme", period(*arguments, **options))


async def limit(home, *arguments, **options):
    return await home.party("load_controller").command(
        g.ECS47E, "esme", period(*arguments, **options)
    )


def entry(seconds, level, controller=APC, **options):
    return g.ScheduledLevel(at=later(seconds).time(), level=level, controller=controller, **options)


async def set_calendar(home, *entries, case=g.ECS46D, **options):
    await result(home, home.supplier.command(case, "esme", g.AuxiliaryCalendar(entries, **options)))


async def give_boost(home, *controllers):
    boosted = g.BoostControl(tuple(n in controllers for n in range(1, 6)))
    await result(home, home.supplier.command(g.ECS62, "esme", boosted))


async def level(home, controller=APC, direction="output"):
    return (await fact(home, "esme", "auxiliary"))[str(controller)][f"{direction}_level"]


async def levels_at(home, *times, controller=APC):
    """Advances to each of those times, in seconds from the start."""
    seen = []
    for time in times:
        await home.advance(time - offset(await home.now()))
        seen.append(await level(home, controller))
    return seen


def limit_alerts(home):
    """The time, the use case's number and the resulting level."""
    names = {0x8F86: 101, 0x8F87: 102}
    alerts = [alert for alert in home.supplier.alerts if alert.code in names]
    return [(offset(alert.time), names[alert.code], alert.detail.level) for alert in alerts]


async def auxiliary_log(home):
    log = await result(home, home.supplier.command(g.ECS35G, "esme"))
    return [(offset(event.time), event.selector, event.outcome.value) for event in log.entries]
