"""What the command line does without a running home."""

import json
import os
import re
import shlex
import socket
import subprocess
import sys
import tomllib

import msgspec
import pytest
import typer
from typer.testing import CliRunner

from smetsim import HomeConfig, InputError, load_home
from smetsim.cli.app import app
from smetsim.cli.examples import EXAMPLES
from smetsim.cli.status import as_text, survey
from smetsim.harness.waiting import advance_in_steps
from tests.support.homes import ESME, make_home
from tests.support.processes import ROOT, SMETSIM, smetsim

COMMANDS = typer.main.get_command(app).commands


def invoke(*words):
    return CliRunner().invoke(app, list(map(str, words)))


def test_init_writes_every_key_at_its_default(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert json.loads(invoke("init", "--json").stdout) == {"file": "home.toml"}
    text, default = (tmp_path / "home.toml").read_text(), HomeConfig()
    assert load_home("home.toml") == default
    written = tomllib.loads(text)
    assert {*written, "device", "party"} == set(default.__struct_fields__)
    for name, value in msgspec.structs.asdict(default).items():
        if isinstance(value, msgspec.Struct):
            refused = {"hub": {"spare"}, "hht": {"spare", "paired_with"}}.get(name, set())
            assert set(written[name]) == set(value.__struct_fields__) - refused
    assert invoke("init", "-").stdout == text


def test_init_replaces_a_file_only_when_forced(tmp_path):
    file = tmp_path / "mine.toml"
    file.write_text("mine")
    assert "--force" in str(invoke("init", file).exception)
    assert file.read_text() == "mine"
    assert invoke("init", file, "--force").exit_code == 0
    assert load_home(file) == HomeConfig()
    assert "is a folder" in str(invoke("init", tmp_path, "--force").exception)
    assert "No such file" in str(invoke("init", tmp_path / "no" / "home.toml").exception)


@pytest.mark.parametrize("name", EXAMPLES)
def test_help_has_examples_that_parse(name):
    shown = invoke(*([name] if name in COMMANDS else []), "--help").stdout
    shown = re.sub(r"\x1b\[[\d;]*m", "", shown)
    for example in EXAMPLES[name]:
        assert f"smetsim {example}" in shown
        command, *words = shlex.split(example)
        assert name in (command, "smetsim")
        COMMANDS[command].make_context(command, [word for word in words if word != "--help"])


def test_the_manual_names_every_command():
    page = (ROOT / "docs/reference/command-line.md").read_text()
    assert [name for name in COMMANDS if f"### smetsim {name}\n" not in page] == []


def test_the_version_is_the_projects():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert invoke("--version").stdout == f"smetsim {project['version']}\n"


def test_status_says_when_no_home_runs_or_its_connection_file_is_stale(tmp_path):
    done = invoke("status", "--state", tmp_path, "--json")
    assert (done.exit_code, json.loads(done.stdout)["running"]) == (1, False)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        accounts = {"harness": {"username": "harness", "password": "old"}}
        stale = {"host": "127.0.0.1", "port": deaf.getsockname()[1], "accounts": accounts}
        (tmp_path / "connection.json").write_text(json.dumps(stale))
        done = smetsim("status", "--state", tmp_path)
    assert done.returncode == 1
    assert done.stderr.startswith(f"smetsim: no home is running in {tmp_path} (cannot reach")
    (tmp_path / "connection.json").write_text("{")
    assert "not a connection file" in str(invoke("status", "--state", tmp_path).exception)


def test_a_closed_pipe_ends_a_command_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as pipe:
        done = subprocess.run([*SMETSIM, "init", "-"], stdout=pipe, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (1, b"")


INTERRUPTED_IN_AN_IMPORT = """
import runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(
    lambda event, given: event == "import" and given[0] == "typer" and signal.raise_signal(2)
)
runpy.run_module("smetsim")
"""


def test_ctrl_c_during_the_first_imports_ends_it_quietly():
    done = subprocess.run([sys.executable, "-c", INTERRUPTED_IN_AN_IMPORT], capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (130, b"", b"")


async def test_the_table_shows_offsets_links_and_power(home):
    await home.skew("esme", -7.5)
    await home.han("ihd", up=False)
    await home.power("ppmid", on=False)
    where = {"state": "s", "broker": "mqtt://b:1", "duis_url": None, "console_url": "http://c/"}
    text = as_text(where | {"clock": "real", "speed": 60} | await survey(home))
    rows = {words[0]: " ".join(words[1:]) for words in map(str.split, text.splitlines()) if words}
    assert rows["esme"] == f"{ESME} on SMHAN up commissioned 2024-01-10 11:59:52 -7.5 s reliable"
    assert "on SMHAN down" in rows["ihd"]
    assert " off " in rows["ppmid"]
    assert "WAN up commissioned 2024-01-10 12:00:00 +0.0 s" in rows["chf"]
    assert rows["Console"] == "http://c/"
    assert "real, at 60 times" in rows["Clock"]


async def test_an_advance_in_steps_has_the_outcome_of_one_advance():
    whole, stepped, seconds = make_home(), make_home(), 3 * 86_400 + 0.123457
    for home in (whole, stepped):
        await home.drift("esme", 300)
        await home.voltage("esme", 270)
    end = await whole.advance(seconds)
    steps = [step async for step in advance_in_steps(stepped, seconds)]
    assert len(steps) > 3
    assert steps[-1] == (pytest.approx(seconds, abs=1e-7), end)
    assert len(whole.events) > 3
    assert stepped.events == whole.events
    for device in (*whole.roster.devices, "dcc", "wan"):
        assert await stepped.inspect(device) == await whole.inspect(device)


async def test_an_advance_that_is_too_long_is_refused_before_any_step(home):
    before = await home.now()
    with pytest.raises(InputError, match="3660 days"):
        await anext(advance_in_steps(home, 3661 * 86_400))
    assert await home.now() == before
