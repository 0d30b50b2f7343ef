"""The Faults and snapshots tab in Chromium."""

import pytest
from playwright.async_api import expect

from smetsim import DccError, connect
from tests.console.browsing import MARKUP, look, opened, press
from tests.console.serving import served

pytestmark = pytest.mark.slow


async def test_faults_are_added_listed_and_cleared():
    async with served() as (url, home), opened(url, "faults") as page:
        listed = page.get_by_role("region", name="Faults in force")
        link = page.get_by_role("region", name="Add a fault to a link")
        await link.get_by_label("Link", exact=True).select_option(label="SMHAN")
        await link.get_by_label("Fault", exact=True).select_option(label="Delay")
        await link.get_by_label("Use case").select_option("ECS70")
        await link.get_by_label("Keeps back for").fill("2m")
        await link.get_by_label("Device").select_option("gpf")
        await press(page, "Add link fault", "cross only the wan link")
        await link.get_by_label("Device").select_option("esme")
        await press(page, "Add link fault", "Added the link fault")
        exchange = await home.supplier.set_clock("esme", 30)
        await expect(listed.locator("td")).to_have_text(
            ["SMHAN", "Delay, 120 s", "Both ways", "esme", "ECS70 Set Clock", "100%", "1"]
        )
        await expect(listed).to_contain_text("keeping back 1 message.")

        dcc = page.get_by_role("region", name="Order the DCC")
        await dcc.get_by_label("Answer").select_option("E4")
        await dcc.get_by_label("Request", exact=True).select_option("4.1.1")
        await dcc.get_by_label("Ends after").fill("2")
        await press(page, "Add DCC fault", "Added the DCC fault")
        with pytest.raises(DccError, match="E4"):
            await home.request("4.1.1", "esme")
        await expect(listed).to_contain_text("1 of 2")
        await dcc.get_by_label("Answer").select_option(label="An HTTP status")
        await press(page, "Add DCC fault", "Added the DCC fault")
        await expect(listed).to_contain_text("HTTP status 503")
        await look(page, "faults")

        await press(page, "Clear all faults", "Cleared")
        await expect(listed).to_contain_text("No fault is in force.")
        await home.settle()
        assert exchange.done
        await page.get_by_label("Ahead of UTC by").fill("-5s")
        await press(page, "Set error", "Set Network Time")
        assert (await home.inspect("wan"))["network_time_error_seconds"] == -5
        await expect(page.locator("#tab-faults")).to_contain_text("Its error is now -5 s.")


async def test_snapshots_are_taken_and_restored_and_a_reset_is_confirmed():
    async with served() as (url, home), opened(url, "faults") as page:
        start, saved = await home.now(), await home.advance(3600)
        await page.get_by_label("Name", exact=True).fill(MARKUP)
        await press(page, "Take snapshot", "Took the snapshot")
        await expect(page.locator("#snapshots th")).to_have_text(MARKUP)
        await home.advance(3600)
        await page.get_by_role("button", name="Take snapshot").press("Enter")
        await expect(page.get_by_role("button", name="Cancel")).to_be_focused()
        await page.keyboard.press("Enter")
        await press(page, f"Restore {MARKUP}", "Restored the home")
        assert await home.now() == saved

        await page.get_by_role("button", name="Reset", exact=True).press("Enter")
        await page.set_viewport_size({"width": 1024, "height": 720})
        await look(page, "faults-reset")
        assert await home.now() == saved
        await press(page, "Yes, reset", "Reset the home")
        assert await home.now() == start


async def test_in_a_fleet_a_fault_is_one_home_s_and_a_reset_is_every_home_s(up):
    running = up("--homes", 2)
    url = running.connection["console_url"]
    async with opened(f"{url}home/1/", "faults") as page, connect(running.state) as first:
        await expect(page.get_by_text("cover every home of the fleet")).to_be_visible()
        await press(page, "Add link fault", "fault")
        assert (await first.inspect("wan"))["faults"] == []
        assert (await first.control("inspect", device="wan", home=1))["faults"] != []
        await first.skew("esme", 60)
        await page.get_by_role("button", name="Reset", exact=True).press("Enter")
        await expect(page.locator("#snapshots")).to_contain_text("Put every home back")
        await press(page, "Yes, reset", "Reset every home")
        await expect(page.get_by_text("No fault is in force")).to_be_visible()
        facts = await first.inspect("esme")
        assert facts["time"] == facts["now"]
