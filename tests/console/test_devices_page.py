"""The Devices tab in Chromium."""

import pytest
from playwright.async_api import expect

from tests.console.browsing import MARKUP, look, opened, press
from tests.console.serving import served

pytestmark = pytest.mark.slow

SPARE = '[device.esme2]\ntype = "esme"\nspare = true'


def region(page, name):
    return page.get_by_role("region", name=name, exact=True)


async def follow(page, name):
    await page.get_by_role("link", name=name, exact=True).press("Enter")


async def test_a_device_is_chosen_on_the_map_and_read():
    async with served() as (url, home), opened(url) as page:
        await home.request("1.1.1", "esme", prices=["38.2p", "15.1p"], times=["07:30", "00:30"])
        await home.request("1.6", "esme", mode="prepayment", disablement_threshold="-£50")
        await home.request("2.1", "esme", non_disablement="20:00-08:00")
        await home.request("3.1", "esme", message=MARKUP)
        await home.advance(86_400)
        await page.locator("[data-node=ESME]").press("Enter")
        await expect(region(page, "Tariff")).to_contain_text("38.2p per kWh")
        await expect(region(page, "Supply")).to_contain_text(MARKUP)
        await expect(page.locator("main img")).to_have_count(0)
        await look(page, "devices-esme")

        half_hours = page.get_by_role("group", name="Latest half-hours")
        await half_hours.focus()
        await half_hours.evaluate("table => table.scrollTop = 100")
        await home.advance(1800)
        await expect(half_hours).to_contain_text("2024-01-11 12:30")
        await expect(half_hours).to_be_focused()
        assert await half_hours.evaluate("table => table.scrollTop") > 0

        await page.emulate_media(color_scheme="dark")
        await page.set_viewport_size({"width": 1024, "height": 720})
        for name, shown in (("dcc", "Inventory"), ("chf", "CHF Device Log"), ("gsme", "Waiting")):
            await page.locator(f'#device-list [href="#devices/{name}"]').press("Enter")
            await expect(page.locator("#device-heading h2")).to_have_text(name)
            await expect(region(page, shown)).to_be_visible()
            await look(page, f"devices-{name}")
        await page.get_by_role("link", name="1.2.1 Update Price").press("Enter")
        await expect(page.locator("#compose").get_by_label("Device")).to_have_value("gsme")
        await page.goto(f"{url}#devices/nothing")
        await expect(page.locator("#device")).to_contain_text("no device named nothing")


async def test_a_consumer_tops_up_at_the_ppmid_and_at_a_keypad():
    async with served() as (url, home), opened(url, "devices/ppmid?view=keypad") as page:
        await press(page, "Buy a code", "£10.00")
        await press(page, "Enter code", "Refused: the meter is in credit mode.")
        await home.request("1.6", "esme", mode="prepayment", disablement_threshold="£1")
        await press(page, "Enter code", "The balance is £10.00, and the supply is armed.")
        await press(page, "Enable supply", "The supply is enabled.")
        await expect(page.locator(".screen")).to_contain_text("Balance £10.00")
        await look(page, "devices-ppmid")

        await home.request("1.6", "gsme", mode="prepayment", wake=True)
        await region(page, "Top-up").get_by_label("Meter").select_option("gsme")
        await press(page, "Buy a code", "£10.00")
        await press(page, "Enter code", "the gas meter sleeps until")
        await expect(page.locator(".screen")).to_contain_text("Waiting for the meter")
        await page.goto(f"{url}#devices/gsme?view=keypad")
        await press(page, "Check for commands", "The balance is £10.00")
        for digit in await home.supplier.utrn("gsme", 250):
            await page.get_by_role("button", name=digit, exact=True).press("Enter")
        await press(page, "Enter code", "The balance is £12.50")
        assert (await home.inspect("gsme"))["balance"] == 1_250_000
        await expect(page.locator(".screen")).to_contain_text("Balance £12.50")
        await look(page, "devices-keypad")
        await page.goto(f"{url}#devices/ppmid?view=keypad")
        await expect(page.locator(".screen")).to_contain_text("Gas")
        await expect(region(page, "Screen")).not_to_contain_text("Waiting")


async def test_a_meter_is_given_its_conditions():
    async with served() as (url, home), opened(url, "devices/esme?view=conditions") as page:
        await page.get_by_label("Move it by").fill("-1m")
        await press(page, "Skew", "Moved")
        await page.get_by_label("Drift (ppm)").fill("20")
        await press(page, "Set drift", "20 ppm")
        await expect(region(page, "Clock")).to_contain_text("-60 s from UTC, and drifts by 20 ppm")
        await page.get_by_label("Constant (V)").fill("241.5")
        await press(page, "Set voltage", "voltage is set")
        await page.get_by_label("Constant (W)").fill("2000")
        await press(page, "Set load", "2000 W")
        await home.advance(1800)
        facts = await home.inspect("esme")
        assert (facts["volts"], facts["import_wh"]) == ([241.5], 1000)

        load = region(page, "Load")
        for octets, said in (
            (b"PK\x03\x04", "is a workbook"),
            ("time,kW\n2020-01-01 00:00,3\n2020-01-02 00:00,3\n".encode("utf-16"), "follows"),
        ):
            file = {"name": "load.csv", "mimeType": "text/csv", "buffer": octets}
            await load.get_by_label("Or a profile").set_input_files(file)
            await load.get_by_label("Shift its first row").check()
            await press(page, "Follow the file", said, load)
        await expect(load).to_contain_text("Read 2 rows")
        await home.advance(3600)
        assert (await home.inspect("esme"))["import_wh"] == 4000
        await load.get_by_text("Options for the file").click()
        await look(page, "devices-conditions")

        await press(page, "Tamper", "Tampered")
        await press(page, "Restart", "Restarted")
        await press(page, "Cut SMHAN link", "Cut the SMHAN link")
        assert not (await home.inspect("esme"))["han_attached"]
        await press(page, "Cut power", "Cut the power")
        facts = await home.inspect("esme")
        assert not facts["powered"]
        assert "0x8F3F" in [row["code"] for row in facts["security_log"]]


async def test_a_boxed_home_is_commissioned_and_its_meter_exchanged():
    async with served(SPARE, "boxed") as (url, home), opened(url, "devices") as page:
        banner = region(page, "Commissioning")
        await expect(banner).to_contain_text("Not commissioned: chf, gpf, esme")
        await look(page, "devices-boxed")
        await banner.get_by_role("combobox").select_option("hht")
        await press(page, "Commission", "is commissioned")
        await expect(banner).to_contain_text("Everything at the premises is commissioned.")
        await expect(banner.locator("pre")).to_contain_text("8.1.1")

        await follow(page, "Installation")
        await look(page, "devices-installation")
        await press(page, "Exchange", "Fitted esme2 in place of esme")
        await expect(banner).to_contain_text("Not commissioned: esme2.")
        await banner.get_by_role("combobox").select_option("wan")
        await press(page, "Commission", "is commissioned")
        statuses = [(await home.inspect(name))["inventory_status"] for name in ("esme", "esme2")]
        assert statuses == ["decommissioned", "commissioned"]


async def test_a_supplier_is_changed_and_a_device_is_removed_and_fitted():
    async with served() as (url, home), opened(url, "devices/esme?view=installation") as page:
        await expect(region(page, "Fit and remove")).to_contain_text("spare = true")
        await press(page, "Change supplier", "change of supplier for esme")
        await expect(region(page, "Change of supplier")).to_contain_text("of second_supplier.")
        holder = (await home.inspect("esme"))["trust_anchors"]["supplier-ds"]["entity"]
        assert holder == home.roster.party("second_supplier")
        await look(page, "devices-supplier")

        await page.goto(f"{url}#devices/ppmid?view=installation")
        await expect(page.locator("#device-heading h2")).to_have_text("ppmid")
        await press(page, "Remove", "Removed ppmid")
        assert not (await home.inspect("ppmid"))["fitted"]
        await press(page, "Fit", "Fitted ppmid.")
        assert (await home.inspect("ppmid"))["fitted"]


async def test_every_view_opens_for_each_type_with_the_hub_and_the_meters_gone():
    further = '[device.sapc]\ntype = "sapc"\n[device.cad]\ntype = "cad"'
    async with served(further) as (url, home), opened(url, "devices") as page:
        for device in ("esme", "gsme", "hub"):
            await home.remove(device)
        for name in (*home.roster.devices, "wan"):
            await page.locator(f'#device-list [href="#devices/{name}"]').press("Enter")
            await expect(page.locator("#device-heading h2")).to_have_text(name)
            for view in await page.locator(".views a").all_text_contents():
                await follow(page, view)
                await expect(page.locator(".views [aria-current]")).to_have_text(view)
                await expect(page.locator("#device > div section").first).to_be_visible()
