"""Makes docs/console.png: `python -m tests.console.screenshot`."""

import asyncio

from tests.console.browsing import choose, opened, press, send, view
from tests.console.serving import served
from tests.support.processes import ROOT


async def main():
    async with served() as (url, _), opened(url, "send/1.1.1") as page:
        await send(page, 1)
        await page.fill("#amount", "1d")
        await press(page, "Advance", "Advanced")
        await choose(page, "profile", "4.8.1")
        await send(page, 2)
        await view(page, "Plot")
        await page.locator("#result-plot rect").first.wait_for()
        await page.evaluate("scrollTo(0, 0); document.activeElement.blur()")
        await page.screenshot(path=ROOT / "docs" / "console.png")


if __name__ == "__main__":
    asyncio.run(main())
