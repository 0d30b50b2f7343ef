"""The page in Chromium, on a real home."""

from playwright.async_api import expect

from smetsim import connect, gbcs
from tests.console.serving import served
from tests.support.browser import new_page

MARKUP = '<img src="x" onerror="alert(1)"><b>Hello</b> &amp;'

expect.set_options(timeout=20_000)


def watch(page):
    requests, errors = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", errors.append)
    page.on("console", lambda line: line.type in ("error", "warning") and errors.append(line.text))
    return requests, errors


async def press(page, name, said):
    await page.get_by_role("button", name=name, exact=True).click()
    await expect(page.locator("#said")).to_contain_text(said)


async def test_the_page_shows_and_works_a_real_home(up):
    running = up()
    url = running.connection["console_url"]
    async with connect(running.state) as home, new_page() as page:
        requests, errors = watch(page)
        supplier, esme = home.supplier, page.locator("[data-device=esme]")
        began = await home.now()
        await supplier.command(gbcs.ECS10, "esme", gbcs.Text(MARKUP))
        await supplier.send(supplier.add_mac((await supplier.set_clock("esme", 30)).command))
        await page.goto(url)

        # What happened before the page opened, with the supplier's text as text.
        await expect(page.locator(".screen .message")).to_have_text(MARKUP)
        await page.get_by_role("button", name="ECS10 command").click()
        await expect(page.locator("#detail")).to_contain_text("<b>Hello</b> &amp;")
        await expect(page.locator("main img")).to_have_count(0)
        await page.locator(".row.command.bad").press("ArrowDown")
        await page.keyboard.press("Enter")
        await expect(page.locator(".verdict")).to_contain_text("ESME at its replay check")
        await expect(page.locator(".tree")).to_contain_text("ECS70")

        # The buttons.
        await press(page, "Skew", "+30 s")
        await expect(esme).to_contain_text("+30 s")
        await page.fill("#seconds", "10")
        await press(page, "Set Clock", "is reliable")
        await expect(esme.locator("td")).to_have_text(["12:00:00", "0 s", "Reliable"])
        await page.select_option("#meter", "gsme")
        await press(page, "Set Clock", "no response yet")
        await press(page, "Wake gas meter", "Woke")
        await expect(page.get_by_role("button", name="GCS28 response")).to_be_visible()
        await page.select_option("#unit", "days")
        await page.fill("#amount", "9999")
        await press(page, "Advance", "days")
        await expect(page.locator("#said")).to_have_class("bad")
        await page.fill("#amount", "1")
        await press(page, "Advance", "Advanced")
        assert (await home.now() - began).days == 1
        await expect(page.locator("#plot-esme rect")).to_have_count(48)
        await expect(page.locator("#plot-voltage .dots circle").first).to_be_visible()
        await press(page, "Cut WAN", "Cut the WAN")
        assert not (await home.inspect("wan"))["link_up"]
        await expect(page.locator("#map")).to_contain_text("WAN down")
        await press(page, "Cut power", "Cut the power")
        assert not (await home.inspect("esme"))["powered"]
        await expect(page.locator("#face")).to_have_text("No power")
        await press(page, "Restore power", "Restored the power")
        assert (await home.inspect("esme"))["powered"]

        await home.reset()
        await expect(page.locator(".row").last).to_contain_text("Time went back")
        await expect(page.locator("#plot-esme rect")).to_have_count(0)
        await page.set_viewport_size({"width": 390, "height": 800})
        assert await page.evaluate("document.documentElement.scrollWidth") == 390
        assert errors == []

        # The same URL outlasts the console's process, and the page says when the home has gone.
        assert running.kill("console")
        await expect(page.locator("#sequence")).to_have_text("Nothing has happened yet.")
        assert "Traceback" not in running.log
        running.stop()
        await expect(page.locator("#link")).to_have_text("Disconnected")
        assert all(request.startswith(url) for request in requests)

        # Homes that lack devices, or that are still in their boxes.
        for home_file, stage, shown in (
            ('devices = ["gsme"]', "commissioned", "no electricity meter"),
            ("", "boxed", "WAN not joined"),
        ):
            async with (
                served(home_file, stage) as (other, _),
                await page.context.browser.new_page() as tab,
            ):
                _, errors = watch(tab)
                await tab.goto(other)
                await expect(tab.locator("#link")).to_have_text("Live")
                await expect(tab.locator("main")).to_contain_text(shown)
                assert errors == []
