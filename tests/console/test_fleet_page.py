"""The Fleet tab in Chromium."""

import pytest
from playwright.async_api import expect

from smetsim import connect
from smetsim_core.gbcs import ota
from tests.console.browsing import MARKUP, go_to, look, opened, press
from tests.console.fleet_serving import HOME, NEW, served_fleet
from tests.console.serving import served

pytestmark = pytest.mark.slow


async def test_a_regions_power_is_cut_and_a_home_is_found_and_opened(up, tmp_path):
    (tmp_path / "home.toml").write_text(HOME)
    running = up(tmp_path / "home.toml", "--homes", 12, "--workers", 2)
    url = running.connection["console_url"]
    async with connect(running.state, home=7) as home, opened(url, "") as page:
        await expect(page.locator("nav [aria-current]")).to_have_text("Fleet")
        await expect(page.locator("#fleet-taken")).to_contain_text("Counted 12 homes")
        power = page.locator("#fleet-power")
        await power.get_by_label("Region", exact=True).select_option("south")
        await power.get_by_label("First home").fill("2")
        await power.get_by_label("First home").press("Enter")
        assert (await home.inspect("esme"))["powered"]
        await press(page, "Cut power", "Cut the power in 5 homes", power)
        assert not (await home.inspect("esme"))["powered"]
        south = power.get_by_role("row", name="South").get_by_role("cell")
        await expect(south).to_have_text(["South", "1", "5", "1", "5"])
        dark = page.locator('[data-key="ESME/power/off"]')
        await dark.press("Enter")
        await expect(page.locator("#fleet-chosen a")).to_have_text(["3", "5", "7", "9", "11"])

        # A new count shows what others have done, and the focus stays where it was.
        await home.control("area_power", on=False, homes=[0, 0])
        await home.advance(600)
        await page.get_by_role("button", name="Count again").dispatch_event("click")
        await expect(dark).to_have_text("6 off")
        await expect(dark).to_be_focused()
        await expect(page.locator("#fleet-codes")).to_contain_text("AD1 A hub has had no power")
        await press(page, "Restore power", "Restored the power in 5 homes", power)
        await press(page, "Advance", "Advanced")
        await expect(south).to_have_text(["South", "6", "0", "6", "0"])
        await home.supplier.set_clock("esme", 10)
        await expect(page.locator("#fleet-rates dd").first).to_have_text("1")
        await look(page, "fleet")
        await page.set_viewport_size({"width": 1024, "height": 720})
        await page.emulate_media(color_scheme="dark")
        await look(page, "fleet-dark")

        find = page.get_by_label("Device ID, MPAN, MPRN or home number")
        await find.fill(MARKUP)
        await find.press("Enter")
        await expect(page.locator("#fleet-not-found")).to_contain_text("Give a device ID")
        await find.fill("13 1234 5678 118")
        await find.press("Enter")
        await expect(page.locator("#which")).to_have_text("Home 7")
        await expect(page.locator("nav [aria-current]")).to_have_text("Home")
        await press(page, "Cut WAN", "Cut the WAN")
        assert not (await home.inspect("wan"))["link_up"]
        await go_to(page, "Fleet")
        await expect(page.locator('[data-key="CHF/wan/off"]')).to_have_text("2 off")
        await page.locator("#fleet-latest").get_by_label("Home 3").first.press("Enter")
        await expect(page.locator("#which")).to_have_text("Home 3")
    assert "Traceback" not in running.log


async def test_a_campaign_is_followed_whoever_began_it(tmp_path):
    async with served_fleet(tmp_path, 6) as (url, fleet), opened(url, "fleet") as page:
        part = page.locator("#fleet-firmware")
        counts = part.get_by_role("row", name=f"ESME {NEW}").locator("td div > b, td > .muted")
        await expect(part).to_contain_text("No device has been sent firmware")
        other = fleet.harness(5)
        signer = other.party("second_supplier").sign_image
        forged = ota.build(NEW, ota.manufacturer_image(NEW), signer)
        await other.request("11.1", "esme", image=forged, wait=False)
        await expect(counts).to_have_text(["1", "0", "0", "0", "0", "6"])

        await part.get_by_label("Version").fill(NEW)
        await part.get_by_label("Last home").fill("3")
        await press(page, "Send image", "took 11.1 for 4 devices")
        await press(page, "Advance", "Advanced")
        await expect(counts).to_have_text(["0", "0", "4", "1", "0", "6"])
        await expect(part).to_contain_text("0x8F1C Firmware not verified")
        await part.get_by_label("Last home").fill("2")
        await press(page, "Activate", "Sent 11.3 to 3 devices")
        await expect(counts).to_have_text(["0", "0", "1", "1", "3", "3"])
        assert fleet.facts("esme", "firmware_version").count(NEW) == 3
        await look(page, "fleet-campaign")


async def test_a_single_home_has_no_fleet_tab():
    async with served() as (url, _), opened(url, "fleet") as page:
        await expect(page.locator("nav [aria-current]")).to_have_text("Home")
        await expect(page.locator("nav").get_by_text("Fleet")).to_be_hidden()
        await expect(page.locator("#which")).to_be_hidden()
