"""Faults on the WAN and the SMHAN, wrong Network Time and a hub's reboot."""

import random
import re
from collections import Counter

import pytest

from smetsim import gbcs
from smetsim.harness.errors import ControlError
from smetsim_core import limits
from smetsim_core.errors import AuthenticationError
from smetsim_core.gbcs import catalogue
from tests.support.homes import (
    DAY,
    ESME,
    HOUR,
    NO_TIME,
    START,
    codes,
    events,
    fact,
    make_home,
    result,
    since_2000,
)
from tests.support.processes import ROOT

LINKS = pytest.mark.parametrize("link", ["wan", "han"])
KINDS = ("drop", "delay", "duplicate", "reorder", "corrupt")


def executed(home):
    return [event["counter"] for event in events(home, "executed")]


def read(home):
    return home.supplier.command(gbcs.ECS17B, "esme")


@LINKS
@pytest.mark.parametrize(("direction", "runs"), [("down", 0), ("up", 1)])
async def test_a_dropped_message_ends_in_the_time_out(home, link, direction, runs):
    await home.fault(link, "drop", direction=direction, count=1)
    lost = await read(home)
    assert len(executed(home)) == runs
    assert (await read(home)).response
    await home.advance(2 * DAY)
    assert lost.error.code == "N13"
    (hit,) = events(home, "link_fault", link=link, direction=direction, device=ESME)
    assert (hit["use_case"], hit["counter"]) == ("ECS17b", lost.command.counter)


@LINKS
async def test_a_fault_spares_other_devices_and_use_cases(home, link):
    await home.fault(link, "drop", device="gsme")
    await home.fault(link, "drop", use_case=" ecs70")
    assert (await read(home)).response
    assert not (await home.supplier.set_clock("esme", 30)).done
    shown = await fact(home, "wan" if link == "wan" else "chf", "faults")
    assert [(f["use_case"], f["hits"]) for f in shown] == [(None, 0), ("ECS70", 1)]


@LINKS
async def test_a_delay_ends_on_time_or_when_faults_are_cleared(home, link):
    await home.fault(link, "delay", direction="down", seconds=10)
    first = await read(home)
    await home.advance(9)
    second = await read(home)
    assert not first.done
    await home.advance(1)
    assert (first.done, second.done) == (True, False)
    await home.clear_faults()
    assert second.done
    assert (await read(home)).done


@LINKS
async def test_a_duplicate_is_refused_only_where_replay_is_checked(home, link):
    await home.fault(link, "duplicate", use_case=gbcs.ECS70)
    await home.fault(link, "duplicate", direction="down", use_case=gbcs.ECS17B)
    clock, reading = await home.supplier.set_clock("esme", 30), await read(home)
    assert executed(home) == [clock.command.counter, *[reading.command.counter] * 2]
    assert len(events(home, "refused", check="replay")) == 1
    assert len(events(home, "response", use_case="ECS70")) == 2


@LINKS
@pytest.mark.parametrize(("meter", "case"), [("esme", gbcs.ECS17B), ("gsme", gbcs.GCS13A)])
async def test_reordering_swaps_a_pair_and_lets_a_lone_message_go(home, link, meter, case):
    await home.fault(link, "reorder", direction="down", seconds=20)
    sent = []
    for _ in range(3):
        sent.append((await home.supplier.command(case, meter)).command.counter)
        await home.advance(1)
    await home.wake()
    assert executed(home) == [sent[1], sent[0]]
    await home.advance(19)
    await home.wake()
    assert executed(home) == [sent[1], sent[0], sent[2]]


@LINKS
async def test_a_corrupt_command_meets_the_devices_checks(home, link):
    await home.fault(link, "corrupt", direction="down")
    for _ in range(30):
        await home.supplier.set_clock("esme", 30)
    assert executed(home) == []
    assert len(codes(home.supplier)) == 30
    assert {"format", "mac"} <= {event["check"] for event in events(home, "refused")}


@LINKS
async def test_the_dcc_passes_on_a_corrupt_response_and_does_not_believe_it(home, link):
    await home.fault(link, "corrupt", direction="up")
    exchanges = [await home.supplier.set_clock("esme", 30) for _ in range(20)]
    assert len(events(home, "corrupt_message")) == 20
    assert await fact(home, "dcc", "outstanding_commands") == 20
    answered = [exchange for exchange in exchanges if exchange.response]
    assert answered
    for exchange in answered:
        with pytest.raises(AuthenticationError):
            _ = exchange.result


async def test_corrupt_alerts_are_left_out_and_change_no_inventory(home):
    before = await home.inspect("dcc")
    await home.fault("han", "corrupt", count=60)
    for _ in range(61):
        await home.tamper("esme")
    assert len(events(home, "corrupt_message")) == 60
    intact = events(home, "alert", node="dcc", target=home.supplier.id)
    assert len(home.supplier.alerts) == len(intact) > 0
    assert await home.inspect("dcc") == before


async def test_faults_and_late_messages_are_in_snapshots_and_end_at_reset(home):
    async def pattern():
        return [(await read(home)).done for _ in range(12)]

    await home.fault("wan", "delay", probability=0.4)
    first = await pattern()
    await home.snapshot("faulty")
    second = await pattern()
    await home.restore("faulty")
    assert await fact(home, "wan", "late_messages") == first.count(False) > 0
    assert await pattern() == second != first
    await home.reset()
    assert await fact(home, "wan", "faults") == []
    await home.fault("wan", "delay", probability=0.4, seed=1)
    assert await pattern() != first


@pytest.mark.parametrize(
    ("arguments", "why"),
    [
        ({"kind": "dorp"}, "did you mean 'drop'"),
        ({"device": "chf"}, "only the wan link"),
        ({"device": "ihd"}, "no GBCS messages"),
        ({"use_case": "ECS999"}, "not a GBCS use case"),
        ({"probability": 50}, "probability"),
        ({"seconds": 5}, "not for drop"),
        ({"kind": "delay", "seconds": 0}, "more than 0"),
    ],
)
async def test_a_mistake_is_named(home, arguments, why):
    with pytest.raises(ControlError, match=why):
        await home.control("fault", **{"link": "han", "kind": "drop"} | arguments)


async def test_the_limits_hold(home, monkeypatch):
    monkeypatch.setattr(limits, "MAX_LATE_MESSAGES", 2)
    for _ in range(32):
        await home.fault("wan", "delay")
    with pytest.raises(ControlError, match="at most 32"):
        await home.fault("wan", "drop")
    assert [(await read(home)).done for _ in range(3)] == [False, False, True]


async def test_the_hub_shares_wrong_network_time(home):
    await home.network_time(-90)
    assert await fact(home, "chf", "shared_time") == since_2000(START) - 90


async def test_a_rebooted_hub_rejoins_and_raises_no_outage_alert(home):
    held = await home.supplier.set_clock("gsme", 2 * HOUR)
    await home.restart("chf")
    await home.advance(HOUR)
    assert [event["joined"] for event in events(home, "wan")] == [False, True]
    assert [event["attached"] for event in events(home, "han", device=ESME)] == [False, True]
    assert held.response
    assert await result(home, read(home))
    assert home.supplier.dcc_alerts == home.party("network_operator").alerts == []


async def test_a_rebooted_hub_has_no_time_until_the_wan_returns(home):
    await home.wan(up=False)
    await home.restart("chf")
    assert await fact(home, "chf", "shared_time") == NO_TIME
    await home.wan(up=True)
    await home.advance(60)
    assert await fact(home, "chf", "shared_time") == since_2000(START) + 60
    await home.power("chf", on=False)
    with pytest.raises(ControlError, match="no power"):
        await home.restart("chf")


async def stormy_day(seed):
    home, draw = make_home(seed=seed), random.Random(seed)
    steps = (
        lambda: home.fault(
            draw.choice(("wan", "han")),
            draw.choice(KINDS),
            device=draw.choice((None, "esme", "gsme")),
            direction=draw.choice(("down", "up", "both")),
            probability=draw.random(),
        ),
        lambda: home.supplier.set_clock("esme", 30),
        lambda: home.supplier.set_clock("gsme", 30),
        lambda: home.supplier.command(gbcs.GCS13A, "gpf"),
        lambda: read(home),
        lambda: home.tamper("esme"),
        lambda: home.advance(draw.choice((1, 100, HOUR))),
        lambda: home.control("press", device="gsme", button="check_commands"),
        lambda: home.restart("chf"),
        home.clear_faults,
    )
    for step in draw.choices(steps, (4, 4, 4, 2, 2, 2, 3, 1, 1, 0.3), k=60):
        await step()
    await home.advance(2 * DAY)
    assert await fact(home, "dcc", "outstanding_commands") == 0
    assert all(alert.code for alert in home.supplier.alerts)
    return home


@pytest.mark.parametrize("seed", range(4))
async def test_random_faults_break_nothing_repeat_exactly_and_replay_nothing(seed):
    home = await stormy_day(seed)
    assert events(home, "link_fault")
    assert events(home, "fault") == []
    assert (await stormy_day(seed)).events == home.events
    runs = Counter((e["device"], e["use_case"], e["counter"]) for e in events(home, "executed"))
    twice = {name for (_, name, _), times in runs.items() if times > 1}
    assert [name for name in twice if catalogue.named(name)[0].replay_protected] == []


def test_the_pages_example_prints_the_time_out(capsys):
    page = (ROOT / "docs/how-to/inject-faults.md").read_text()
    exec(re.search(r"```python\n(.*?)```", page, re.S)[1], {})
    assert capsys.readouterr().out == "N13\n"
