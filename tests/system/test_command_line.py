import json

import pytest

from smetsim import InputError
from smetsim.cli.client import parse_duration
from tests.support.homes import ESME, GSME
from tests.support.processes import smetsim


def test_set_clock_advance_and_inspect(up):
    state = ("--state", up().state)
    assert smetsim("advance", "1h30m", *state).stdout == "2024-01-10T13:30:00+00:00\n"
    for _ in range(2):
        done = smetsim("set-clock", "00-DB-12-34-56-78-90-A0", *state)
        assert (done.returncode, done.stdout) == (0, f"{ESME} 2024-01-10T13:30:00+00:00 reliable\n")
    slept = smetsim("set-clock", "gsme", *state)
    assert slept.returncode == 1
    assert slept.stdout.splitlines()[-1] == f"{GSME} 2024-01-10T14:00:00+00:00 unreliable"
    assert json.loads(smetsim("inspect", "gsme", *state).stdout)["time_status"] == "unreliable"
    assert smetsim("set-clock", "gsme", "--wake", *state).returncode == 0
    assert smetsim("set-clock", "gsme", "--tolerance", "31m", *state).returncode == 0
    assert "E4" in smetsim("set-clock", "--party", "second_supplier", *state).stderr
    assert "0 to 86400" in smetsim("set-clock", "--tolerance", "2d", *state).stderr
    assert "did you mean 'esme'" in smetsim("inspect", "emse", *state).stderr


def test_with_no_home_running_a_command_says_so(tmp_path):
    done = smetsim("inspect", "esme", cwd=tmp_path)
    assert done.returncode == 1
    assert "no home is running" in done.stderr


@pytest.mark.parametrize(
    ("text", "seconds"), [("90", 90), ("1.5", 1.5), ("1H 30min", 5400), ("2 days", 172_800)]
)
def test_durations(text, seconds):
    assert parse_duration(text) == seconds


@pytest.mark.parametrize("text", ["", "-1", "1 month", "5ms", "1,5h", "1..2"])
def test_what_is_not_a_duration_is_refused(text):
    with pytest.raises(InputError):
        parse_duration(text)
