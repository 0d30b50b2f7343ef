"""The manual's tables are the code's, and name things that exist."""

import ast
import re
from pathlib import Path

from msgspec import structs

import smetsim
from docs import service_reference, tables
from smetsim import gbcs, services
from smetsim.engine.operations import OPERATIONS
from smetsim_core import assumptions
from smetsim_core.gbcs import catalogue
from tests.docs.pages import PAGES
from tests.support.processes import ROOT


def test_the_home_file_page_shows_every_key_with_its_default():
    shown = re.search(r"```toml\n(.*?)```", PAGES["reference/home-file.md"], re.S)[1]
    assert smetsim.parse_home(shown) == smetsim.HomeConfig()
    for table in structs.astuple(smetsim.HomeConfig()):
        for key in getattr(table, "__struct_fields__", ()):
            assert re.search(rf"^{key} =", shown, re.M), key
    about_homes = "".join(
        text
        for name, text in PAGES.items()
        if name
        not in ("reference/scenarios.md", "how-to/send-a-request.md", "how-to/recover-keys.md")
    )
    for example in re.findall(r"```toml\n(.*?)```", about_homes, re.S):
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


def test_every_operation_assumption_use_case_and_public_name_is_documented():
    conformance = "".join(
        text for name, text in PAGES.items() if "assumptions" in name or "use-cases" in name
    )
    assert [op for op in OPERATIONS if f"`{op}`" not in PAGES["reference/control.md"]] == []
    chosen = re.findall(r"^([A-Z_]+) =", Path(assumptions.__file__).read_text(), re.M)
    assert [name for name in chosen if f"`{name}`" not in conformance] == []
    assert [c.name for c in catalogue.USE_CASES if c.form and c.name not in conformance] == []
    public = (*smetsim.__all__, *gbcs.__all__, *services.__all__)
    api = (
        PAGES["reference/python-api.md"]
        + PAGES["reference/json-requests.md"]
        + PAGES["reference/billing.md"]
    )
    api += PAGES["reference/service-requests.md"].replace("`smetsim.services.", "`")
    assert [name for name in public if f"`{name}" not in api] == []


def test_the_tables_of_use_cases_and_events_are_the_codes():
    assert "| ECS70 | 0x0062 |" in PAGES["reference/use-cases.md"]
    assert (
        "| 0x8F3F | Tampering is detected | Security Log | the supplier |"
        in PAGES["reference/alerts.md"]
    )
    for page in tables.TABLES:
        assert tables.updated(page) == page.read_text(), "run make docs"


def test_the_reference_and_the_public_names_are_the_declarations():
    assert service_reference.text() == PAGES["reference/service-requests.md"], "run make docs"
    assert service_reference.public_names() == service_reference.NAMES.read_text(), "run make docs"


def test_the_architecture_page_shows_a_real_declaration_and_its_test():
    declaration, test = re.findall(
        r"```python\n(.*?)```", PAGES["explanation/architecture.md"], re.S
    )
    assert declaration in (ROOT / "core/smetsim_core/services/subjects/demand.py").read_text()
    assert test in (ROOT / "tests/services/test_units.py").read_text()
