"""Alerts have names, and a test can wait for one."""

import pytest
from typer.testing import CliRunner

from smetsim import InputError, NoAlertError, commission
from smetsim.cli.app import app
from smetsim.harness.alerts import DCC_NAMES, any_code
from smetsim_core.firmware.events import EVENTS
from smetsim_core.gbcs.alert_names import ALERT_NAMES
from smetsim_dcc.duis.alert_codes import ALERT_CODES
from tests.support.homes import ESME, later, make_home


def test_every_alert_has_a_name_that_leads_back_to_it():
    assert DCC_NAMES.keys() == ALERT_CODES.keys() and EVENTS.keys() <= ALERT_NAMES.keys()
    assert [
        name for code, name in (ALERT_NAMES | DCC_NAMES).items() if any_code(name) != code
    ] == []
    assert {any_code(each) for each in (0x8F0C, "0x8F0C", "8f0c", "Clock not adjusted")} == {0x8F0C}


async def test_waiting_stops_at_the_alert_and_takes_it_once(home):
    await home.skew("esme", "1m")
    alert = await home.supplier.wait_for_alert("clock not adjusted", device="esme")
    assert (alert.code, alert.device, await home.now()) == (0x8F0C, ESME, later(86_400))
    assert "0x8F0C clock not adjusted" in repr(alert)
    with pytest.raises(NoAlertError, match=r"within 0:10:00.*esme to supplier, already waited for"):
        await home.wait_for_alert(0x8F0C, within="10m")
    assert await home.now() == later(87_000)


async def test_an_alert_from_an_undone_history_is_not_taken(home):
    await home.tamper("esme")
    await home.snapshot("one")
    await home.tamper("esme", "other")
    await home.restore("one")
    assert (await home.wait_for_alert(0x8F3F, within=0)).code == 0x8F3F
    with pytest.raises(NoAlertError):
        await home.wait_for_alert(0x8F78, within=0)
    await home.reset()
    await home.tamper("esme")
    with pytest.raises(NoAlertError):
        await home.party("network_operator").wait_for_alert(0x8F3F, within=0)
    assert (await home.wait_for_alert(0x8F3F, within=0)).code == 0x8F3F


async def test_dcc_alerts_by_code_and_name(home):
    await home.power("esme", on=False)
    await home.request("4.1.1", "esme", wait=False)
    alert = await home.supplier.wait_for_alert("AD1")
    assert (alert["name"], await home.now()) == ("hub power outage", later(180))
    assert alert in home.supplier.dcc_alerts
    assert (await home.wait_for_alert("command not delivered"))["code"] == "N12"
    new = make_home(stage="installed")
    await commission(new)
    assert (await new.wait_for_alert("n16", device="esme", within=0))["device"] == ESME


def test_a_scenario_names_its_alerts(tmp_path):
    path = tmp_path / "named.toml"
    path.write_text("""title = "Named"
    step = [
        { control = "tamper", with = { device = "esme", kind = "meter_cover" } },
        { expect = "alert", code = "tamper, meter cover" },
        { control = "power", with = { device = "esme", on = false } },
        { expect = "dcc_alert", code = "hub power outage", within = "5m" },
    ]""")
    result = CliRunner().invoke(app, ["run", str(path)])
    assert result.exit_code == 0, result.output


@pytest.mark.parametrize(
    ("alert", "within", "told"),
    [
        ("clock not adjustd", 1, "did you mean 'clock not adjusted'"),
        ("N99", 1, "unknown DCC alert"),
        (0x8EEE, 1, "0x8EEE is not"),
        (0x8F0C, "-1h", "from 0 to"),
    ],
)
async def test_a_bad_wait_is_refused(home, alert, within, told):
    with pytest.raises(InputError, match=told):
        await home.wait_for_alert(alert, within=within)


async def test_a_time_out_can_be_waited_for_once_however_the_command_was_sent(home):
    await home.wan(up=False)
    await home.supplier.set_clock("esme", 30)
    await home.request("4.1.1", "gsme", wait=False)
    devices = {(await home.wait_for_alert("N12"))["device"] for _ in range(2)}
    assert devices == {home.roster.device("esme"), home.roster.device("gsme")}
    with pytest.raises(NoAlertError):
        await home.wait_for_alert("N12")


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("credit low", "'low credit'"),
        ("power outage", "'hub power outage'"),
        ("low credt", "'low credit'"),
    ],
)
async def test_a_wrong_name_is_offered_those_that_have_its_words(home, typed, offered):
    with pytest.raises(InputError, match=offered):
        await home.wait_for_alert(typed)
