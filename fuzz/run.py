"""Fuzzes each target in turn, and then goes past each stated limit at its real value."""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from fuzz.index import TARGETS
from fuzz.seeds import make_seeds
from smetsim_core.gbcs.wire import MAX_MESSAGE

SECONDS_FOR_AN_INPUT = 5
MEGABYTES = 512
LIMITS = "limits"

_ROOT = Path(__file__).parents[1]


def fuzz(name: str, seeds: list[bytes], seconds: int, folder: Path) -> bool:
    corpus, log = folder / name, folder / f"{name}.log"
    corpus.mkdir()
    for number, seed in enumerate(seeds):
        (corpus / str(number)).write_bytes(seed)
    command = [
        *(sys.executable, "-m", "fuzz.one", name, str(corpus), f"-artifact_prefix={corpus}-"),
        *(f"-max_total_time={seconds}", f"-max_len={MAX_MESSAGE}"),
        *(f"-timeout={SECONDS_FOR_AN_INPUT}", f"-rss_limit_mb={MEGABYTES}"),
    ]
    with log.open("wb") as output:
        status = subprocess.call(command, stdout=output, stderr=output, cwd=_ROOT)
    text = log.read_text(errors="replace")
    if status == 0 and (done := re.search(r"#(\d+)\s+DONE\s+cov: (\d+)", text)):
        print(f"{name}: nothing found in {done[1]} inputs, over {done[2]} edges", flush=True)
        return True
    print(f"{name}: FAILED, see {log}", *text.splitlines()[-25:], sep="\n    ", flush=True)
    return False


def fuzz_each(names: list[str], seconds: int) -> bool:
    seeds, folder = make_seeds(), Path(tempfile.mkdtemp(prefix="smetsim-fuzz-"))
    if failed := [name for name in names if not fuzz(name, seeds[name], seconds, folder)]:
        print(f"The inputs that broke {', '.join(failed)} are in {folder}", flush=True)
        return False
    shutil.rmtree(folder)
    return True


def limits_hold() -> bool:
    command = [sys.executable, "-m", "tests.fuzzing.past_limits", "--full"]
    return subprocess.call(command, cwd=_ROOT) == 0


def main() -> int:
    known = [*TARGETS, LIMITS]
    parser = argparse.ArgumentParser(prog="python -m fuzz.run", description=__doc__)
    parser.add_argument("--seconds", type=int, default=15, help="for each target (15)")
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=", ".join(known))
    options = parser.parse_args()
    if unknown := [name for name in options.targets if name not in known]:
        parser.error(f"unknown target {unknown[0]!r}; choose from: {', '.join(known)}")
    if options.seconds < 1:
        parser.error("--seconds is at least 1")
    names = list(dict.fromkeys(options.targets or known))
    fuzzed = [name for name in names if name != LIMITS]
    if fuzzed and find_spec("atheris") is None:
        parser.error("atheris is not installed: pip install -e '.[fuzz]'")
    clean = not fuzzed or fuzz_each(fuzzed, options.seconds)
    held = LIMITS not in names or limits_hold()
    return 0 if clean and held else 1


if __name__ == "__main__":
    sys.exit(main())
