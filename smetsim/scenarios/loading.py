"""Finding scenario files, and checking the whole of each."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from smetsim.engine.operation import FIRST_START, OperationContext
from smetsim.harness.typed_in import word
from smetsim.home import config
from smetsim.home.files import read_text
from smetsim.home.placements import Placement
from smetsim.home.roster import Roster
from smetsim.home.tables import HomeConfig
from smetsim.scenarios import alerting, controlling, expecting, requests, sending
from smetsim.scenarios.step import Setting, Step, at
from smetsim_core import utc
from smetsim_core.documents import check_nesting, convert, plain, unknown
from smetsim_core.errors import InputError

EXAMPLES = Path(__file__).parent / "examples"
MAX_SEED = 2**31 - 1

_ACTIONS: dict[str, type[Step]] = {
    "request": requests.Request,
    "send": sending.Send,
    "service": sending.Service,
    "duis": sending.Duis,
    "set_clock": sending.SetMeterClock,
    "top_up": sending.TopUp,
    "commission": sending.Commission,
    "change_supplier": sending.ChangeSupplier,
    "advance": controlling.Advance,
    "advance_until": controlling.AdvanceUntil,
    "control": controlling.Control,
    "fault": controlling.Fault,
}
EXPECTATIONS: dict[str, type[Step]] = {
    "result": expecting.ExpectResult,
    "refusal": expecting.ExpectRefusal,
    "facts": expecting.ExpectFacts,
    "alert": alerting.ExpectAlert,
    "no_alert": alerting.ExpectAlert,
    "dcc_alert": alerting.ExpectDccAlert,
    "no_dcc_alert": alerting.ExpectDccAlert,
}


class Document(Struct, kw_only=True):
    title: Annotated[str, Meta(min_length=1, max_length=200)]
    step: Annotated[list[dict[str, Any]], Meta(min_length=1)]
    home: str | dict[str, Any] | None = None
    stage: Literal["commissioned", "installed", "boxed"] = "commissioned"
    start: datetime = datetime(2024, 1, 10, 12, tzinfo=UTC)
    seed: Annotated[int, Meta(ge=0, le=MAX_SEED)] = 0
    history: str | float | None = None


@dataclass(frozen=True)
class Scenario:
    """`steps` has each step with its description."""

    path: Path
    document: Document
    home: HomeConfig
    steps: list[tuple[str, Step]]


def examples() -> dict[str, Path]:
    return {path.stem: path for path in sorted(EXAMPLES.glob("*.toml"))}


def example(name: str) -> Path:
    wanted = word(name).removesuffix(".toml").replace("_", "-")
    if wanted not in examples():
        raise unknown("example", name, examples())
    return examples()[wanted]


def find(paths: list[Path]) -> list[Path]:
    """A folder stands for the TOML files in and under it, but for those that are home files."""
    found = []
    for path in paths:
        if not path.is_dir():
            found.append(path)
            continue
        inside = [
            file
            for file in sorted(path.rglob("*.[tT][oO][mM][lL]"))
            if not any(part.startswith(".") for part in file.relative_to(path).parts)
            and not _is_home_file(file)
        ]
        if not inside:
            raise InputError(f"{path} has no scenario files (*.toml)")
        found += inside
    return list(dict.fromkeys(found))


def load(path: Path, running: dict[str, Any] | None = None) -> Scenario:
    """`running` is the description of a running home, which then stands in for the file's."""
    text = read_text(path, config.MAX_FILE)
    with at(path):
        document = convert(_parse(text), Document)
        if not 0 <= utc.instant(document.start) < utc.LAST:
            raise InputError(f"start: a home starts between {utc.iso(0)} and {utc.iso(utc.LAST)}")
        with at("home"):
            home = _home(document.home, path.parent)
        setting = Setting(path.parent, _scene(home, document.start, running))
        steps = []
        for number, table in enumerate(document.step, 1):
            with at(f"step {number}"):
                steps.append(read_step(table))
                steps[-1][1].check(setting)
    return Scenario(path, document, home, steps)


def can_run(table: dict[str, Any], running: dict[str, Any]) -> bool:
    """Whether a step passes the checks that come before a run, on the home that is described."""
    try:
        read_step(table)[1].check(Setting(Path(), _scene(HomeConfig(), utc.EPOCH, running)))
    except InputError:
        return False
    return True


def _is_home_file(path: Path) -> bool:
    try:
        return config.load_home(path) is not None
    except InputError:
        return False


def _parse(text: str) -> dict[str, Any]:
    data = config.read_toml(text)
    check_nesting(data)
    if isinstance(data.get("step"), dict):
        raise InputError("begin each step with [[step]], in two pairs of brackets")
    if "\ufffd" in str(data):
        raise InputError("a value is not UTF-8 or UTF-16: save the file as UTF-8")
    if "\\x00" in str(data):
        raise InputError("a value holds a NUL character")
    return data


def _home(written: str | dict[str, Any] | None, folder: Path) -> HomeConfig:
    if isinstance(written, str):
        return config.load_home(folder / written)
    return config.home_from(written or {})


def _scene(home: HomeConfig, start: datetime, running: dict[str, Any] | None) -> OperationContext:
    roster, names = Roster.of(home), [FIRST_START]
    if running:
        roster = Roster.described(running)
        start, names = utc.parse_time(running["now"]), names + running["snapshots"]
    now = utc.instant(start)
    premises = running["premises"] if running else {}
    moved = {
        n: Placement(its["fitted"], its["place"], its["replaced"])
        for n, its in premises.items()
        if its["moved"]
    }
    return OperationContext(roster, now, now, None, dict.fromkeys(names, now), moved)


def read_step(table: dict[str, Any]) -> tuple[str, Step]:
    """A step from its table, with its description."""
    known = [*_ACTIONS, "expect"]
    actions = [key for key in table if word(key) in known]
    if len(actions) > 1:
        raise InputError(f"it has both {actions[0]} and {actions[1]}: give each its own [[step]]")
    if not actions:
        raise unknown("action", next((key for key in table if key != "name"), ""), known)
    action, subject = word(actions[0]), str(plain(table[actions[0]]))
    if action in ("service", "request") and not isinstance(table[actions[0]], str):
        raise InputError(f'{action}: write it in quotes, as in "6.11"')
    if action == "expect" and word(subject) not in EXPECTATIONS:
        raise unknown("expect", subject, EXPECTATIONS)
    subject = "XML" if action == "duis" and subject.lstrip().startswith("<") else subject
    step = convert(table, EXPECTATIONS[word(subject)] if action == "expect" else _ACTIONS[action])
    return step.name or f"{action} {subject}", step
