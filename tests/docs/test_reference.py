"""The manual's reference pages are the code's, and name things that exist."""

import ast
import re
import tomllib
from pathlib import Path
from typing import Annotated

import pytest
import typer

import smetsim
from docs.generate import (
    command_line,
    control,
    docstrings,
    home_file,
    limits,
    pages,
    python_api,
    service_names,
    use_cases,
)
from smetsim import gbcs, services, testing
from smetsim.cli.app import app
from smetsim.engine import operations
from smetsim.harness import exchange, facts
from smetsim.home import tables
from smetsim_core import assumptions
from smetsim_core.gbcs.alerts import TAMPERS
from smetsim_core.gbcs.use_cases import logs
from tests.docs.pages import PAGES
from tests.support.processes import ROOT

NOT_ON_THE_LIMITS_PAGE = {
    # No input is refused and nothing is lost past these.
    "smetsim.decoding.conversation.MAX_VALUES_WIDTH",
    "smetsim.harness.reprs.MAX_LENGTH",
    "smetsim.testing.report.MAX_WIDTH",
    "smetsim.testing.homes.MAX_LOCAL",
    "smetsim.testing.homes.MAX_RUNNING",
    "smetsim.hosts.fleet.homes.MAX_LIVE",
    "smetsim_broker.sessions.MAX_IN_FLIGHT",
    # A profile within MAX_PROFILE_ROWS cannot reach it.
    "smetsim_core.limits.MAX_PROFILE_STEPS",
    # These are SMETS's and GBCS's rules for a device, and not limits of smetsim's.
    "smetsim_core.gbcs.envelope.MAX_COUNTER",
    "smetsim_core.gbcs.use_cases.auxiliary.MAX_SCHEDULE",
    "smetsim_core.gbcs.use_cases.auxiliary.MAX_SPECIAL_DAYS",
    "smetsim_core.kernel.han_frames.MAX_SWITCH_MINUTES",
    "smetsim_devices.esme.auxiliary.commands.MAX_PERIOD",
    "smetsim_devices.metering.prepayment.MAX_SPECIAL_DAYS",
    "smetsim_devices.metering.prepayment.MAX_TIMED_ACTIONS",
    "smetsim_devices.randomised_offset.MAX_OFFSET",
    "smetsim_devices.time_keeper.MAX_ADJUSTMENT",
}


@pytest.mark.parametrize("page", pages.REGIONS, ids=lambda page: page.name)
def test_each_generated_page_is_current_and_all_that_it_lists_has_a_description(page):
    assert pages.updated(page) == page.read_text(encoding="utf-8"), "run make docs"


def test_smetsim_services_has_a_name_for_each_declaration():
    assert service_names.source() == service_names.FILE.read_text(), "run make docs"


@pytest.mark.parametrize(
    ("page", "module", "description", "named"),
    [
        (control, operations, "Gives the time, once the home has settled.", "Now"),
        (control, operations, "How far to move.", "Advance.seconds"),
        (home_file, tables, "The number of phases.", "EsmeConfig.phases"),
        (use_cases, logs, "Whether the log was cleared.", "Cleared"),
        (python_api, exchange, "The command as it was sent.", "Exchange.command"),
        (control, facts, "Its Event Log.", "SecuredFacts.event_log"),
    ],
)
def test_a_lost_description_is_named(monkeypatch, page, module, description, named):
    file, parsed = Path(module.__file__), docstrings.parsed
    without = ast.parse(file.read_text().replace(f'"""{description}"""', "pass"))
    monkeypatch.setattr(docstrings, "parsed", lambda f: without if f == file else parsed(f))
    with pytest.raises(docstrings.UndescribedError, match=f"^{named} has no description"):
        page.regions()


def test_every_public_name_is_on_a_page():
    names = ("python-api", "control", "use-cases", "service-requests")
    text = "".join(PAGES[f"reference/{name}.md"] for name in names)
    named = set(re.findall(r"(?m)(?:^### |^\| `|`smetsim\.services\.)(\w+)", text))
    named |= {name.upper() for name in re.findall(r"(?m)^\| (\w+) \| 0x", text)} | {"UseCase"}
    modules = (smetsim, gbcs, services, testing)
    assert [name for module in modules for name in module.__all__ if name not in named] == []


def test_an_option_with_no_help_is_named(monkeypatch):
    def lonely(quiet: Annotated[bool, typer.Option()] = False):
        """Does nothing."""

    monkeypatch.setattr(command_line, "app", typer.Typer())
    command_line.app.command("lonely")(lonely)
    with pytest.raises(docstrings.UndescribedError, match=r"^--quiet.* of smetsim lonely"):
        command_line.regions()


def test_the_command_line_page_has_each_option_as_typer_takes_it():
    for name, command in typer.main.get_command(app).commands.items():
        section = PAGES["reference/command-line.md"].split(f"### smetsim {name}\n")[1]
        listed = set(re.findall(r"(?:`|<code>|/)(--[\w-]+)", section.split("\n#")[0]))
        names = (each for p in command.params for each in (*p.opts, *p.secondary_opts))
        assert {each for each in names if each.startswith("--")} <= listed, name


def test_every_max_constant_is_on_the_limits_page_or_is_no_limit_to_a_user():
    found = set()
    for package in (ROOT / "smetsim", *ROOT.glob("*/smetsim_*")):
        for file in package.rglob("*.py"):
            module = ".".join(file.relative_to(package.parent).with_suffix("").parts)
            lines = re.findall(r"^(?:\w+, )*MAX_[\w, ]+(?=[:=])", file.read_text(), re.M)
            found |= {f"{module}.{name}" for name in re.findall(r"\bMAX_\w+", " ".join(lines))}
    assert found - limits.constants_used() == NOT_ON_THE_LIMITS_PAGE


def test_the_home_file_page_has_every_key_that_init_writes():
    written = tomllib.loads((ROOT / "smetsim/cli/home.toml").read_text())
    tables_ = {f"[{name}]": keys for name, keys in written.items() if isinstance(keys, dict)}
    tables_["Top level"] = [name for name in written if f"[{name}]" not in tables_]
    for heading, keys in tables_.items():
        section = PAGES["reference/home-file.md"].split(f"### {heading}\n")[1].split("\n#")[0]
        assert set(re.findall(r"^\| `(\w+)`", section, re.M)) == set(keys), heading


async def test_the_control_page_has_every_button_and_kind_of_tampering():
    home, page = smetsim.LocalHome().harness(), PAGES["reference/control.md"]
    listed = set()
    for button, devices in re.findall(r"^\| `(\w+)` \| ([A-Z, ]+) \|", page, re.M):
        listed |= {(device.lower(), button) for device in devices.split(", ")}
    real = set()
    for device in ("esme", "gsme", "ppmid", "ihd"):
        with pytest.raises(smetsim.ControlError) as refusal:
            await home.control("press", device=device, button="zzz")
        buttons = re.findall(r"\w+", str(refusal.value).rpartition(":")[2])
        real |= {(device, button) for button in buttons}
    assert listed == real
    assert [kind for kind in TAMPERS if f"`{kind}`" not in page] == []


def test_each_home_file_in_the_manual_is_accepted():
    about_homes = "".join(
        text
        for name, text in PAGES.items()
        if name
        not in ("reference/scenarios.md", "how-to/send-a-request.md", "how-to/recover-keys.md")
    )
    for example in re.findall(r"```toml\n(.*?)```", about_homes, re.S):
        if "[[step]]" not in example:
            smetsim.parse_home(example)


def test_every_test_that_a_page_names_exists():
    defined = {
        node.name
        for path in ROOT.glob("tests/*/test_*.py")
        for node in ast.parse(path.read_text()).body
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef)
    }
    named = set(re.findall(r"`(test_\w+)`", "".join(PAGES.values())))
    assert len(named) > 50
    assert named - defined == set()


def test_every_assumption_is_on_the_assumptions_page():
    page = PAGES["explanation/assumptions.md"]
    chosen = re.findall(r"^([A-Z_]+) =", Path(assumptions.__file__).read_text(), re.M)
    assert [name for name in chosen if f"`{name}`" not in page] == []


def test_the_tables_have_the_codes_that_gbcs_gives():
    assert "| ECS70 | 0x0062 | Set Clock | ESME | supplier |" in PAGES["reference/use-cases.md"]
    assert (
        "| 0x8F3F | tamper | Tampering is detected | Security Log | the supplier |"
        in PAGES["reference/alerts.md"]
    )


def test_the_architecture_page_shows_a_real_declaration_and_its_test():
    declaration, test = re.findall(
        r"```python\n(.*?)```", PAGES["explanation/architecture.md"], re.S
    )
    assert declaration in (ROOT / "core/smetsim_core/services/subjects/demand.py").read_text()
    assert test in (ROOT / "tests/services/test_units.py").read_text()
