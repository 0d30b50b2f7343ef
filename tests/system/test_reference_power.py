"""The reference commands for voltage, auxiliary controllers and the supply."""

from datetime import UTC, datetime

import pytest

from smetsim import gbcs as g
from smetsim_core.gbcs import catalogue
from smetsim_core.gbcs.forms.form import Empty
from smetsim_core.gbcs.use_cases import auxiliary, supply, voltage
from tests.support.homes import DAY, HOUR, make_home
from tests.support.power import level
from tests.support.replay import envelope, replay, shape

NEW_YEAR = datetime(2015, 1, 1, tzinfo=UTC)
POLYPHASE = (g.ECS29B, g.ECS29D, g.ECS29F, g.ECS26K, g.ECS23B)
CASES = [case for module in (voltage, auxiliary, supply) for case in module.USE_CASES]


def home_for(reference, command):
    case = catalogue.BY_CODE.get(command.code)
    toml = f'esme.id = "{command.target}"\n' if command.target.endswith("a6") else ""
    toml += "esme.phases = 3" if case in POLYPHASE else ""
    return make_home(toml, NEW_YEAR, keys=reference.keystore)


async def run(home, reference, name):
    return await replay(home, reference.messages[f"{name}_SUCCESS_COMMAND"])


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
async def test_each_reference_command_for_power_gets_a_response_like_the_references(
    reference, case
):
    names = [
        name
        for name, message in reference.messages.items()
        if message.code == case.code and name.endswith("SUCCESS_COMMAND")
    ]
    assert names
    for name in names:
        command = reference.messages[name]
        wanted = reference.messages[name.replace("COMMAND", "RESPONSE")]
        home = home_for(reference, command)
        if case in (g.ECS61A, g.ECS61D):
            await run(home, reference, "ECS46d_6.14.3_IMMEDIATE_ALCS")
        ours = (await replay(home, command)).response
        assert (envelope(ours), shape(ours)) == (envelope(wanted), shape(wanted)), name
        if case.payload.result is Empty:
            assert ours.payload == wanted.payload, name


async def test_the_reference_settings_read_back_as_the_reference_does(reference):
    home = home_for(reference, reference.messages["ECS29a_6.5_SUCCESS_COMMAND"])
    await run(home, reference, "ECS29a_6.5")
    ours = (await run(home, reference, "ECS26b_6.2.1")).response
    assert ours.payload == reference.messages["ECS26b_6.2.1_SUCCESS_RESPONSE"].payload


async def test_the_reference_periods_do_what_their_duis_requests_ask(reference):
    home = home_for(reference, reference.messages["ECS47e_7.16_APC_INPUT_SUCCESS_COMMAND"])
    await run(home, reference, "ECS47e_7.16_APC_INPUT")
    await run(home, reference, "ECS47Activate_7.5")
    assert await level(home, 1) == 100
    await home.advance(2 * DAY)
    assert (await level(home, 1), await level(home, 3, "input")) == (0, 50)
    await home.advance(HOUR)
    assert await level(home, 3, "input") == 100


async def test_the_reference_future_calendar_gives_the_reference_alerts(reference):
    name = "ECS46c_6.14.2_8F66_FUTURE_DATED_ALL_OPTIONALS_SUCCESS_ALERT"
    wanted = [reference.messages[f"{name}_{part}"] for part in ("CALENDAR", "SPECIAL_DAYS")]
    home = home_for(reference, wanted[0])
    await run(home, reference, "ECS46c_6.14.2_FUTURE_DATED_ALL_OPTIONALS")
    await home.skew("esme", (datetime(2030, 1, 15, 9, tzinfo=UTC) - NEW_YEAR).total_seconds())
    for ours, theirs in zip(home.supplier.alerts, map(catalogue.read_alert, wanted), strict=True):
        assert (ours.code, ours.time, ours.detail) == (theirs.code, theirs.time, theirs.detail)
    assert await level(home, 1) == 100
