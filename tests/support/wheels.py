"""smetsim installed in a new environment, which borrows only the dependencies from this one."""

import subprocess
import sys
import sysconfig
import venv

from tests.support.processes import ROOT


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel(folder):
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=ROOT)
    return next(folder.glob("*.whl"))


def install(source, folder):
    """Gives the new environment's folder of programs."""
    environment = folder / "env"
    venv.create(environment)
    python = environment / "bin" / "python"
    [packages] = environment.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    only_smetsim = ("--no-deps", "--no-build-isolation", "--no-index", "--ignore-installed")
    run(python, "-m", "pip", "install", *only_smetsim, source(folder / "source"))
    where = "import smetsim_hub, smetsim; print(smetsim_hub.__file__, smetsim.__file__)"
    assert run(python, "-E", "-c", where, cwd=folder).count(str(packages)) == 2
    return python.parent
