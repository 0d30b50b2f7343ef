"""The Messages tab in Chromium."""

import csv

import pytest
from playwright.async_api import expect

from smetsim import connect, gbcs
from tests.console.browsing import MARKUP, go_to, look, opened
from tests.console.serving import served
from tests.support.homes import DAY

pytestmark = pytest.mark.slow


async def test_exchanges_from_before_the_page_opened_are_read_by_keyboard():
    async with served() as (url, home):
        supplier = home.supplier
        await home.request("4.8.1", "esme", party="other_user")
        await home.advance(365 * DAY)
        await home.tamper("esme", "meter_cover")
        await supplier.command(gbcs.ECS10, "esme", gbcs.Text(MARKUP))
        await supplier.send(supplier.add_mac((await supplier.set_clock("esme", 30)).command))
        await supplier.set_clock("gsme", 30)
        async with opened(url, "messages") as page:
            rows, detail = page.locator(".row"), page.locator("#detail")
            await expect(rows.last).to_contain_text("other user → esme")

            await rows.first.press("ArrowDown")
            await page.keyboard.press("Enter")
            await expect(page.locator(".verdict")).to_contain_text("Refused. The replay check")
            await expect(page.locator(".tree")).to_contain_text("ECS70")
            await look(page, "messages-refused")
            await page.get_by_role("button", name="Alert 0x8F1E").press("Enter")
            await page.get_by_role("button", name="MMC").press("Enter")
            await expect(detail.locator("pre")).to_contain_text("DeviceAlertMessage")

            # A supplier's markup is text.
            await rows.filter(has_text="ECS10").press("Enter")
            await page.get_by_role("button", name="ECS10 command").press("Enter")
            await expect(page.locator(".tree")).to_contain_text("<b>Hello</b> &amp;")
            await expect(page.locator("main img")).to_have_count(0)
            await page.get_by_role("button", name="Hex").press("Enter")
            await expect(detail.locator("pre")).to_contain_text(b"<b>Hello".hex(" "))

            # The chosen exchange follows the home, and keeps the focus as rows come.
            await rows.first.press("Enter")
            await expect(page.locator(".verdict")).to_contain_text("Waiting. The hub holds it")
            await home.wake()
            await home.wan(up=False)
            await expect(page.locator(".verdict")).to_have_text("Succeeded.")
            await expect(rows.first).to_contain_text("WAN link")
            await expect(rows.filter(has_text="GCS28")).to_be_focused()
            await page.emulate_media(color_scheme="dark")
            await page.set_viewport_size({"width": 1024, "height": 720})
            await look(page, "messages-dark")

            await rows.filter(has_text="730 Clock synchronisations").press("Enter")
            await expect(detail.locator("tbody tr")).to_have_count(730)
            await look(page, "messages-routine")
            await home.reset()
            await expect(rows.first).to_contain_text("Time went back")
            await page.set_viewport_size({"width": 390, "height": 800})
            await look(page, "messages-narrow")


async def test_filters_come_from_the_address_and_select_what_is_exported():
    async with served() as (url, home):
        for _ in range(101):
            await home.supplier.set_clock("esme", 30)
        await home.request("4.1.1", "gpf")
        await home.request("4.1.1", "esme")
        async with opened(url, "messages?device=esme&q=4.1.1") as page:
            rows, count = page.locator(".row"), page.locator("#message-count")
            await expect(rows).to_contain_text(["ECS17b"])
            await expect(count).to_have_text("1 row")
            await page.get_by_label("Device", exact=True).select_option("")
            await expect(count).to_have_text("2 rows")
            assert page.url.endswith("#messages?q=4.1.1")
            async with page.expect_download() as saving:
                await page.get_by_role("link", name="Export as CSV").press("Enter")
            saved = (await (await saving.value).path()).read_text().splitlines()
            assert [row["device"] for row in csv.DictReader(saved)] == ["gpf", "esme"]

            await page.get_by_label("Search").fill("")
            await page.get_by_label("Search").press_sequentially("set clock", delay=150)
            await expect(count).to_have_text("1 to 100 of 101 rows")
            await look(page, "messages-pages")
            await page.get_by_role("button", name="Older").press("Enter")
            await expect(count).to_have_text("101 to 101 of 101 rows")
            await go_to(page, "Home")
            await go_to(page, "Messages")
            await page.get_by_role("button", name="Newer").press("Enter")
            await expect(count).to_have_text("1 to 100 of 101 rows")
            await page.get_by_label("Outcome").select_option("refused")
            await expect(page.locator("#rows")).to_have_text("Nothing matches these filters.")
            await page.goto(f"{url}#messages?device=<b>kettle")
            await expect(page.locator("#rows")).to_contain_text("<b>kettle")
            await expect(page.locator("#link")).to_have_text("Live")


async def test_a_restarted_console_begins_its_list_again(up):
    running = up()
    async with (
        connect(running.state) as home,
        opened(running.connection["console_url"], "messages") as page,
    ):
        await home.supplier.set_clock("gsme", 30)
        await page.locator(".row").click()
        await expect(page.locator(".verdict")).to_contain_text("Waiting")
        assert running.kill("console")
        await expect(page.locator("#rows")).to_have_text("Nothing has happened yet.")
        await expect(page.locator("#detail")).to_contain_text("Choose a row")
        await home.wake()
        await expect(page.locator(".row.exchange")).to_contain_text("Succeeded")
        assert "Traceback" not in running.log
