import gc
import os
from contextlib import ExitStack

import pytest
from hypothesis import HealthCheck, settings

from tests.support import reference as reference_data
from tests.support.homes import make_home
from tests.support.processes import Running

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Keep the collector from going through every test module again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """With SMETSIM_NO_SKIPS set, a test that would skip fails."""
    report = yield
    if report.skipped and os.environ.get("SMETSIM_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"no test may skip here: {report.longrepr}"
    return report


@pytest.fixture
def home():
    """A harness on the default home, in this process."""
    return make_home()


@pytest.fixture(scope="session")
def reference():
    return reference_data.load()


@pytest.fixture
def up(tmp_path):
    """Starts `smetsim up` with the arguments given, and stops it after the test."""
    with ExitStack() as stack:

        def start(*arguments, state=tmp_path / "state", **options):
            return stack.enter_context(Running(state, *arguments, **options))

        yield start


@pytest.fixture(params=["embedded", "mosquitto"])
def running(request, up):
    """The default home as processes with a manual clock, on each broker."""
    return up(broker=request.param)
