"""The console's guards and what it remembers, in process."""

import aiohttp
import pytest

from smetsim.console.history import MAX_EVENTS, History
from smetsim.console.server import MAX_BODY
from tests.console.serving import TOKEN, served
from tests.support.homes import START

ADVANCE = {"action": "advance", "seconds": 60}


@pytest.fixture
async def console():
    async with served() as (url, home), aiohttp.ClientSession() as session:

        async def ask(path, token=TOKEN, **options):
            method = "POST" if {"json", "data"} & options.keys() else "GET"
            async with session.request(method, url.replace(TOKEN, token) + path, **options) as got:
                await got.read()
                return got

        yield ask, home


async def test_only_its_own_page_with_the_token_gets_in(console):
    ask, home = console
    for wrong in (
        *({"token": token} for token in ("", TOKEN[:-1], TOKEN + "0", "é")),
        *({"headers": {"Host": host}} for host in ("example.test", "localhost.example.test")),
        *({"headers": {"Origin": o}} for o in ("null", "http://example.test", "http://127.0.0.1")),
    ):
        for path in ("", "main.js", "api/state", "api/events", "api/message/1"):
            assert (await ask(path, **wrong)).status == 403
        assert (await ask("api/act", json=ADVANCE, **wrong)).status == 403
    assert await home.now() == START
    page = await ask("")
    assert "default-src 'none'" in page.headers["Content-Security-Policy"]
    own = {"Origin": str(page.url.origin())}
    assert "said" in await (await ask("api/act", json=ADVANCE, headers=own)).json()
    assert (await home.now() - START).seconds == 60


async def test_bad_requests_are_told_why(console):
    ask, home = console
    assert (await ask("..%2Fserver.py")).status == 404
    assert (await ask("api/act")).status == 405
    assert (await ask("api/act", data="{}")).status == 415
    assert (await ask("api/act", json={"action": "x" * MAX_BODY})).status == 413
    for body, reason in (
        ({"action": "dance"}, "not one of the console's actions"),
        ({"action": "advance", "seconds": "soon"}, "soon"),
        ({"action": "advance", "seconds": -1}, "from 0 to"),
        ({"action": "set_clock", "device": "kettle", "tolerance": 30}, "kettle"),
        ({"action": "set_clock", "device": "esme", "tolerance": -1}, "olerance"),
        ({"action": "set_clock", "device": "esme", "tolerance": 10**18}, "olerance"),
    ):
        assert reason in (await (await ask("api/act", json=body)).json())["error"]
    assert "no longer" in (await (await ask("api/message/7")).json())["error"]
    assert await home.now() == START


async def test_one_long_advance_fills_the_plots(console):
    ask, home = console
    await home.drift("esme", 100)
    await home.load("esme", 1_000)
    await home.voltage("esme", 240)
    await home.advance(3 * 86_400)
    state = await (await ask("api/state")).json()
    esme = state["devices"]["esme"]
    assert len(esme["profile_log"]) == 96
    assert all(abs(wh - 500) <= 3 for wh in esme["profile_log"].values())
    assert set(esme["voltage_log"][0].values()) == {240}
    assert state["series"]["volts"] == {"1": [[START.isoformat(), 240]]}
    gains = [seconds for _, seconds in state["series"]["sync"]["esme"]]
    assert gains == pytest.approx([8.64] * 3, abs=1)


def test_history_is_bounded_and_marks_what_it_missed():
    history = History()
    event = {"time": START.isoformat(), "node": "esme", "event": "voltage", "volts": [230]}
    for seq in range(2 * MAX_EVENTS):
        history.add(event | {"seq": seq})
    history.add(event | {"seq": 5})
    history.add({"seq": 2 * MAX_EVENTS + 3, "time": event["time"], "event": "restart"})
    events = history.events()
    assert len(events) == MAX_EVENTS
    assert [e["event"] for e in events[-3:]] == ["voltage", "gap", "restart"]
    assert events[-2]["missed"] == 3
    assert history.plots.series() == {}
    history.note_time("2024-01-01T00:00:00+00:00")
    assert history.events()[-1]["event"] == "rewound"
