"""Makes docs/console.png: `python -m tests.console.screenshot [FILE [WIDTH [SCHEME [TAB]]]]`."""

import asyncio
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from smetsim import connect, gbcs
from tests.support.browser import new_page
from tests.support.processes import ROOT, Running

HOUR = 3_600


async def live_two_days(home, look):
    supplier = home.supplier
    await home.drift("esme", 80)
    await home.drift("gsme", -50)
    for volts in (236, 247, 261, 241, 228, 238):
        await home.voltage("esme", volts)
        await supplier.command(gbcs.ECS47, "esme", gbcs.SwitchLoad(1, volts > 240, minutes=300))
        for _ in range(8):
            await home.advance(HOUR)
            await look()
    await home.advance(HOUR)
    await supplier.command(gbcs.ECS10, "esme", gbcs.Text("Your new tariff starts on Monday."))
    exchange = await supplier.set_clock("esme", 30)
    await supplier.send(supplier.add_mac(exchange.command))


async def main(file=ROOT / "docs" / "console.png", width=1280, scheme="light", tab="messages"):
    with TemporaryDirectory() as folder, Running(Path(folder) / "state") as running:
        async with connect(running.state) as home, new_page(int(width), 800) as page:
            url = running.connection["console_url"]
            await live_two_days(home, lambda: page.request.get(f"{url}api/state"))
            await page.emulate_media(color_scheme=scheme)
            await page.goto(f"{url}#{tab}")
            if tab == "messages":
                await page.locator(".row", has_text="Refused").first.click()
            await page.locator(".tree" if tab == "messages" else ".screen").wait_for()
            await page.screenshot(path=file, full_page=True)


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
