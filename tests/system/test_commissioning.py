import pytest
from cryptography import x509

from smetsim import CommandFailedError, commission, connect
from tests.support.homes import DAY, ESME, answered, codes, events, fact, make_home
from tests.support.processes import smetsim

HISTORY = ("event_log", "security_log", "execution_counters", "inter_pan_open", "received")
"""What an installation leaves behind that provisioning has no cause to."""


async def state(home):
    names = (*home.roster.devices, "dcc", "wan")
    facts = {name: await home.inspect(name) for name in names}
    del facts["dcc"]["counters"]
    return {n: {k: v for k, v in f.items() if k not in HISTORY} for n, f in facts.items()}


@pytest.mark.parametrize("by_hht", [False, True])
@pytest.mark.parametrize("stage", ["boxed", "installed"])
@pytest.mark.parametrize("toml", ["", 'devices = ["esme", "ppmid", "hht"]', "gsme.sub_ghz = true"])
async def test_the_real_procedure_ends_in_the_provisioned_state(stage, by_hht, toml):
    direct, home = make_home(toml), make_home(toml, stage=stage)
    await commission(home, by_hht=by_hht)
    assert await state(home) == await state(direct)
    assert max((await fact(home, "dcc", "counters")).values()) <= 999
    assert home.supplier.errors == []
    over_the_wan = {event["use_case"] for event in events(home, "command")}
    assert (over_the_wan <= {"ECS70", "GCS28"}) is by_hht
    for either in (home, direct):
        await either.advance(2 * DAY)
    assert await state(home) == await state(direct)


async def test_commissioning_copes_with_latency_and_names_a_step_that_fails():
    home = make_home("wan.latency_seconds = 45", stage="boxed")
    await home.control("cbke", device="gsme", fails=True)
    with pytest.raises(CommandFailedError, match="GSME did not join"):
        await commission(home)
    await home.control("cbke", device="gsme", fails=False)
    await commission(home)
    assert await fact(home, "gsme", "inventory_status") == "commissioned"


async def test_smetsim_commission_takes_a_boxed_home_to_commissioned_over_mqtt(up):
    running = up("--stage", "boxed")
    pem = running.state / "keys" / f"{ESME}-ds.pem"
    first = pem.read_bytes()
    done = smetsim("commission", "--state", running.state)
    assert done.returncode == 0, done.stderr
    steps = {line.split()[0] for line in done.stdout.splitlines()}
    assert {"12.2", "8.11", "N24", "6.21", "8.1.1", "6.20.1", "8.7.1", "6.17", "6.15.2"} <= steps
    assert x509.load_pem_x509_certificate(pem.read_bytes()) != x509.load_pem_x509_certificate(first)
    for name in ("dcc", "hub", "gsme"):
        running.kill(name)
    async with connect(running.state) as home:
        for meter in ("esme", "gsme"):
            exchange = await answered(home, home.supplier.set_clock(meter, 30))
            assert exchange.result.status.value == "reliable"
            assert await fact(home, meter, "inventory_status") == "commissioned"
        assert codes(home.supplier) == []
        await home.reset()
    assert pem.read_bytes() == first
