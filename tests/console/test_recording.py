"""What is done in the console becomes a scenario that passes."""

import io
import tomllib
import zipfile
from datetime import timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from smetsim.console.acting.journal import MAX_STEPS, Journal, Origin
from smetsim.console.recording.toml_text import table_text
from smetsim.home.config import read_toml
from smetsim.scenarios.running import run_files
from tests.console.serving import client_of, served
from tests.console.test_sending import SET_CLOCK, send
from tests.support.homes import START

HOME = """
esme.load_watts = 2000
dcc.url = "http://user:secret@127.0.0.1:9/"

[device.esme2]
type = "esme"
spare = true
"""
ORIGIN = Origin(START.isoformat(), "commissioned", 0, 0, "", manual=True)


async def replay(client, folder, change=lambda text: text):
    text = (await client.get("recording-file")).decode()
    (folder / "recording.toml").write_text(change(text))
    [outcome] = await run_files([folder / "recording.toml"], None, None)
    return tomllib.loads(text), outcome


async def test_a_day_s_work_passes_and_a_changed_expectation_fails(tmp_path):
    async with served(HOME) as (url, home), client_of(url) as client:
        await home.advance(90)
        await send(client, "1.6", "esme", mode="prepayment")
        for pence, device, more in ((1000, "ppmid", {"fuel": "electricity"}), (500, "esme", {})):
            code = (await client.act("buy_top_up", meter="esme", pence=pence))["utrn"]
            await client.control("top_up", device=device, utrn=code, **more)
        for device in ("esme", "kettle"):
            again = {
                "action": "control",
                "op": "top_up",
                "arguments": {"device": device, "utrn": code},
            }
            assert "error" in await client.post("act", again)
        await send(client, "4.18", "esme")
        await client.control("snapshot", name='a "b"')
        await client.act("skew", device="esme", seconds=60)
        await client.act("advance", seconds="1d")
        await client.act("set_clock", device="esme", tolerance=30)
        await send(client, "1.1.1", "esme", {"party": "second_supplier"}, price="1p")
        await client.control("restore", name='a "b"')
        await client.act("duis", request={"xml": SET_CLOCK})
        await client.control("fit", device="esme2", replaces="esme")
        await client.act("commission")
        await client.act("change_supplier", meter="gsme", to="second_supplier")
        scenario, outcome = await replay(client, tmp_path)
        assert outcome.status == "passed", outcome
        assert "secret" not in str(scenario)
        steps = scenario["step"]
        assert steps[0] == {"advance_until": (START + timedelta(seconds=90)).isoformat()}
        assert [step["entered_at"] for step in steps if "top_up" in step] == ["ppmid", "esme"]
        assert [step["with"]["device"] for step in steps if step.get("refused")] == ["esme"]
        assert {"meter_balance_gbp": 15} in [step.get("that") for step in steps]
        assert {"expect": "alert", "code": "0x8F0C", "device": "esme"} in steps
        assert "E4" in [step["code"] for step in steps if step.get("expect") == "refusal"]
        _, outcome = await replay(client, tmp_path, lambda t: t.replace("gbp = 15", "gbp = 16"))
        assert "meter_balance_gbp = 15" in outcome.failure.found
        _, outcome = await replay(client, tmp_path, lambda t: t.replace("refused = true", ""))
        assert outcome.failure.name == "control top_up"


async def test_answers_that_come_after_other_requests_are_expected_of_their_own(tmp_path):
    async with served() as (url, _), client_of(url) as client:
        await client.control("han", device="esme", up=False)
        await send(client, "4.1.1", "esme", {"wait": False})
        await send(client, "4.1.1", "gsme", {"wait": False})
        await send(client, "12.1", postcode="M22 0RR", address="1")
        await client.act("advance", seconds="2d")
        scenario, outcome = await replay(client, tmp_path)
        assert outcome.status == "passed", outcome
        ends = {step["of"][8]: step["expect"] for step in scenario["step"] if "of" in step}
        assert ends["1"] == "refusal"
        assert ends["2"] == "result"


async def test_a_long_profile_is_saved_beside_the_scenario(tmp_path):
    rows = "".join(f"{START + timedelta(minutes=n):%FT%TZ},{n % 7}00\n" for n in range(2_000))
    async with served() as (url, _), client_of(url) as client:
        await client.control("load", device="esme", csv=f"time,watts\n{rows}")
        await client.act("advance", seconds="1h")
        await send(client, "4.1.1", "esme")
        zipfile.ZipFile(io.BytesIO(await client.get("recording-file"))).extractall(tmp_path)
    assert (tmp_path / "step-1-profile.csv").read_text().endswith(rows)
    assert (await run_files([tmp_path / "recording.toml"], None, None))[0].status == "passed"


@pytest.mark.slow
async def test_trying_it_shows_what_another_client_changed():
    async with served() as (url, home), client_of(url) as client:
        await send(client, "4.18", "esme")
        assert (await client.post("recording-check", {}))["passed"]
        await home.request("1.5", "esme", adjust="£3", mode="credit")
        await send(client, "4.18", "esme")
        tried = await client.post("recording-check", {})
        assert not tried["passed"]
        assert "meter_balance_gbp" in tried["report"]
        await client.act("start_again")
        assert (await client.get("recording"))["steps"] == 0
        assert (await home.request("4.18", "esme")).values == {"meter_balance_gbp": 0}


def test_a_journal_outlives_its_process_and_a_line_that_was_cut_short(tmp_path):
    path, later = tmp_path / "0.jsonl", START + timedelta(hours=1)
    first = Journal(path, ORIGIN)
    assert first.next_number() == 1
    first.add(START, later, [{"advance": "1h"}])
    path.write_bytes(path.read_bytes() + b'\n{"ended": "20')
    Journal(path, ORIGIN).add(START, START, [{"control": "wake"}])
    again = Journal(path, ORIGIN)
    assert [step.get("control") for step in again.steps] == [None, "reset", "wake"]
    assert again.next_number() == 2
    again.add(START, START, [{"control": "wake"}] * MAX_STEPS)
    assert (len(again.steps), "full" in again.trouble) == (3, True)


VALUES = st.recursive(
    st.text() | st.booleans() | st.integers(-(2**63), 2**63) | st.floats(allow_nan=False),
    lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
    max_leaves=8,
)


@given(st.dictionaries(st.text(), VALUES, max_size=3))
def test_any_table_is_read_back_as_it_was_written(table):
    assert read_toml(table_text(table)) == table


@pytest.mark.slow
async def test_a_fleet_s_recording_has_its_home_file(up, tmp_path):
    (tmp_path / "home.toml").write_text(HOME[HOME.index("[device") :])
    running = up(tmp_path / "home.toml", "--homes", 2)
    async with client_of(f"{running.connection['console_url']}home/1/") as client:
        await client.control("fit", device="esme2", replaces="esme")
        await client.act("commission")
        await send(client, "4.1.1", "esme2")
        assert len((await client.get("recording"))["cautions"]) == 1
        assert (await replay(client, tmp_path))[1].status == "passed"
