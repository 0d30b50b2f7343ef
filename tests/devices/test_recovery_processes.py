"""New keys in a running home: the command line, the SMKI service, snapshots and a restart."""

import json
import re

import pytest

from tests.support.homes import ACB
from tests.support.http import Client
from tests.support.processes import ROOT, smetsim

pytestmark = pytest.mark.slow


def run(running, *arguments):
    done = smetsim(*arguments, "--state", running.state)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def key_files(running):
    paths = (running.state / "keys").iterdir()
    return {path.name: path.read_bytes() for path in paths if path.is_file()}


async def acb_statuses(running):
    found = await Client(running.connection).search(
        CertificateSubjectName=ACB, CertificateUsage="KA"
    )
    return sorted(each["CertificateStatus"] for each in found[-1])


async def test_the_smki_service_and_the_key_files_follow_the_keys(up):
    running = up()
    client, first = Client(running.connection), key_files(running)
    run(running, "control", "new_dcc_keys", "role=acb")
    await client.control("send_keys", device="esme")
    assert await acb_statuses(running) == ["I", "I"]
    await client.control("send_keys")
    await client.control("wake")
    assert await acb_statuses(running) == ["I", "N"]

    run(running, "control", "new_root")
    run(running, "control", "send_keys")
    await client.control("snapshot", name="under way")
    recovered = key_files(running)
    assert recovered["smetsim-root.pem"] != first["smetsim-root.pem"]
    running.stop()
    running.resume()
    client = Client(running.connection)
    await client.control("wake")
    assert json.loads(run(running, "control", "inspect", "device=dcc"))["keys"]["lacking"] == {}
    run(running, "request", "6.11", "esme", "tolerance=10")

    await client.control("reset")
    assert key_files(running) == first
    assert await acb_statuses(running) == ["I"]
    run(running, "request", "6.11", "esme", "tolerance=10")
    await client.control("restore", name="under way")
    assert key_files(running) == recovered
    run(running, "request", "6.11", "esme", "tolerance=10")


def test_a_fleet_refuses(up):
    fleet = up("--homes", 2, "--workers", 1)
    done = smetsim("control", "new_root", "--state", fleet.state)
    assert done.returncode
    assert "not supported in a fleet" in done.stderr


def test_the_manuals_scenario_passes(tmp_path):
    page = (ROOT / "docs/how-to/recover-keys.md").read_text()
    (path := tmp_path / "recovery.toml").write_text(re.findall("(?s)```toml\n(.*?)```", page)[0])
    done = smetsim("run", path)
    assert done.returncode == 0, done.stdout + done.stderr
