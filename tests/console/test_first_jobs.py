"""The manual's first three jobs, done in the console alone."""

import pytest
from cryptography.hazmat.primitives.asymmetric import ec
from lxml import etree
from playwright.async_api import expect
from signxml import XMLSigner, methods

from tests.console.browsing import choose, go_to, look, opened, press, send
from tests.console.serving import served
from tests.support.duis import EXCLUSIVE, request
from tests.support.homes import GSME

pytestmark = pytest.mark.slow


class Tester:
    """Someone who fills in one form after another."""

    __test__ = False

    def __init__(self, page):
        self._page = page
        self._sent = 0

    async def request(self, service, device=None, /, **fields):
        """The example is cleared first."""
        page = self._page
        await go_to(page, "Send")
        await choose(page, service, service)
        if device:
            await page.get_by_label("Target device").select_option(device)
        if await (clear := page.get_by_role("button", name="Clear the example")).count():
            await clear.press("Enter")
        for details in await page.locator("[data-service] details:not([open]) summary").all():
            await details.press("Enter")
        for name, value in fields.items():
            entry = page.locator(f'[data-service] [name="{name}"]')
            is_a_choice = await entry.evaluate("element => element.tagName === 'SELECT'")
            await (entry.select_option(value) if is_a_choice else entry.fill(value))
        await self.send("Accepted" if "execution_time" in fields else "Succeeded")

    async def send(self, state="Succeeded"):
        self._sent += 1
        await send(self._page, self._sent, state)

    async def advance(self, duration):
        await self._page.fill("#amount", duration)
        await press(self._page, "Advance", "Advanced")

    async def device(self, name, view):
        await go_to(self._page, "Devices")
        await self._page.locator(f'#device-list [href^="#devices/{name}"]').first.press("Enter")
        await self._page.get_by_role("link", name=view, exact=True).press("Enter")


async def test_a_request_that_another_tool_signed_is_pasted_and_sent():
    read = etree.fromstring(request("4.1.1", "<ReadInstantaneousImportRegisters/>", target=GSME))
    signer = XMLSigner(methods.enveloped, "ecdsa-sha256", "sha256", EXCLUSIVE)
    signed = signer.sign(read, key=ec.derive_private_key(7, ec.SECP256R1()))
    async with served("gsme.flow_litres_per_hour = 100") as (url, _), opened(url, "send") as page:
        await page.get_by_role("group", name="Write the request as").get_by_text("XML").click()
        await page.get_by_label("DUIS request").fill(etree.tostring(signed, encoding="unicode"))
        await Tester(page).send()
        await expect(page.locator("#results")).to_contain_text("Time advanced by 1,800 s")
        await expect(page.locator("#results td")).to_have_text(["0.05"])


async def test_a_meter_is_commissioned_step_by_step_and_the_recording_passes():
    async with served(stage="boxed") as (url, home), opened(url) as page:
        tester = Tester(page)
        await tester.request("12.2", device="chf", gpf="gpf", **{"product.type": "chf"})
        await tester.request("12.2", device="esme", variant="A", **{"product.type": "esme"})
        await tester.device("esme", "Conditions")
        await press(page, "Restore power", "power", page.locator("#tab-devices"))
        await tester.advance("5m")
        await tester.request("8.11", "chf", device="esme", mpxn="1312345678111")
        await tester.request("6.21", "esme", role="supplier", time_checks="false")
        await tester.request("8.1.1", "esme", current_time="now", tolerance="30s")
        await tester.request(
            "6.21", "esme", role="network_operator", credentials_of="network_operator"
        )
        await tester.request("6.17", "esme", key="signing")
        await choose(page, "6.15.2", "6.15.2")
        await look(page, "first-jobs-csr")
        await tester.send()
        facts = await home.inspect("esme")
        assert facts["inventory_status"] == "commissioned"
        assert (
            facts["obligations"]["signing_key"] == facts["obligations"]["network_operator"] == "met"
        )
        await go_to(page, "Devices")
        await press(page, "Commission", "is commissioned")
        assert (await home.inspect("gsme"))["inventory_status"] == "commissioned"
        await go_to(page, "Recording")
        await press(page, "Try it", "The recording passes")


async def test_a_tariff_is_changed_now_and_on_a_date_and_is_charged():
    async with served("esme.load_watts = 1000") as (url, _), opened(url) as page:
        tester = Tester(page)
        await tester.request("1.1.1", "esme", price="25p", standing_charge="50p")
        await tester.request("1.2.1", "esme", prices="30p", execution_time="tomorrow")
        await tester.advance("1d")
        await tester.request("4.18", "esme")
        # 12 kWh at 25p, 12 kWh at 30p, and one standing charge.
        await expect(page.locator("#results td")).to_have_text(["-7.1"])
        await tester.device("esme", "State")
        await expect(page.locator("#tab-devices")).to_contain_text("30p per kWh")
