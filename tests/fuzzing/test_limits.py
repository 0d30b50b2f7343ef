import subprocess
import sys
from inspect import signature

import pytest

from docs.generate.limits import TRIED
from tests.fuzzing.past_limits import CHECKS
from tests.fuzzing.table import stated
from tests.support.processes import ROOT

USUAL = [check for check in CHECKS if not check.full_only]


def test_each_row_of_the_limits_has_a_check_that_takes_its_figures():
    rows = stated()
    checked = {check.row for check in USUAL}
    assert checked == {check.row for check in CHECKS}
    assert {row.what for section in TRIED for row in section} <= checked <= rows.keys()
    for check in CHECKS:
        assert 0 < len(rows[check.row]) == len(signature(check.attempt).parameters), check.row


@pytest.mark.slow
def test_each_limit_holds_under_a_memory_cap():
    command = [sys.executable, "-m", "tests.fuzzing.past_limits"]
    ran = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=140)
    assert ran.returncode == 0, ran.stdout + ran.stderr
    assert ran.stdout.count(": holds") == len(USUAL)
