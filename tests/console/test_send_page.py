"""The Send and Recording tabs, and a long advance, in Chromium."""

import subprocess
import sys
from pathlib import Path

import pytest
from playwright.async_api import expect

from smetsim import connect
from tests.console.browsing import MARKUP, choose, copy_as, go_to, look, opened, press, send, view
from tests.console.serving import served
from tests.console.test_sending import AWKWARD
from tests.support.homes import START
from tests.support.processes import ROOT, smetsim

pytestmark = pytest.mark.slow

READ = (ROOT / "examples/duis/read-registers.xml").read_text()


async def test_a_tariff_is_changed_and_a_day_is_read_by_keyboard():
    async with served("esme.load_watts = 2000") as (url, home), opened(url) as page:
        await go_to(page, "Send")
        await page.get_by_label("Find", exact=True).focus()
        await page.keyboard.type("import tariff")
        await expect(page.get_by_label("Prices (p)")).to_have_value("38.2p,15.1p")
        for _ in range(4):
            await page.keyboard.press("Tab")
        await page.keyboard.type("40p,12.5p\n")
        await expect(page.locator("#results .verdict")).to_contain_text("Succeeded")
        await look(page, "send-tariff")
        assert "12.5" in (await home.request("4.11.1", "esme")).table()

        await choose(page, "4.11", "4.11.1")
        await send(page, 2)
        await expect(page.locator("#results")).to_contain_text("53.35")
        await look(page, "send-read-tariff")

        await page.fill("#amount", "1d")
        await press(page, "Advance", "Advanced")
        await choose(page, "profile", "4.8.1")
        await send(page, 3)
        await expect(page.locator("#results tbody tr")).to_have_count(48)
        async with page.expect_download() as saving:
            await page.get_by_role("link", name="Save as CSV").press("Enter")
        assert Path(await (await saving.value).path()).read_text().count(",1\n") == 48
        await view(page, "Plot")
        await expect(page.locator("#result-plot rect")).to_have_count(48)
        await look(page, "send-plot")
        for name, text in (("DUIS", "ReadActiveImport"), ("GBCS", "ECS22b"), ("MMC", "LogEntry")):
            await view(page, name)
            await expect(page.locator("#results")).to_contain_text(text)
            await look(page, f"send-{name.lower()}")


async def test_mistakes_refusals_waits_and_xml(tmp_path):
    async with served() as (url, home), opened(url, "send/2.2?device=gsme&amount=10") as page:
        await expect(page.get_by_label("Target device")).to_have_value("gsme")
        await press(page, "Send", "mount")
        await expect(page.locator("#compose [role=alert]")).to_contain_text("£")
        await look(page, "send-mistake")

        await choose(page, "3.1", "3.1")
        await page.get_by_label("Message", exact=True).fill(MARKUP)
        await page.get_by_label("Sender").select_option("network_operator")
        await send(page, 2, "Refused")
        await page.get_by_label("Sender").select_option("")
        await page.get_by_text("Waiting and sequences").press("Enter")
        await page.get_by_role("checkbox", name="Advance time until").press("Space")
        await send(page, 3, "Waiting")
        await look(page, "send-waiting")
        await press(page, "Advance", "Advanced")
        await expect(page.locator("#results .verdict")).to_contain_text("Succeeded")
        assert (await home.inspect("gsme"))["message"] == MARKUP
        await view(page, "GBCS")
        await expect(page.locator("#results")).to_contain_text("<b>Hello</b>")
        await expect(page.locator("main img")).to_have_count(0)

        (tmp_path / "request.xml").write_text(READ, encoding="utf-16")
        await page.get_by_role("group", name="Write the request as").get_by_text("XML").click()
        await page.get_by_label("File of XML").set_input_files(tmp_path / "request.xml")
        await expect(page.get_by_label("DUIS request")).to_have_value(READ)
        await send(page, 4)
        await view(page, "Table")
        await look(page, "send-xml")


@pytest.mark.parametrize("source", ["form", "xml"])
async def test_each_copy_does_what_the_request_would(up, tmp_path, source):
    running = up(state=tmp_path / ".smetsim")
    text = AWKWARD.removesuffix("£")
    async with opened(running.connection["console_url"], "send/3.1") as page:
        await page.get_by_label("Message", exact=True).fill(text)
        if source == "xml":
            xml = await copy_as(page, "XML")
            await page.get_by_role("group", name="Write the request as").get_by_text("XML").click()
            await page.get_by_label("DUIS request").fill(xml)
        names = ("Command line", "XML", "Scenario", "Python")
        command, xml, step, python = [await copy_as(page, name) for name in names]
        await look(page, f"send-copy-{source}")
    (tmp_path / "request.xml").write_text(xml)
    (tmp_path / "step.toml").write_text(f'title = "A copy"\n{step}')
    path = f"PATH={Path(sys.executable).parent}:$PATH\n"
    for words in (
        ["bash", "-c", path + command],
        [sys.executable, "-c", python],
        ["bash", "-c", f"{path}smetsim send request.xml"],
        ["bash", "-c", f"{path}smetsim run step.toml --state .smetsim"],
    ):
        done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        async with connect(running.state) as home:
            assert (await home.inspect("esme"))["message"] == text
            await home.reset()


@pytest.mark.parametrize("clock", ["manual", "real"])
async def test_a_recording_outlives_a_restart_and_smetsim_run_passes_it(up, tmp_path, clock):
    (tmp_path / "home.toml").write_text('[device.esme2]\ntype = "esme"\n')
    running = up(tmp_path / "home.toml", "--seed", 7, "--history", "2d", clock=clock)
    async with opened(running.connection["console_url"], "send/1.1.1?device=esme2") as page:
        await send(page, 1)
        running.stop()
        await expect(page.locator("#link")).to_have_text("Disconnected")
        running.resume()
        await expect(page.locator("#link")).to_have_text("Live")
        await press(page, "Advance", "Advanced")
        await choose(page, "profile", "4.8.1")
        await send(page, 2)
        await go_to(page, "Recording")
        await press(page, "Try it", "The recording passes")
        await look(page, f"recording-{clock}")
        async with page.expect_download() as saving:
            await page.get_by_role("link", name="Save the scenario").press("Enter")
        await (await saving.value).save_as(tmp_path / "recording.toml")
        await page.get_by_role("button", name="Start again").press("Enter")
        await press(page, "Reset and empty", "back at its start")
        await expect(page.locator("#scenario")).to_contain_text("Nothing has been done")
    text = (tmp_path / "recording.toml").read_text()
    assert text.count('expect = "result"') == 2
    assert ("primary_value_kwh" in text) == (clock == "manual")
    done = smetsim("run", tmp_path / "recording.toml")
    assert (done.returncode, "1 passed" in done.stdout) == (0, True), done.stdout + done.stderr


async def test_a_long_advance_shows_progress_outlives_its_page_and_can_be_stopped(up):
    running = up("--every-wake")
    async with opened(running.connection["console_url"]) as page, connect(running.state) as home:
        await page.fill("#amount", "3660d")
        await page.get_by_role("button", name="Advance").press("Enter")
        await expect(page.locator("#percent")).to_contain_text("%, at 20")
        await page.reload()
        await expect(page.locator("#progress")).to_be_visible()
        await look(page, "advancing")
        await press(page, "Cut WAN", "still advancing")
        await page.get_by_role("button", name="Stop").press("Enter")
        await expect(page.locator("#progress")).to_be_hidden()
        now = await home.now()
        assert 0 < (now - START).total_seconds() < 3_660 * 86_400
        await expect(page.locator("#now")).to_have_text(f"{now:%F %T}")
