"""How long `smetsim up` takes to be ready, beside the least that its processes could take."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

RUNS = 7
PROCESSES = 12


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


def bare_processes() -> float:
    command = [sys.executable, "-c", "import aiomqtt, cbor2, msgspec, sqlite3"]
    began = time.perf_counter()
    for process in [subprocess.Popen(command) for _ in range(PROCESSES)]:
        process.wait()
    return time.perf_counter() - began


def median(measure: Callable[[], float]) -> float:
    return statistics.median(measure() for _ in range(RUNS))


if __name__ == "__main__":
    print(f"A new home is ready in {median(new_home):.2f} s (median of {RUNS})")
    print(f"{PROCESSES} processes that only import the libraries: {median(bare_processes):.2f} s")
