"""Smart DCC's npm packages and Node as the client."""

import json
import os
import subprocess

import pytest
from lxml import etree

from smetsim_dcc.duis.index import SERVICES
from tests.support.duis import schema
from tests.support.homes import START, SUPPLIER
from tests.support.installing import MPAN
from tests.support.processes import ROOT, tool

OUTSIDE = ROOT / "tests" / "outside"
QUICK_JAVA = {"JAVA_TOOL_OPTIONS": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"}


@pytest.fixture
def node():
    if not (OUTSIDE / "node_modules").is_dir():
        pytest.skip("the npm packages are not installed: run make test")
    return tool("node", "nodejs")


def test_it_commissions_a_meter_and_sets_its_clock_by_http_and_the_same_xml_works_by_mqtt(
    node, reference, up, tmp_path
):
    tool("java")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [node, OUTSIDE / "commission.js"]
    with subprocess.Popen(command, env=os.environ | QUICK_JAVA, **pipes) as client:
        try:
            home = tmp_path / "home.toml"
            url = f"http://127.0.0.1:{int(client.stdout.readline())}/"
            home.write_text(f'devices = ["esme"]\n[dcc.urls]\nsupplier = "{url}"')
            running = up(home, "--stage", "installed", "--keys", reference.keystore)
            settings = {"url": running.connection["duis_url"], "keys": str(running.state / "keys")}
            settings |= {"now": START.isoformat(), "mpan": MPAN}
            said = client.communicate(json.dumps(settings), timeout=120)[0]
        finally:
            client.kill()
    assert client.returncode == 0
    over_http, mqtt = json.loads(said), running.client()

    def state():
        facts = mqtt.control("inspect", device="esme")
        return facts["inventory_status"], facts["time_status"]

    assert state() == ("commissioned", "reliable")
    for xml in over_http["received"]:
        schema(reference.folder).assertValid(etree.fromstring(xml.encode()))

    mqtt.control("reset")
    assert state() == ("pending", "invalid")
    mqtt.subscribe(inbox := f"party/{SUPPLIER}/duis/inbox")
    for xml in over_http["sent"]:
        mqtt.publish(f"party/{SUPPLIER}/duis/send", xml.encode())
    assert state() == ("commissioned", "reliable")
    assert sorted(mqtt.on(inbox)) == sorted(xml.encode() for xml in over_http["received"])


def test_the_services_are_declared_as_smart_dccs_matrix_has_them(node):
    said = subprocess.check_output([node, OUTSIDE / "matrix.js", *SERVICES])
    dating = {"No": "NOBODY", "DSP": "DCC", "Device": "DEVICE", "DSP & Device": "DEVICE"}
    letters = {"IS": "S", "GS": "S", "ES": "S", "ED": "N", "GT": "N"}
    other_roles = set()
    for service, row in zip(SERVICES.values(), json.loads(said), strict=True):
        assert (service.critical, service.dcc_only, service.dating.name) == (
            row["Critical"] == "Yes",
            row["Non-Device Request"] == "Yes",
            dating[row["Future Dated Response Pattern"]],
        ), service.variant
        eligible = {letters[role] for role in row["Eligible User Roles"] if role in letters}
        if eligible != set(service.roles) - {"L"}:
            other_roles.add(service.variant)
    assert other_roles == {"8.5", "9.1"}
