"""The pytest plugin. pytest loads it in every run, so the rest is imported at first use.

It must load in any project, so it uses nothing newer than pytest 6.2 and pluggy 0.13.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any, cast
from weakref import WeakKeyDictionary

import pytest

if TYPE_CHECKING:
    from smetsim.harness.harness import Harness
    from smetsim.harness.local import LocalHome
    from smetsim.testing import NetworkHome, SyncHarness
    from smetsim.testing.homes import Homes
    from smetsim.testing.network import RunningHome
    from smetsim.testing.settings import Settings

SETTINGS = {
    "home": "the home file",
    "stage": "commissioned, installed or boxed",
    "start": "the virtual time at which each test starts",
    "history": "how long the home has lived by then, such as 400d",
    "seed": "the seed of the home's keys and chances",
    "keys": "a folder of your own keys and certificates",
    "duis_signatures": "as for smetsim up",
    "duis_schema": "as for smetsim up",
    "post_delay": "as for smetsim up",
}
_LINES = "the most lines of conversation that a failure prints"
_TELLERS: WeakKeyDictionary[pytest.Item, dict[str, Callable[[], str]]] = WeakKeyDictionary()


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("smetsim", "virtual smart-metered homes")
    for name, meaning in (SETTINGS | {"lines": _LINES}).items():
        group.addoption(f"--smetsim-{name.replace('_', '-')}", metavar=name.upper(), help=meaning)
        parser.addini(f"smetsim_{name}", meaning)


def pytest_configure(config: pytest.Config) -> None:
    arguments = ", ".join(f"{name}=..." for name in SETTINGS)
    config.addinivalue_line("markers", f"smetsim({arguments}): the home for the smetsim fixtures")
    _most_lines(config)


def pytest_collection_finish(session: pytest.Session) -> None:
    """This comes before any test can freeze time."""
    wanted = (getattr(item, "fixturenames", ()) for item in session.items)
    if "freezegun" in sys.modules and any("_smetsim_homes" in names for names in wanted):
        from smetsim.testing.freezing import prepare_libraries

        prepare_libraries()


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    """As part of the failure itself, the conversation reaches JUnit XML too."""
    outcome = yield
    if outcome.excinfo:
        return
    report = outcome.get_result()
    for title, tell in _TELLERS.get(item, {}).items() if report.failed else ():
        try:
            text = tell()
        except Exception as error:  # or it would end the whole run, and hide the failure
            text = f"the conversation cannot be shown: {error!r}"
        if add_section := getattr(report.longrepr, "addsection", None):
            add_section(title, text)
        else:
            report.sections.append((title, text))


@pytest.fixture
def smetsim_home(_smetsim_local: tuple[LocalHome, Harness]) -> LocalHome:
    """A LocalHome in the test's own process, as it was at its start.

    Each test gets its own. The `smetsim` marker, the `--smetsim-*` options and the ini file choose
    its home file, stage and start.
    """
    return _smetsim_local[0]


@pytest.fixture
def smetsim_harness(_smetsim_local: tuple[LocalHome, Harness]) -> Harness:
    """A Harness on `smetsim_home`, for an async test."""
    return _smetsim_local[1]


@pytest.fixture
def smetsim_sync(smetsim_harness: Harness, _smetsim_homes: Homes) -> SyncHarness:
    """A SyncHarness on `smetsim_home`, for a test with no `async` or `await`.

    Annotate the argument as `smetsim.testing.SyncHarness` to have an editor offer its members.
    """
    from smetsim.testing import SyncHarness

    return SyncHarness(smetsim_harness, _smetsim_homes.loop.run_here)


@pytest.fixture
def smetsim_network(_smetsim_running: RunningHome) -> NetworkHome:
    """A NetworkHome: the address, logins and keys of a home with its own broker and HTTP.

    Use it to test your own MQTT or DUIS client. It has a manual clock, and is as it was at its
    start.
    """
    return _smetsim_running.details


@pytest.fixture
def smetsim_network_harness(_smetsim_running: RunningHome, _smetsim_homes: Homes) -> Harness:
    """A Harness on `smetsim_network`, for an async test."""
    from smetsim.testing.proxies import Proxy

    return cast("Harness", Proxy(_smetsim_running.harness, _smetsim_homes.loop.run_async))


@pytest.fixture
def smetsim_network_sync(_smetsim_running: RunningHome, _smetsim_homes: Homes) -> SyncHarness:
    """A SyncHarness on `smetsim_network`, for a test with no `async` or `await`."""
    from smetsim.testing import SyncHarness

    return SyncHarness(_smetsim_running.harness, _smetsim_homes.loop.run)


@pytest.fixture(scope="session")
def _smetsim_homes() -> Iterator[Homes]:
    from smetsim.testing.homes import Homes

    homes = Homes()
    yield homes
    homes.close()


@pytest.fixture
def _smetsim_settings(request: pytest.FixtureRequest) -> Settings:
    from smetsim.testing.settings import settings_for

    with _plain_errors():
        return settings_for(request.node)


@pytest.fixture
def _smetsim_local(
    request: pytest.FixtureRequest, _smetsim_homes: Homes, _smetsim_settings: Settings
) -> Iterator[tuple[LocalHome, Harness]]:
    with _plain_errors():
        home = _smetsim_homes.local(_smetsim_settings)
    harness = home.harness()
    with _told(request.node, "smetsim home", harness, _smetsim_settings, _smetsim_homes):
        yield home, harness


@pytest.fixture
def _smetsim_running(
    request: pytest.FixtureRequest, _smetsim_homes: Homes, _smetsim_settings: Settings
) -> Iterator[RunningHome]:
    with ExitStack() as stack:
        with _plain_errors():
            home = stack.enter_context(_smetsim_homes.network(_smetsim_settings))
        with _told(
            request.node, "smetsim network", home.harness, _smetsim_settings, _smetsim_homes
        ):
            yield home


@contextmanager
def _told(
    item: pytest.Item, title: str, harness: Harness, settings: Settings, homes: Homes
) -> Iterator[None]:
    from smetsim.testing.report import conversation

    tellers = _TELLERS.setdefault(item, {})
    most = _most_lines(item.config)
    tellers[title] = lambda: homes.loop.run(conversation(harness, settings, most))
    try:
        yield
    finally:
        del tellers[title]


@contextmanager
def _plain_errors() -> Iterator[None]:
    from smetsim_core.errors import SmetsimError

    try:
        yield
    except SmetsimError as error:
        raise pytest.fail.Exception(f"smetsim: {error}", pytrace=False) from None


def _most_lines(config: pytest.Config) -> int:
    text = str(config.getoption("smetsim_lines") or config.getini("smetsim_lines") or 100).strip()
    if not text.isdecimal():
        raise pytest.UsageError(f"smetsim: lines is a whole number, not {text!r}")
    return int(text)
