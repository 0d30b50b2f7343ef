"""The pytest plugin, in projects like its users'."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import psutil
import pytest
import yaml

from smetsim import LocalHome, gbcs
from tests.support.processes import ROOT, all_end

pytest_plugins = ["pytester"]

PAGE = (ROOT / "docs/how-to/test-in-ci.md").read_text()
PLUGIN = ("-p", "smetsim.pytest_plugin", "-p", "no:cacheprovider", "--strict-markers")
ASYNCIO = ("-p", "pytest_asyncio.plugin", "-o", "asyncio_default_fixture_loop_scope=function")

LEFTOVERS = """
import json, os, pathlib, urllib.error, urllib.request
import psutil, pytest
from smetsim import ControlError, gbcs
from tests.core.test_credentials import regenerate, store
from tests.support.plain_client import PlainClient

firsts = {}


@pytest.mark.parametrize("turn", [1, 2])
@pytest.mark.parametrize("face", ["smetsim_sync", "smetsim_network_sync"])
def test_nothing_is_left(request, face, turn):
    home = request.getfixturevalue(face)
    assert (list(home.events), home.supplier.alerts, home.supplier.errors) == ([], [], [])
    assert home.control("describe")["snapshots"] == []
    exchange = home.party("supplier").set_clock("esme", 30)
    seen = (home.now(), exchange.response.encode(), home.certificate("esme", "ds"))
    assert firsts.setdefault("any face", seen) == seen
    assert firsts.setdefault(face, home.inspect("esme")["pid"]) == home.inspect("esme")["pid"]

    _, certificate = home.run(regenerate, "esme", "signing")
    home.run(store, "esme", certificate)
    assert home.certificate("esme", "ds") == certificate != seen[2]
    home.tamper("esme")
    assert home.supplier.alerts
    home.advance(60)
    home.fault("wan", "drop")
    assert not home.supplier.command(gbcs.ECS17B, "esme").done
    with pytest.raises(ControlError, match="snapshot"):
        home.restore("none")
    if face == "smetsim_sync":
        home.snapshot("mine")


def test_what_clients_leave_on_the_broker_is_noticed(_smetsim_running, _smetsim_homes):
    running, run, home = _smetsim_running, _smetsim_homes.loop.run, _smetsim_running.details

    def clean_after(persistent=False, retain=None):
        client = PlainClient(home.connection, "harness", client_id="mine", persistent=persistent)
        client.publish("ping/mine", retain or b"", retain=retain is not None)
        client.close()
        clean = run(running.leave())
        run(running.enter())
        return clean

    assert not clean_after(persistent=True)
    assert clean_after()
    assert not clean_after(retain=b"kept")
    assert clean_after(retain=b"")


@pytest.mark.asyncio
async def test_async_face_and_a_snapshot(smetsim_network_harness, smetsim_network):
    home = smetsim_network_harness
    assert (await home.supplier.command(gbcs.ECS17B, "esme")).result.active_wh == 0
    assert (smetsim_network.keys / f"{home.supplier.id}-ds.key").exists()
    with pytest.raises(urllib.error.HTTPError, match="405") as refused:
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        opener.open(f"{smetsim_network.duis_url}/api/v1/serviceS")
    refused.value.close()
    await home.snapshot("mine")
    note(smetsim_network)


def test_a_home_with_a_snapshot_is_replaced(smetsim_network, smetsim_network_sync):
    assert smetsim_network_sync.control("describe")["snapshots"] == []
    note(smetsim_network)
    smetsim_network_sync.supplier.command(gbcs.ECS17B, "esme")
    assert False, "on purpose"


def note(home):
    pids = [child.pid for child in psutil.Process().children(recursive=True)]
    with open("homes.jsonl", "a") as file:
        print(json.dumps([str(home.state), pids]), file=file)
"""


@pytest.fixture
def project(pytester, monkeypatch):
    """Only the plugins that a test names are loaded."""
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    return pytester


@pytest.fixture
def run_here(project):
    """pytester unloads what a run imports, which extension modules do not survive."""
    import smetsim.decoding.conversation
    import smetsim.testing.homes
    import smetsim.testing.report

    smetsim.LocalHome()
    return lambda *arguments: project.runpytest_inprocess(*PLUGIN, *arguments)


@pytest.mark.slow
def test_the_guides_examples_and_both_homes_under_xdist_and_strict_asyncio(project):
    examples = re.findall(r"```python\n(.*?)```", PAGE, re.S)
    project.makepyfile(**{f"test_guide_{n}": code for n, code in enumerate(examples)})
    project.makepyfile(test_leftovers=LEFTOVERS)
    project.makeini(f"[pytest]\npythonpath = {shlex.quote(str(ROOT))}")
    result = project.runpytest_subprocess(
        *PLUGIN, *ASYNCIO, "--asyncio-mode=strict", "-p", "xdist.plugin", "-n1", "-Werror"
    )
    result.assert_outcomes(passed=len(examples) + 6, failed=1)
    result.stdout.fnmatch_lines(["*on purpose*", "*- smetsim network -*", "seed 0*", "*ECS17b*"])
    homes = [json.loads(line) for line in (project.path / "homes.jsonl").read_text().splitlines()]
    assert len({state for state, _ in homes}) == 2
    for state, pids in homes:
        assert len(pids) > 10
        assert all_end([process for process in psutil.process_iter() if process.pid in pids])
        assert not Path(state).exists()


def test_the_installed_plugin_imports_nothing_that_pytest_has_not():
    code = (
        "import sys, pytest, importlib.metadata as m; before = set(sys.modules);"
        "m.entry_points(group='pytest11')['smetsim'].load(); print(*set(sys.modules) - before)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert sorted(loaded) == ["smetsim", "smetsim.pytest_plugin", "smetsim.real_time"]


def test_a_run_without_the_fixtures_loads_no_more_of_smetsim(project):
    project.makepyfile("""
        import sys
        def test_modules():
            heavy = {"smetsim_core", "smetsim.testing", "cryptography", "msgspec", "aiomqtt"}
            assert "smetsim.pytest_plugin" in sys.modules
            assert not heavy & set(sys.modules)
    """)
    project.runpytest_subprocess(*PLUGIN).assert_outcomes(passed=1)


def test_markers_beat_the_command_line_which_beats_the_ini_file(project, run_here):
    project.makeini("[pytest]\nsmetsim_home = ini.toml\nsmetsim_start = 2021-01-01T00:00:00Z")
    project.makefile(".toml", ini="devices = ['esme']", **{"sub/near": "devices = ['gsme']"})
    source = """
        import pytest
        def test_defaults(smetsim_sync):
            assert set(smetsim_sync.roster.devices) == {"chf", "gpf", "esme"}
            assert smetsim_sync.now().year == 2022

        @pytest.mark.smetsim(home="near.toml", start="2023-01-01T00:00:00Z")
        class TestMarked:
            @pytest.mark.smetsim(start="2025-01-01T00:00:00Z")
            def test_nearest(self, smetsim_sync):
                assert set(smetsim_sync.roster.devices) == {"chf", "gpf", "gsme"}
                assert smetsim_sync.now().year == 2025
    """
    project.makepyfile(**{"sub/test_choice": source})
    run_here("--smetsim-start=2022-01-01T00:00:00Z").assert_outcomes(passed=2)


def test_a_mistake_in_the_settings_is_named_without_a_traceback(project, run_here):
    project.makepyfile("""
        import pytest
        m = pytest.mark.smetsim
        marks = [m(sead=1), m(seed="x"), m(home="no.toml"), m(stage="box"), m(start=5), m("a")]
        @pytest.mark.parametrize("_", [pytest.param(0, marks=mark) for mark in marks])
        def test_bad(smetsim_sync, _): pass
    """)
    result = run_here()
    result.assert_outcomes(errors=6)
    causes = ("sead", "seed is a whole", "no.toml", "box", "start must be", "keywords only")
    result.stdout.fnmatch_lines([f"smetsim: *{cause}*" for cause in causes])
    result.stdout.no_fnmatch_line("*.py:*: in *")
    result.stdout.no_fnmatch_line("*InputError*")
    run_here("--smetsim-lines=many").stderr.fnmatch_lines(["*lines is a whole number*"])


def test_a_failure_tells_the_end_of_the_conversation_in_junit_too(project, run_here):
    project.makepyfile("""
        from smetsim import gbcs
        def test_passes(smetsim_sync):
            assert smetsim_sync.supplier.command(gbcs.ECS17B, "esme").done
        def test_fails(smetsim_sync):
            for _ in range(20):
                smetsim_sync.supplier.command(gbcs.ECS17B, "esme")
            smetsim_sync.advance(754)
            assert not smetsim_sync.supplier.set_clock("esme", 30).done
    """)
    result = run_here("--smetsim-seed=41", "--smetsim-lines=25", "--junitxml=out.xml", "-rA")
    result.assert_outcomes(passed=1, failed=1)
    assert result.stdout.str().count("- smetsim home -") == 1
    failure = ElementTree.parse(project.path / "out.xml").find(".//failure").text
    heading, notice, *lines = failure[failure.index("seed 41") :].splitlines()
    assert "start 2024-01-10T12:00:00Z" in heading
    assert "left out" in notice
    assert len(lines) == 25
    assert any("12:12:34" in line and "ECS70" in line for line in lines)


async def test_the_faces_share_one_home_in_auto_mode(smetsim_home, smetsim_harness, smetsim_sync):
    later = smetsim_sync.advance(5)
    assert await smetsim_harness.now() == await smetsim_home.harness().now() == later


async def test_a_fresh_home_gives_the_bytes_of_a_new_one():
    async def story(home):
        harness = home.harness()
        await harness.advance(3600)
        await harness.supplier.set_clock("esme", 30)
        await harness.supplier.command(gbcs.ECS17B, "esme")
        return list(harness.events)

    used = LocalHome(start="2024-01-10T12:00:00Z")
    first = await story(used)
    assert first
    assert await story(used.fresh()) == first


def test_the_guides_workflow_is_yaml_whose_commands_parse():
    from typer.main import get_command

    from smetsim.cli.app import app

    workflow, extra = map(yaml.safe_load, re.findall(r"```yaml\n(.*?)```", PAGE, re.S))
    steps = workflow["jobs"]["test"]["steps"] + extra
    assert all(("run" in step) != ("uses" in step) for step in steps)
    install, test, scenarios = (shlex.split(step["run"]) for step in steps if "run" in step)
    assert "pytest" in install
    assert test[0] == "pytest"
    assert scenarios[:2] == ["smetsim", "run"]
    known = {name for option in get_command(app).commands["run"].params for name in option.opts}
    assert {word for word in scenarios if word.startswith("--")} <= known
