"""How long `smetsim up` takes to be ready, and the CPU time that all its processes use."""

import resource
import statistics
import subprocess
import sys
import tempfile
import time

RUNS = 7


def new_home() -> float:
    with tempfile.TemporaryDirectory() as state:
        command = [sys.executable, "-m", "smetsim", "up", "--state", state, "--port", "0"]
        began = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as up:
            assert up.stdout
            if "ready" not in up.stdout.readline():
                sys.exit("the home did not start")
            took = time.perf_counter() - began
            up.terminate()
            up.stdout.read()
    return took


if __name__ == "__main__":
    ready = statistics.median(new_home() for _ in range(RUNS))
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(f"A new home is ready in {ready:.2f} s (median of {RUNS})")
    print(f"A start and a stop use {(used.ru_utime + used.ru_stime) / RUNS:.2f} s of CPU (mean)")
