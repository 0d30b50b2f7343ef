"""Installs go into new environments, which borrow only the dependencies from this one."""

import json
import shutil
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from tests.support import processes
from tests.support.processes import ROOT, tool
from tests.support.wheels import install, run, wheel

USERS_TEST = """
import sys
from importlib.metadata import entry_points

def test_mine(smetsim_sync, smetsim_network_sync):
    [entry] = entry_points(group="pytest11", name="smetsim")
    assert str(entry.dist.locate_file("")).startswith(sys.prefix)
    assert entry.load().__file__.startswith(sys.prefix)
    for home in (smetsim_sync, smetsim_network_sync):
        assert home.supplier.set_clock("esme", 30).result.status.value == "reliable"
"""


def repository(folder):
    """The working tree as a commit, so that changes not yet committed are tested too."""
    git = (tool("git"), "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".?*", "__pycache__"))
    for step in (("init", "-q"), ("add", "."), ("commit", "-qm", "test", "--no-gpg-sign")):
        run(*git, *step, cwd=folder)
    return f"git+file://{folder}"


@pytest.mark.slow
def test_an_install_from_git_runs_the_demo_outside_the_checkout(tmp_path):
    story = run(install(repository, tmp_path) / "smetsim", "demo", cwd=tmp_path)
    assert story.count("  ok  ") == 10


@pytest.mark.slow
async def test_a_wheel_has_the_commands_plugin_and_console(tmp_path, monkeypatch, up, home):
    programs = install(wheel, tmp_path)
    smetsim = programs / "smetsim"
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(processes, "SMETSIM", [str(smetsim)])

    assert "passed" in run(smetsim, "run", "--example", "drifting-clock")
    await home.supplier.set_clock("esme", 30)
    command = next(event["gbcs"] for event in home.events if event["event"] == "command")
    assert "ECS70" in run(smetsim, "decode", command)
    (tmp_path / "test_mine.py").write_text(USERS_TEST)
    assert "1 passed" in run(programs / "python", "-m", "pytest", "test_mine.py")

    run(smetsim, "init")
    running = up("home.toml", state=tmp_path / ".smetsim")
    status = json.loads(run(smetsim, "status", "--json"))
    assert len(status["devices"]) == 8
    console = urlsplit(status["console_url"])
    assert status["console_url"] in running.said
    static = {file.name: file for file in (ROOT / "smetsim/console/static").iterdir()}
    for name, file in (static | {"": static["index.html"]}).items():
        with closing(HTTPConnection(console.netloc)) as client:
            client.request("GET", console.path + name)
            assert client.getresponse().read() == file.read_bytes(), name
