"""The Kubernetes manifest, the broker's password, and preparing a folder that is in use."""

import os
import re
import subprocess
from contextlib import ExitStack, suppress

import psutil
import pytest
import yaml

from smetsim.hosts import earlier_console, prepared
from smetsim.hosts.options import parse_broker
from smetsim.storage.folder import Address, ConsoleSettings, StateFolder
from smetsim_core.errors import InputError
from tests.support.processes import ROOT, SMETSIM, Mosquitto, free_port, read_until, smetsim, tool

_, SHARDS = yaml.safe_load_all((ROOT / "deploy" / "kubernetes.yaml").read_text())
TEMPLATE = SHARDS["spec"]["template"]
POD = TEMPLATE["spec"]
[CONTAINER] = POD["containers"]
PASSWORD = "8213sesame"


def values(name, within=TEMPLATE):
    """Of every field with that name, at any depth."""
    if isinstance(within, dict):
        found = [within[name]] if name in within else []
        return found + values(name, list(within.values()))
    return [v for each in within for v in values(name, each)] if isinstance(within, list) else []


def test_the_pod_meets_each_rule_of_the_baseline_standard():
    for name in (
        *("hostProcess", "hostNetwork", "hostPID", "hostIPC", "privileged", "add", "hostPath"),
        *("hostPort", "host", "appArmorProfile", "seLinuxOptions", "procMount", "sysctls"),
    ):
        assert not any(values(name)), name
    assert not any("apparmor" in name for name in TEMPLATE["metadata"]["annotations"])


def test_the_pod_meets_each_rule_of_the_restricted_standard():
    kinds = {"configMap", "csi", "downwardAPI", "emptyDir", "ephemeral", "persistentVolumeClaim"}
    assert all(set(volume) <= {"name", "projected", "secret", *kinds} for volume in POD["volumes"])
    assert not values("initContainers") + values("ephemeralContainers")
    assert CONTAINER["securityContext"]["allowPrivilegeEscalation"] is False
    assert CONTAINER["securityContext"]["capabilities"] == {"drop": ["ALL"]}
    assert values("runAsNonRoot") == [True]
    assert values("runAsUser") == [1883]
    assert values("seccompProfile") == [{"type": "RuntimeDefault"}]


def test_the_pod_runs_the_image_that_compose_builds_with_no_secret_in_its_arguments():
    compose = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
    assert CONTAINER["image"] == compose["services"]["prepare"]["image"]
    assert [each["name"] for each in CONTAINER["env"] if values("secretKeyRef", each)] == [
        "SMETSIM_BROKER"
    ]
    assert re.findall(r"\$\((\w+)\)", str(CONTAINER)) == ["SHARD"]


def test_the_actions_example_is_past_the_versions_that_ran_on_node_20():
    used = dict(
        re.findall(r"uses: actions/(\S+)@v(\d+)", (ROOT / "docs/how-to/test-in-ci.md").read_text())
    )
    first_on_24 = {"checkout": 5, "setup-python": 6, "upload-artifact": 6}
    assert used and all(int(version) >= first_on_24[name] for name, version in used.items())


@pytest.mark.parametrize("password", ["8213/sesame", "8213?sesame", "8213#sesame", "[8213sesame"])
def test_a_password_that_breaks_its_url_is_refused_and_not_quoted(password):
    with pytest.raises(InputError) as refusal:
        parse_broker(f"mqtt://user:{password}@127.0.0.1")
    assert not re.search("8213|sesame", str(refusal.value))


@pytest.mark.slow
@pytest.mark.parametrize("more", [[], ["--homes", "1"]], ids=["a home", "a fleet"])
def test_up_takes_its_broker_from_the_environment_and_shows_no_password(tmp_path, more):
    port, config = free_port(), tmp_path / "open.conf"
    config.write_text("listener 1883\nallow_anonymous true\n")
    (tmp_path / "broker").mkdir()
    url = f"mqtt://user:{PASSWORD}@127.0.0.1:{port}"
    env = os.environ | {"SMETSIM_BROKER": url, "SMETSIM_LOG": "debug"}
    words = ["up", "--state", tmp_path / "state", "--port", "0", *more]
    failed = smetsim(*words, env=env)
    assert failed.returncode and str(port) in failed.stderr
    with ExitStack() as stack:
        stack.callback(Mosquitto(tmp_path / "broker", port, config).stop)
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        up = stack.enter_context(subprocess.Popen([*SMETSIM, *words], env=env, **pipes))
        stack.callback(up.terminate)
        said = read_until(up.stdout, "Ctrl-C")
        assert f"127.0.0.1:{port}" in said
        shown = []
        for child in psutil.Process(up.pid).children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                shown.append((child.cmdline(), child.environ()))
        assert len(shown) > 1 and PASSWORD not in str(shown)
        up.terminate()
        assert PASSWORD not in failed.stdout + failed.stderr + said + up.stdout.read()


def test_settings_change_only_once_no_process_uses_them(tmp_path):
    folder = StateFolder(tmp_path)
    prepared.join(folder, "gsme", [])
    with prepared.preparing(folder, {"broker": PASSWORD, "speed": None}) as needed:
        assert needed
    (lock := folder.lock("in-use-esme")).acquire()
    with prepared.preparing(folder, {"broker": PASSWORD}) as needed:
        assert not needed
    with (
        pytest.raises(InputError, match=r"^--broker, --duis-port cannot change .* by esme:") as no,
        prepared.preparing(folder, {"broker": "other", "duis_port": 1}),
    ):
        pass
    assert PASSWORD not in str(no.value)
    lock.release()
    with prepared.preparing(folder, {"broker": "other"}) as needed:
        assert needed


@pytest.mark.slow
def test_the_shell_check_needs_every_lock_of_its_process(tmp_path):
    tool("flock")
    folder = StateFolder(tmp_path)

    def ready():
        command = [ROOT / "deploy/smetsim-ready", "further"]
        env = os.environ | {"SMETSIM_STATE": str(tmp_path)}
        return subprocess.run(command, env=env, capture_output=True).returncode

    assert ready() == 1
    prepared.join(folder, "further", ["a", "b"])
    locks = [folder.lock(name) for name in "ab"]
    for lock in locks:
        assert ready() == 1
        lock.acquire()
    assert ready() == 0
    for lock in locks:
        lock.release()
        assert ready() == 1


def test_the_console_keeps_its_token_and_a_picked_port_that_is_still_free(tmp_path):
    folder, port = StateFolder(tmp_path), free_port()
    assert earlier_console.token(tmp_path) != earlier_console.token(tmp_path)
    folder.running.mkdir()
    folder.write(folder.run_file, {"console": ConsoleSettings(Address("127.0.0.1", port), "kept")})
    assert earlier_console.token(tmp_path) == "kept"
    with (
        earlier_console.free_port("127.0.0.1", tmp_path) as first,
        earlier_console.free_port("127.0.0.1", tmp_path) as second,
    ):
        assert first.getsockname()[1] == port != second.getsockname()[1]
