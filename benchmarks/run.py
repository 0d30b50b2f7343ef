"""Runs the benchmarks, and prints the hardware and one table. See docs/speed.md."""

import argparse
import os
import platform
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import fixture_reset
import long_runs
import psutil
import set_clock
import start_up
from results import HEADINGS

PAGE = Path(__file__).parents[1] / "docs" / "speed.md"
BEGIN, END = "<!-- measured -->", "<!-- end -->"


def fleet() -> Iterator[str]:
    command = [sys.executable, Path(__file__).with_name("fleet.py")]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True)
    if done.returncode:
        sys.exit("the fleet's benchmark failed")
    for line in done.stdout.splitlines():
        if line.startswith("| ") and not line.startswith("| Work |"):
            yield line


BENCHMARKS = {
    "set-clock": set_clock.in_process,
    "set-clock-processes": set_clock.through_processes,
    "week": long_runs.week,
    "year": long_runs.year,
    "ageing": long_runs.ageing,
    "start-up": start_up.rows,
    "fixture": fixture_reset.rows,
    "fleet": fleet,
}


def hardware() -> str:
    processors = Path("/proc/cpuinfo")
    named = processors.exists() and re.search(r"model name\s*: (.+)", processors.read_text())
    return (
        f"{os.cpu_count()} cores of {named[1] if named else platform.machine()}, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB, {platform.system()}, "
        f"Python {platform.python_version()}. Load average at the start: {os.getloadavg()[0]:.1f}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(BENCHMARKS)} (default: all)")
    parser.add_argument("--write", action="store_true", help="put the results in docs/speed.md")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in BENCHMARKS]:
        parser.error(f"no benchmark is named {unknown[0]}: choose from {', '.join(BENCHMARKS)}")
    if options.write and options.names:
        parser.error("--write replaces the whole table, so it takes no names")
    lines = [hardware(), "", HEADINGS]
    print(*lines, sep="\n", flush=True)
    for name in options.names or BENCHMARKS:
        for row in BENCHMARKS[name]():
            print(row, flush=True)
            lines.append(str(row))
    if options.write:
        before, _, rest = PAGE.read_text().partition(BEGIN)
        PAGE.write_text("\n".join([before + BEGIN, *lines, END + rest.partition(END)[2]]))


if __name__ == "__main__":
    main()
