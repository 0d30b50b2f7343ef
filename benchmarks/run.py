"""Runs the benchmarks, and prints the hardware and one table. See docs/explanation/speed.md."""

import argparse
import os
import platform
import re
from pathlib import Path
from tempfile import TemporaryDirectory

import ageing
import command_line
import fixture_reset
import fleet_commands
import fleet_size
import old_fleet
import psutil
import quiet_day
import set_clock
import start_up
import year
from bench import Bench
from results import HEADINGS
from sizes import FULL, QUICK
from trees import PRESENT, RELEASE

PAGE = Path(__file__).parents[1] / "docs/explanation/speed.md"
BEGIN, END = "<!-- measured -->", "<!-- end -->"

BENCHMARKS = {
    "year": year.rows,
    "quiet-day": quiet_day.rows,
    "reads": old_fleet.rows,
    "full-logs": fleet_size.full_logs,
    "set-clock": set_clock.in_process,
    "set-clock-processes": set_clock.through_processes,
    "fleet-commands": fleet_commands.rows,
    "fleet-size": fleet_size.new_homes,
    "command-line": command_line.rows,
    "ageing": ageing.rows,
    "start-up": start_up.rows,
    "fixture": fixture_reset.rows,
}


def hardware() -> str:
    processors = Path("/proc/cpuinfo")
    named = processors.exists() and re.search(r"model name\s*: (.+)", processors.read_text())
    return (
        f"{os.cpu_count()} cores of {named[1] if named else platform.machine()}, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB, {platform.system()}, "
        f"Python {platform.python_version()}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(BENCHMARKS)} (default: all)")
    parser.add_argument(
        "--write", action="store_true", help="put the results in docs/explanation/speed.md"
    )
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that they run")
    parser.add_argument(
        "--baseline", type=Path, metavar="DIR", help=f"a source tree to use in place of {RELEASE}"
    )
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in BENCHMARKS]:
        parser.error(f"no benchmark is named {unknown[0]}: choose from {', '.join(BENCHMARKS)}")
    if options.write and (options.quick or options.baseline):
        parser.error("--write is for a full run against the release: drop --quick and --baseline")
    PRESENT.check()
    lines = [hardware(), "", HEADINGS]
    print(*lines, sep="\n", flush=True)
    for name in options.names or BENCHMARKS:
        with TemporaryDirectory() as scratch:
            bench = Bench(QUICK if options.quick else FULL, options.baseline, Path(scratch))
            for row in BENCHMARKS[name](bench):
                print(row, flush=True)
                lines.append(str(row))
    if options.write:
        write(lines, whole=not options.names)


def write(lines: list[str], *, whole: bool) -> None:
    """Put the rows on the page. Unless they are the `whole` table, its other rows stay."""
    before, _, rest = PAGE.read_text().partition(BEGIN)
    table, _, after = rest.partition(END)
    if not whole:
        rows = [line for line in table.splitlines() if line.startswith("| ")][1:]
        by_work = {row.split(" | ")[0]: row for row in (*rows, *lines[3:])}
        lines = [*lines[:3], *by_work.values()]
    PAGE.write_text("\n".join([before + BEGIN, *lines, END + after]))


if __name__ == "__main__":
    main()
