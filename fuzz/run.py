"""Fuzzes each parser in turn, and fails if any input crashes, hangs or bloats one."""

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
        status = subprocess.call(
            command, stdout=output, stderr=output, cwd=Path(__file__).parents[1]
        )
    text = log.read_text(errors="replace")
    if status == 0 and (done := re.search(r"#(\d+)\s+DONE\s+cov: (\d+)", text)):
        print(f"{name}: nothing found in {done[1]} inputs, over {done[2]} edges", flush=True)
        return True
    print(f"{name}: FAILED, see {log}", *text.splitlines()[-25:], sep="\n    ", flush=True)
    return False


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m fuzz.run", description=__doc__)
    parser.add_argument("--seconds", type=int, default=15, help="for each target (15)")
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=", ".join(TARGETS))
    options = parser.parse_args()
    if unknown := [name for name in options.targets if name not in TARGETS]:
        parser.error(f"unknown target {unknown[0]!r}; choose from: {', '.join(TARGETS)}")
    if options.seconds < 1:
        parser.error("--seconds is at least 1")
    if find_spec("atheris") is None:
        parser.error("atheris is not installed: pip install -e '.[fuzz]'")
    seeds, folder = make_seeds(), Path(tempfile.mkdtemp(prefix="smetsim-fuzz-"))
    names = dict.fromkeys(options.targets or TARGETS)
    if failed := [name for name in names if not fuzz(name, seeds[name], options.seconds, folder)]:
        print(f"The inputs that broke {', '.join(failed)} are in {folder}")
        return 1
    shutil.rmtree(folder)
    return 0


if __name__ == "__main__":
    sys.exit(main())
