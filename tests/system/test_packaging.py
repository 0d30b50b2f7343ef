"""Installs go into new environments, which borrow only the dependencies from this one."""

import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest

from tests.support.processes import ROOT, tool


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def repository(folder):
    """The working tree as a commit, so that changes not yet committed are tested too."""
    git = (tool("git"), "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".?*", "__pycache__"))
    for step in (("init", "-q"), ("add", "."), ("commit", "-qm", "test", "--no-gpg-sign")):
        run(*git, *step, cwd=folder)
    return f"git+file://{folder}"


def wheel(folder):
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=ROOT)
    return next(folder.glob("*.whl"))


@pytest.mark.parametrize("source", [wheel, repository])
def test_an_install_runs_the_demo_outside_the_checkout(tmp_path, source):
    environment = tmp_path / "env"
    venv.create(environment)
    python = environment / "bin" / "python"
    [packages] = environment.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    only_smetsim = ("--no-deps", "--no-build-isolation", "--no-index", "--ignore-installed")
    run(python, "-m", "pip", "install", *only_smetsim, source(tmp_path / "source"))
    where = "import smetsim_hub, smetsim; print(smetsim_hub.__file__, smetsim.__file__)"
    assert run(python, "-c", where, cwd=tmp_path).count(str(packages)) == 2
    story = run(environment / "bin" / "smetsim", "demo", cwd=tmp_path)
    assert story.count("  ok  ") == 10
