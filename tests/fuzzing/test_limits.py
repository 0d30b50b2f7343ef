import json
import subprocess
import sys

from tests.support.processes import ROOT


def test_input_past_each_limit_is_refused_by_name_under_a_memory_cap():
    command = [sys.executable, "-m", "tests.fuzzing.past_limits"]
    ran = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=140)
    assert (ran.returncode, ran.stderr) == (0, ""), ran.stdout
    cases = [json.loads(line) for line in ran.stdout.splitlines()]
    assert cases
    assert [(words, said) for words, said in cases if words not in (said or "")] == []
