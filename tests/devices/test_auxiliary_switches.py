"""The ALCS, the HCALCS (Time Management 6.3) and the Auxiliary Controller Calendar."""

from dataclasses import replace
from datetime import time

import pytest

from smetsim import CommandFailedError
from smetsim import gbcs as g
from smetsim_core.gbcs import dlms
from tests.support.homes import DAY, HCALCS, HOUR, codes, events, fact, later, power_cycle, result
from tests.support.power import (
    ALCS,
    APC,
    INPUT,
    SWITCH,
    auxiliary_log,
    entry,
    give_boost,
    level,
    levels_at,
    limit,
    offset,
    period,
    set_calendar,
    set_level,
)

NO_HCALCS = "0" * 16


async def switch(home, *arguments):
    await result(home, home.supplier.command(g.ECS47, "esme", g.SwitchLoad(*arguments)))


async def positions_at(home, *times):
    seen = []
    for seconds in times:
        await home.advance(seconds - offset(await home.now()))
        seen.append(await fact(home, "hcalcs", "switch"))
    return seen


async def test_a_switch_is_closed_or_opened_for_minutes_or_reset_to_its_calendar(home):
    await switch(home, ALCS, True, 30)
    assert await levels_at(home, 1799, 1800, controller=ALCS) == [100, 0]
    await set_calendar(home, entry(0, 100, ALCS))
    await switch(home, ALCS, False, 2 * 24 * 60)
    assert await levels_at(home, DAY + HOUR, controller=ALCS) == [0]
    await switch(home, ALCS)
    assert await level(home, ALCS) == 100
    commands = [s for _, s, _ in await auxiliary_log(home) if s < 0x1000]
    assert commands == [0x0111, 0x0112, 0x0120]


async def test_a_switch_is_closed_only_at_100_and_has_no_input_to_set(home):
    await set_level(home, 99, 0, 600, controller=ALCS)
    assert await level(home, ALCS) == 0
    await set_level(home, 100, 0, 600, controller=ALCS)
    with pytest.raises(CommandFailedError):
        await result(home, set_level(home, 0, 0, 600, controller=ALCS, direction=INPUT))
    assert (await result(home, home.supplier.command(g.ECS61A, "esme"))).closed[:2] == (True, False)


async def test_the_esme_tells_the_hcalcs_the_period_and_logs_its_answer(home):
    await switch(home, SWITCH, True, 30)
    assert await fact(home, "hcalcs", "timer_seconds") == 1800
    sent, answered = (await result(home, home.supplier.command(g.ECS35F, "esme"))).entries
    assert (sent.selector, sent.outcome) == (0x0211, g.Outcome.UNKNOWN)
    assert (answered.selector, answered.outcome) == (0x0200, g.Outcome.SUCCESS)
    assert sent.han_command == answered.han_command != 0
    assert await positions_at(home, 1799, 1800) == ["closed", "open"]


@pytest.mark.parametrize("cut", ["hcalcs", "esme", "chf"])
async def test_cut_off_the_hcalcs_runs_its_timer_out_and_then_opens(home, cut):
    await switch(home, SWITCH, True, 30)
    await home.han(cut, up=False)
    assert await positions_at(home, 1799, 1800) == ["closed", "open"]


async def test_a_long_closure_is_told_a_day_at_a_time_with_no_gap(home):
    await switch(home, SWITCH, True, 5 * 24 * 60)
    await home.advance(2 * DAY + HOUR)
    assert len(events(home, "switch")) == 1
    await home.han("hcalcs", up=False)
    assert await positions_at(home, 3 * DAY - 1, 3 * DAY) == ["closed", "open"]
    await home.han("hcalcs", up=True)
    assert await positions_at(home, 3 * DAY, 5 * DAY - 1, 5 * DAY) == ["closed", "closed", "open"]


async def test_an_hcalcs_that_missed_an_instruction_or_lost_power_is_told_again(home):
    await switch(home, SWITCH, True, 30)
    await power_cycle(home, "hcalcs", 90)
    assert await fact(home, "hcalcs", "timer_seconds") == 29 * 60
    await home.han("hcalcs", up=False)
    await switch(home, SWITCH)
    assert await fact(home, "hcalcs", "switch") == "closed"
    await home.han("hcalcs", up=True)
    assert await fact(home, "hcalcs", "switch") == "open"


@pytest.mark.parametrize(("device", "other"), [("esme", HCALCS), ("hcalcs", "00db1234567890a0")])
async def test_an_unjoined_hcalcs_is_not_driven_and_the_log_says_so(home, device, other):
    await result(home, home.supplier.command(g.CS04AC, device, g.Unjoin(other)))
    await switch(home, SWITCH, True, 30)
    assert await fact(home, "hcalcs", "switch") == "open"
    assert (await auxiliary_log(home))[-1][2] == g.Outcome.FAILURE


async def test_the_calendar_and_boost_drive_the_hcalcs_by_the_esmes_clock(home):
    await set_calendar(home, entry(600, 100, SWITCH), entry(1800, 0, SWITCH))
    assert await positions_at(home, 599, 600) == ["open", "closed"]
    await home.skew("esme", 600)
    assert await fact(home, "hcalcs", "timer_seconds") == 600
    assert await positions_at(home, 1200) == ["open"]
    await give_boost(home, SWITCH)
    await home.boost(minutes=15)
    assert await positions_at(home, 2099, 2100) == ["closed", "open"]


async def test_ecs46c_moves_the_hcalcs_to_another_controller(home):
    await switch(home, SWITCH, True, 30)
    ids = (NO_HCALCS, NO_HCALCS, NO_HCALCS, HCALCS, NO_HCALCS)
    entries = entry(0, 0, 4, as_switch=True), entry(600, 100, 4, as_switch=True)
    await set_calendar(home, *entries, case=g.ECS46C, ids=ids)
    assert await positions_at(home, 0, 600) == ["open", "closed"]
    read = await result(home, home.supplier.command(g.ECS61A, "esme"))
    assert (read.ids, read.schedule) == ((NO_HCALCS, NO_HCALCS, "ff", HCALCS, "ff"), entries)


async def test_special_days_take_the_place_of_the_usual_entries(home):
    friday = g.SpecialDay(g.Date(month=1, day=12), 2)
    entries = (
        entry(0, 10, weekdays=(1, 2, 3, 4, 5)),
        entry(0, 20, weekdays=(6, 7)),
        entry(0, 30, weekdays=(), special_days=(2,)),
    )
    await set_calendar(home, *entries, special_days=(g.SpecialDay(g.Date(2024, 7, 1), 1), friday))
    from_wednesday = await levels_at(home, *range(0, 7 * DAY, DAY))
    assert from_wednesday == [10, 10, 30, 20, 20, 10, 10]
    read = await result(home, home.party("load_controller").command(g.ECS61D, "esme"))
    assert (read.schedule, read.special_days[1]) == (entries, friday)


async def test_a_future_calendar_alerts_for_each_activation_when_the_clock_reaches_it(home):
    await set_calendar(home, entry(0, 10), execution_time=later(HOUR))
    await set_calendar(home, entry(0, 20), execution_time=later(2 * HOUR))
    assert await levels_at(home, HOUR, 2 * HOUR - 1, 2 * HOUR) == [100, 100, 20]
    alerts = home.supplier.alerts
    assert [(a.code, a.time, a.detail.counter) for a in alerts] == [
        (0x8F66, later(2 * HOUR), 2)
    ] * 2
    assert [a.detail.instruction.hex() for a in alerts] == [
        "232800005e2c801a06",
        "232800005e2c802306",
    ]


@pytest.mark.parametrize("when", [g.CANCEL, None])
async def test_a_cancellation_or_an_immediate_calendar_drops_the_one_that_waits(home, when):
    await set_calendar(home, entry(0, 10), execution_time=later(HOUR))
    await set_calendar(home, entry(0, 20), execution_time=when)
    assert await levels_at(home, DAY) == [100 if when else 20]
    assert not home.supplier.alerts


async def test_descriptions_are_set_one_by_one_and_the_log_is_cleared(home):
    for texts in (("Heater", "Tank"), (None, "Car", None, None, "Battery")):
        await result(home, home.supplier.command(g.ECS46A, "esme", g.Descriptions(texts)))
    read = await result(home, home.supplier.command(g.ECS61D, "esme"))
    assert read.descriptions == ("Heater", "Car", "", "", "Battery")
    await switch(home, ALCS, True, 1)
    await result(home, home.supplier.command(g.ECS15C, "esme"))
    assert await auxiliary_log(home) == []


@pytest.mark.parametrize("selector", [0x1528, 0x1365, 0x3328, 0x1628, 0x1028])
async def test_a_selector_that_is_none_or_another_controllers_fails_the_format_check(
    home, selector
):
    good = home.supplier.build(g.ECS47A, "esme", period(40, 0, 600), 1)
    bad = replace(good, payload=good.payload[:-2] + selector.to_bytes(2))
    assert dlms.decode(bad.payload).data[-1].value == selector
    await home.supplier.send(home.party("acb").add_mac(home.supplier.sign(bad)))
    assert (codes(home.supplier), await level(home, APC)) == ([0x8F1E], 100)


async def test_the_calendar_is_right_after_the_clock_is_set_to_any_instant(home):
    winter = {"begin": g.Date(month=11, day=1), "end": g.Date(month=2, day=0xFE)}
    night = g.ScheduledLevel(at=time(23), controller=APC, level=10, **winter)
    await set_calendar(home, night, g.ScheduledLevel(at=time(7), controller=APC, level=60))
    seen = []
    for seconds in (0, 11 * HOUR, 50 * DAY, DAY, -3000 * DAY, 5 * DAY):
        await home.skew("esme", seconds)
        seen.append(((await fact(home, "esme", "time"))[:13], await level(home)))
    assert seen == [
        *[("2024-01-10T12", 60), ("2024-01-10T23", 10), ("2024-02-29T23", 10)],
        *[("2024-03-01T23", 60), ("2015-12-14T23", 10), ("2015-12-19T23", 10)],
    ]


async def test_an_hcalcs_that_is_moved_while_cut_off_is_told_when_it_returns(home):
    await set_calendar(home, entry(0, 100, SWITCH))
    await home.han("hcalcs", up=False)
    await set_calendar(home, case=g.ECS46C, ids=(*[NO_HCALCS] * 4, HCALCS))
    await home.han("hcalcs", up=True)
    assert await fact(home, "hcalcs", "switch") == "open"


async def test_giving_an_apcs_place_away_ends_its_limit_but_a_cancellation_gives_nothing(home):
    await limit(home, 20, 0, HOUR)
    ids = (NO_HCALCS, NO_HCALCS, HCALCS, NO_HCALCS, NO_HCALCS)
    await set_calendar(home, case=g.ECS46C, ids=ids, execution_time=g.CANCEL)
    assert await level(home) == 20
    await set_calendar(home, case=g.ECS46C, ids=ids)
    assert codes(home.supplier) == [0x8F86, 0x8F87]
