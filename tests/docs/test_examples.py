"""Each page's examples, followed from a wheel that is installed outside the checkout."""

import pytest

from tests.docs.pages import PAGES
from tests.docs.reader import Reader, blocks_of
from tests.support.processes import tool
from tests.support.wheels import install, wheel

WITH_EXAMPLES = [name for name, text in PAGES.items() if blocks_of(text)]
START = "smetsim up --clock manual --start 2024-01-10T12:00:00Z"


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    programs = install(wheel, tmp_path_factory.mktemp("reader"))
    (programs / "pytest").write_text(f'#!/bin/sh\nexec {programs}/python -m pytest "$@"\n')
    (programs / "pytest").chmod(0o755)
    return programs


@pytest.mark.slow
@pytest.mark.parametrize("page", WITH_EXAMPLES)
def test_a_reader_gets_what_the_page_says(programs, tmp_path, page):
    """A how-to starts any home that it needs. Any other page may count on the default home."""
    blocks = blocks_of(PAGES[page])
    if "mosquitto_" in PAGES[page]:
        tool("mosquitto_pub")
    is_whole = page.startswith(("how-to/", "tutorial"))
    starts_one = any(mark == "example: starts a home" for mark, _, _ in blocks)
    in_process = all("LocalHome(" in text for mark, _, text in blocks if mark != "output")
    if not (is_whole or starts_one or in_process):
        blocks.insert(0, ("example: starts a home", "sh", START))
    (tmp_path / ".venv/bin").mkdir(parents=True)
    (tmp_path / ".venv/bin/activate").touch()
    with Reader(programs, tmp_path) as reader:
        for block in blocks:
            reader.follow(*block)


def test_each_how_to_has_an_example_that_is_run():
    """Containers need an engine, which the tests do not have."""
    how_tos = {name for name in PAGES if name.startswith(("how-to/", "tutorial"))}
    assert how_tos - set(WITH_EXAMPLES) == {"how-to/run-in-containers.md"}


def test_a_reader_notices_what_is_not_so(tmp_path):
    reader = Reader(tmp_path, tmp_path)
    reader.follow("example: prints two", "sh", "echo one; echo two   words")
    reader.follow("output", "text", "one\n…\ntwo wor…\n")
    for wrong in (
        ("output", "text", "two words\none\n"),
        ("output", "text", "two\n"),
        ("example: prints three", "sh", "echo two"),
        ("example: runs", "sh", "false | cat\ntrue"),
        ("example: fails with two", "sh", "echo two"),
    ):
        with pytest.raises(AssertionError):
            reader.follow(*wrong)
