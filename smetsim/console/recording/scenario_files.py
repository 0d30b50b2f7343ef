"""A recording as the files of a scenario."""

from datetime import datetime
from typing import Any

from smetsim.console.acting.journal import Journal, Origin, Step
from smetsim.console.recording.toml_text import step_text, table_text
from smetsim.harness.typed_in import takes_octets, word
from smetsim.home.config import read_toml
from smetsim_core.errors import InputError
from smetsim_core.services.index import declaration

SCENARIO = "recording.toml"

_LONGEST_INLINE = 20_000
_URLS = ("url", "urls")


def files_of(journal: Journal) -> dict[str, str]:
    """The scenario, and then a file for each profile, image or request that is too long for it."""
    if not journal.steps:
        raise InputError("nothing has been recorded yet")
    files = {SCENARIO: ""}
    steps = (_shortened(step, number, files) for number, step in enumerate(journal.steps, 1))
    files[SCENARIO] = "\n".join([table_text(_head(journal.origin)), *map(step_text, steps)])
    return files


def cautions(journal: Journal) -> list[str]:
    """Where the scenario says less than was done, or begins from another home."""
    origin = journal.origin
    found = {
        "This home was made without a record of its home file, so give the scenario a home key "
        "if it is not the default home.": origin.home_file is None,
        "This home's clock is running, so the scenario expects that requests succeed, and not "
        "their values. Start the home with --clock manual to record values.": not origin.manual,
        f"The scenario runs on a single home like home 0, and not on home {origin.number}, so it "
        "expects that requests succeed, and not their values.": origin.number,
    }
    return [*filter(None, [journal.trouble]), *(text for text, holds in found.items() if holds)]


def _head(origin: Origin) -> dict[str, Any]:
    optional = {
        "stage": origin.stage != "commissioned" and origin.stage,
        "seed": origin.seed,
        "history": origin.history_seconds,
        "home": _without_urls(read_toml(origin.home_file or "")),
    }
    head = {"title": "Recorded in the console", "start": datetime.fromisoformat(origin.start)}
    return head | {key: value for key, value in optional.items() if value}


def _without_urls(home: dict[str, Any]) -> dict[str, Any]:
    """A scenario's home posts nothing, and a URL may hold a password."""
    for name, table in home.items():
        if word(name) == "dcc" and isinstance(table, dict):
            home[name] = {key: value for key, value in table.items() if word(key) not in _URLS}
    return {name: table for name, table in home.items() if table != {}}


def _shortened(step: Step, number: int, files: dict[str, str]) -> Step:
    def kept(name: str, text: str) -> str:
        files[f"step-{number}-{name}"] = text
        return f"step-{number}-{name}"

    def is_long(value: Any) -> bool:
        return isinstance(value, str) and len(value) > _LONGEST_INLINE

    step, given = dict(step), dict(step.get("with", {}))
    if is_long(step.get("duis")):
        step["duis"] = kept("request.xml", step["duis"])
    if "control" in step and is_long(given.get("csv")):
        step["file"] = kept("profile.csv", given.pop("csv"))
    for key in given if "request" in step else ():
        if is_long(given[key]) and takes_octets(declaration(step["request"]), key):
            given[key] = "@" + kept(f"{word(key)}.hex", given[key])
    return step | {"with": given or None}
