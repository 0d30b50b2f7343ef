"""No container engine is needed: the services' own commands run as processes."""

import json
import os
import re
import shlex
import subprocess
import sys
from contextlib import ExitStack, closing
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import pytest
import yaml

from smetsim import commission, connect
from tests.support.casts import SPARES
from tests.support.homes import ESME
from tests.support.http import Client
from tests.support.processes import ROOT, Mosquitto, free_port, read_until, tool

NODES = ["dcc", "wan", "hub", "esme", "gsme", "hcalcs", "ppmid", "ihd", "hht"]
READY = "deploy/smetsim-ready"


def compose_tool():
    try:
        subprocess.run(["docker", "compose", "version"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        return [tool("docker-compose")]
    return ["docker", "compose"]


def services(**variables):
    """As the Compose tool reads the file, which it also validates."""
    command = [*compose_tool(), "-f", "docker-compose.yml", "config"]
    resolved = subprocess.check_output(command, cwd=ROOT, env=os.environ | variables)
    return yaml.safe_load(resolved)["services"]


def test_the_file_has_what_a_safe_deployment_needs():
    found = services()
    assert set(found) == {"prepare", "mosquitto", "conductor", "console", "further", *NODES}
    broker = found.pop("mosquitto")
    assert re.fullmatch(r"eclipse-mosquitto:\d+\.\d+\.\d+", broker["image"])
    assert all("127.0.0.1" in str(port) for port in broker["ports"])
    [user] = re.findall(r"^USER (\S+)", (ROOT / "Dockerfile").read_text(), re.M)
    assert user == broker["user"] == "1883:1883"
    assert len({service["image"] for service in found.values()}) == 1
    for name, service in [*found.items(), ("mosquitto", broker)]:
        assert "/state" in str(service["volumes"])
        assert ("healthcheck" in service) == (name != "prepare")
        assert name in ("mosquitto", "conductor", "console") or "ports" not in service
    for name, ports in (("conductor", ("8079", "8083")), ("console", ("8080",))):
        for port, published in zip(ports, found[name]["ports"], strict=True):
            assert "127.0.0.1" in str(published)
            assert port in str(published)
    assert found["prepare"]["environment"]["SMETSIM_DUIS_SIGNATURES"] == "required"


def test_a_changed_setting_changes_every_service_that_reads_the_settings():
    found = services(SMETSIM_SPEED="7", SMETSIM_CLOCK="")
    settings = found.pop("prepare")["environment"]
    assert (settings["SMETSIM_SPEED"], settings["SMETSIM_CLOCK"]) == ("7", "")
    del found["mosquitto"]
    for name, service in found.items():
        assert service["labels"] == settings
        assert service["healthcheck"]["test"] == ["CMD", "smetsim-ready", name]


def test_only_an_image_whose_state_is_1883s_can_give_a_new_volume_its_owner():
    made = re.search(r"install -d -o 1883 -g 1883 -m 700 (.*) ", (ROOT / "Dockerfile").read_text())
    assert made[1].split() == ["/state", "/state/run"]
    for service in yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"].values():
        if service["image"] != "smetsim:local":
            [mount] = [each for each in service["volumes"] if "/state" in str(each)]
            assert mount["volume"] == {"nocopy": True}


def test_the_image_copies_all_that_the_wheel_needs():
    copied = re.findall(r"^COPY (?!--from)(.+) \S+$", (ROOT / "Dockerfile").read_text(), re.M)
    packages = re.search(r"\npackages = \[(.*?)\]", (ROOT / "pyproject.toml").read_text(), re.S)
    needed = {path.split("/")[0] for path in re.findall(r'"(.+?)"', packages[1])}
    assert set(" ".join(copied).split()) == needed | {"pyproject.toml", "README.md", READY}


@pytest.fixture
def composed(tmp_path, request):
    """The volume is a folder, and every address is loopback and a free port."""
    port, state = free_port(), tmp_path / "state"
    variables = dict(getattr(request, "param", {}))
    home_file = variables.pop("home file", None)
    found = services(
        SMETSIM_PORT=str(port),
        SMETSIM_DUIS_PORT=str(free_port()),
        SMETSIM_CONSOLE_PORT=str(free_port()),
        SMETSIM_SMKI_PORT=str(free_port()),
        SMETSIM_CLOCK="manual",
        **variables,
    )

    def localise(text):
        text = text.replace("0.0.0.0", "127.0.0.1")
        return text.replace("mosquitto:1883", f"127.0.0.1:{port}").replace("/state", str(state))

    def start(name, command=None, **options):
        service = found[name]
        variables = {key: localise(value or "") for key, value in service["environment"].items()}
        path = f"{Path(sys.executable).parent}:{ROOT / 'deploy'}:{os.environ['PATH']}"
        variables["PYTHONPATH"] = os.environ.get("PYTHONPATH", "")
        words = map(localise, command or service["command"])
        return subprocess.Popen(list(words), env={"PATH": path, **variables}, **options)

    def healthy(name):
        status = start(name, found[name]["healthcheck"]["test"][1:]).wait()
        assert status == start(name, ["smetsim", "health", name]).wait()
        return status == 0

    def prepare_again():
        def files():
            paths = [*state.glob("*.json"), *state.glob("run/*.json")]
            paths += [state / "mosquitto" / name for name in ("acl", "passwords")]
            return {path: (path.stat().st_ino, path.read_bytes()) for path in paths}

        before = files()
        assert start("prepare").wait() == 0
        changed = start("prepare", ["smetsim", "prepare", "--speed=2"], stderr=subprocess.PIPE)
        assert b"--speed cannot change" in changed.communicate()[1]
        assert changed.returncode and files() == before

    with ExitStack() as stack:
        if home_file:
            (tmp_path / "home.toml").write_text(home_file)
            assert start("prepare", ["smetsim", "prepare", str(tmp_path / "home.toml")]).wait() == 0
        assert start("prepare").wait() == 0
        [mount] = [v for v in found["mosquitto"]["volumes"] if "mosquitto.conf" in str(v)]
        source = mount["source"] if isinstance(mount, dict) else mount.split(":")[0]
        assert found["mosquitto"]["working_dir"] == "/state"
        stack.callback(Mosquitto(state, port, Path(source)).stop)
        assert not healthy("conductor")
        names = ("conductor", "console", "further", *NODES)
        processes = {name: start(name, stdout=subprocess.PIPE, text=True) for name in names}
        for process in processes.values():
            stack.callback(process.communicate)
            stack.callback(process.terminate)
        read_until(processes["conductor"].stdout, "ready")
        prepare_again()
        yield processes, healthy, localise


def copied_out(tmp_path, localise, which):
    """A folder with what one of the manual's lines copies from the volume."""
    lines = re.findall(
        r"^docker compose exec .*", (ROOT / "docs/how-to/run-in-containers.md").read_text(), re.M
    )
    (host := tmp_path / "host").mkdir()
    inside = shlex.split(lines[which], posix=False)[5:]
    subprocess.run(localise(" ".join(inside)), shell=True, check=True, cwd=host)
    return host


@pytest.mark.slow
@pytest.mark.parametrize(
    "composed", [{"SMETSIM_HOMES": "4", "SMETSIM_WORKERS": "2"}], indirect=True, ids=["4 homes"]
)
async def test_the_same_services_run_a_fleet(composed, tmp_path):
    processes, healthy, localise = composed
    read_until(processes["console"].stdout, "ready")
    assert all(map(healthy, ("conductor", "console", "esme")))
    host = copied_out(tmp_path, localise, 1)
    async with connect(host, home=3) as home:
        assert (await home.supplier.set_clock("esme", 30)).result.status.value == "reliable"
        meter = home.roster.devices["esme"]
    client = Client(json.loads((host / "connection.json").read_text()))
    assert (await client.control("area_power", on=False))["homes"] == 4
    assert (await client.search(CertificateSubjectAltName=meter))[0] == 200
    processes["conductor"].terminate()
    assert processes["conductor"].wait() == 0
    assert not healthy("conductor")


@pytest.mark.slow
@pytest.mark.parametrize("composed", [{"home file": SPARES}], indirect=True, ids=["spares"])
async def test_one_more_service_runs_a_process_for_each_further_device(composed, tmp_path):
    processes, healthy, _ = composed
    assert healthy("further")
    async with connect(tmp_path / "state") as home:
        pids = {(await home.inspect(name))["pid"] for name in ("esme2", "gsme2", "hub2")}
        children = psutil.Process(processes["further"].pid).children(recursive=True)
        assert len(pids) == 3 and pids <= {child.pid for child in children}
        psutil.Process((await home.inspect("esme2"))["pid"]).kill()
        await home.fit("esme2", replaces="esme")
        await commission(home)
        assert (await home.inspect("esme2"))["inventory_status"] == "commissioned"
    processes["further"].terminate()
    assert processes["further"].wait() == 0
    assert not healthy("further")


@pytest.mark.slow
async def test_the_services_run_a_home_for_a_harness_on_the_host(composed, tmp_path):
    processes, healthy, localise = composed
    assert healthy("conductor")
    assert healthy("esme")
    host = copied_out(tmp_path, localise, 0)
    async with connect(host) as home:
        assert (await home.supplier.set_clock("esme", 30)).result.status.value == "reliable"
        assert (await home.inspect("esme"))["pid"] == processes["esme"].pid
    connection = json.loads((host / "connection.json").read_text())
    assert connection["console_url"] in read_until(processes["console"].stdout, "ready")
    assert healthy("console")
    console, duis = (urlsplit(connection[name]) for name in ("console_url", "duis_url"))
    with closing(HTTPConnection(console.netloc)) as client:
        client.request("GET", f"{console.path}api/state")
        assert json.load(client.getresponse())["devices"]["esme"]["clock"]["status"] == "reliable"
    with closing(HTTPConnection(duis.netloc)) as client:
        client.request("GET", "/api/v1/serviceS")
        assert client.getresponse().status == 405
    assert (await Client(connection).search(CertificateSubjectAltName=ESME))[0] == 200
    processes["esme"].kill()
    processes["esme"].wait()
    assert not healthy("esme")
