"""The page in Chromium, on a real home."""

import pytest
from playwright.async_api import expect

from smetsim import connect, gbcs
from tests.console.browsing import MARKUP, go_to, look, opened, press
from tests.console.serving import served


@pytest.mark.slow
async def test_the_home_tab_shows_and_works_a_real_home(up):
    running = up()
    url = running.connection["console_url"]
    async with connect(running.state) as home, opened(url) as page:
        esme, began = page.locator("[data-device=esme]"), await home.now()
        await home.supplier.command(gbcs.ECS10, "esme", gbcs.Text(MARKUP))
        await expect(page.locator(".screen .message")).to_have_text(MARKUP)
        await expect(page.locator("main img")).to_have_count(0)

        await press(page, "Skew", "+30 s")
        await expect(esme).to_contain_text("+30 s")
        await page.fill("#seconds", "10")
        await press(page, "Set Clock", "is reliable")
        await expect(esme.locator("td")).to_have_text(["12:00:00", "0 s", "Reliable"])
        await page.select_option("#meter", "gsme")
        await press(page, "Set Clock", "no response yet")
        await press(page, "Wake gas meter", "Woke")
        await page.fill("#amount", "9999d")
        await press(page, "Advance", "days")
        await expect(page.locator("#said")).to_have_class("bad")
        await page.fill("#amount", "1d")
        await press(page, "Advance", "Advanced")
        assert (await home.now() - began).days == 1
        await expect(page.locator("#plot-esme rect")).to_have_count(48)
        await expect(page.locator("#plot-voltage .dots circle").first).to_be_visible()
        await look(page, "home")
        await press(page, "Cut WAN", "Cut the WAN")
        assert not (await home.inspect("wan"))["link_up"]
        await expect(page.locator("#map")).to_contain_text("WAN down")
        await press(page, "Cut power", "Cut the power")
        assert not (await home.inspect("esme"))["powered"]
        await expect(page.locator("#face")).to_have_text("No power")
        await press(page, "Restore power", "Restored the power")
        assert (await home.inspect("esme"))["powered"]

        await home.reset()
        await expect(page.locator("#plot-esme rect")).to_have_count(0)
        await page.set_viewport_size({"width": 390, "height": 800})
        await look(page, "home-narrow")

        # The page says when the home has gone, and carries on at the same address when it is back.
        running.stop()
        await expect(page.locator("#link")).to_have_text("Disconnected")
        running.resume()
        await expect(page.locator("#link")).to_have_text("Live")
        assert "Traceback" not in running.log


@pytest.mark.slow
@pytest.mark.parametrize(
    ("home_file", "stage", "shown"),
    [
        ('devices = ["gsme"]', "commissioned", "no electricity meter"),
        ("", "boxed", "WAN not joined"),
    ],
)
async def test_every_tab_opens_on_a_home_that_lacks_something(home_file, stage, shown):
    async with served(home_file, stage) as (url, _), opened(url) as page:
        await expect(page.locator("main")).to_contain_text(shown)
        for tab in await page.locator("nav a:visible").all_text_contents():
            await go_to(page, tab)
            await expect(page.locator("nav [aria-current]")).to_have_text(tab)
            await expect(page.locator(".tab:visible section").first).to_be_visible()
            await expect(page.locator("#trouble")).to_be_hidden()
