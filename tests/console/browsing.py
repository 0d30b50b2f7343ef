"""What the tests of the page share."""

import os
from contextlib import asynccontextmanager
from pathlib import Path

from playwright.async_api import expect

from tests.support.browser import new_page

MARKUP = '<img src="x" onerror="alert(1)"><b>Hello</b> &amp;'
LAPTOP = (1280, 720)

expect.set_options(timeout=30_000)


@asynccontextmanager
async def opened(url, tab="home"):
    """The page on a laptop. It must log no error, and ask nothing of any other address."""
    async with new_page(*LAPTOP) as page:
        requests, errors = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", errors.append)
        page.on("console", lambda line: line.type == "error" and errors.append(line.text))
        await page.goto(f"{url}#{tab}")
        await expect(page.locator("#link")).to_have_text("Live")
        yield page
        assert not [error for error in errors if "ERR_CONNECTION" not in str(error)], errors
        root = "/".join(url.split("/")[:4])
        assert [request for request in requests if not request.startswith(root)] == []


async def go_to(page, tab):
    await page.get_by_role("navigation").get_by_role("link", name=tab, exact=True).press("Enter")


async def press(page, name, said, within=None):
    """Press a button by keyboard, and wait for what the page then says."""
    await (within or page).get_by_role("button", name=name, exact=True).press("Enter")
    await expect(page.locator("#said")).to_contain_text(said)


async def look(page, name):
    """Check that nothing is wider than the window. Save a picture in any SMETSIM_SCREENSHOTS."""
    width = await page.evaluate("document.documentElement.scrollWidth")
    assert width <= page.viewport_size["width"]
    if folder := os.environ.get("SMETSIM_SCREENSHOTS"):
        await page.evaluate("scrollTo(0, 0)")
        await page.screenshot(path=Path(folder, f"{name}.png"), full_page=True)


async def choose(page, words, service):
    await page.get_by_label("Find", exact=True).fill(words)
    await page.get_by_label("Request", exact=True).select_option(service)
    await expect(page.locator(f'[data-service="{service}"]')).to_be_attached()


async def send(page, number, state="Succeeded"):
    await page.get_by_role("button", name="Send", exact=True).press("Enter")
    await expect(page.get_by_label("Requests sent")).to_have_value(str(number))
    await expect(page.locator("#results .verdict")).to_contain_text(state)


async def view(page, name):
    group = page.get_by_role("group", name="Show the result as")
    await group.get_by_role("button", name=name).press("Enter")


async def copy_as(page, name):
    group = page.get_by_role("group", name="Copy as")
    await group.get_by_role("button", name=name).press("Enter")
    return await page.get_by_role("group", name=f"As {name}").text_content()
