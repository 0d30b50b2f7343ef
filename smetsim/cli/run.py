"""The command that runs scenarios."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from smetsim.cli import options
from smetsim.cli.connecting import choose_home
from smetsim_core.errors import InputError, SmetsimError

_FAILED, _BAD_INPUT = 1, 2


def run(
    files: Annotated[list[Path] | None, Argument(help="Scenario files, or folders.")] = None,
    example: Annotated[
        list[str] | None, Option(metavar="NAME", help="Run a shipped example, or all.")
    ] = None,
    list_examples: Annotated[
        bool, Option("--list-examples", help="List the shipped examples.")
    ] = False,
    copy_examples: Annotated[
        Path | None, Option(metavar="DIR", help="Copy the examples into a folder.")
    ] = None,
    state: Annotated[
        Path | None, Option(metavar="DIR", help="Use this running home, in place of a new one.")
    ] = None,
    number: options.HomeNumber = None,
    seed: Annotated[int | None, Option(help="Use this seed in place of each file's.")] = None,
    junit: Annotated[Path | None, Option(metavar="FILE", help="Write JUnit XML too.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Run scenario files. Exit 0 if all pass, 1 if one fails, and 2 if a file is bad."""
    try:
        if not (list_examples or copy_examples):
            raise typer.Exit(_run(files or [], example or [], state, number, seed, junit, as_json))
        if files or example:
            raise InputError("list or copy the examples, or run scenarios, but not both at once")
        if copy_examples:
            _copy(copy_examples)
        _list(as_json)
    except (SmetsimError, OSError) as error:
        print(f"smetsim: {error}", file=sys.stderr)
        raise typer.Exit(_BAD_INPUT) from None


def _run(
    files: list[Path],
    names: list[str],
    state: Path | None,
    number: int | None,
    seed: int | None,
    junit: Path | None,
    as_json: bool,
) -> int:
    import asyncio

    from smetsim.scenarios import loading, reports, running

    shipped = [loading.EXAMPLES if name == "all" else loading.example(name) for name in names]
    if not files and not shipped:
        raise InputError("give scenario files or folders, or try --list-examples")
    if seed is not None and not 0 <= seed <= loading.MAX_SEED:
        raise InputError(f"--seed is from 0 to {loading.MAX_SEED}")
    paths = loading.find(files + shipped)
    if junit and junit.suffix.lower() == ".toml":
        raise InputError(f"--junit needs a file to write XML to, and {junit} is TOML")
    if state is None and number is not None:
        raise InputError("--home is a home of a running fleet, so it needs --state")
    home = 0 if state is None else choose_home(state, number)
    outcomes = asyncio.run(running.run_files(paths, seed, state, home))
    print(reports.as_json(outcomes) if as_json else reports.as_text(outcomes))
    if junit:
        junit.parent.mkdir(parents=True, exist_ok=True)
        junit.write_bytes(reports.as_junit(outcomes))
    statuses = {outcome.status for outcome in outcomes}
    return _BAD_INPUT if "error" in statuses else _FAILED if "failed" in statuses else 0


def _list(as_json: bool) -> None:
    from smetsim.scenarios.loading import examples, load

    titles = {name: load(path).document.title for name, path in examples().items()}
    table = "\n".join(f"{name:24}{title}" for name, title in titles.items())
    print(json.dumps(titles, indent=2) if as_json else table)


def _copy(folder: Path) -> None:
    from smetsim.scenarios.loading import examples

    copies = {folder / path.name: path.read_bytes() for path in examples().values()}
    for copy, octets in copies.items():
        if copy.exists() and copy.read_bytes() != octets:
            raise InputError(f"{copy} is already there and differs, so nothing was copied")
    folder.mkdir(parents=True, exist_ok=True)
    for copy, octets in copies.items():
        copy.write_bytes(octets)
