"""Fixtures for every pytest suite. Most tests need only `lab`, or `agent` and `server`."""
import contextlib
import os
import time

import pytest

pytest.register_assert_rewrite("harness")

from harness import sample  # noqa: E402
from harness.lab import Lab  # noqa: E402
from harness.leshan import Launcher, Server  # noqa: E402


def pytest_configure(config):
    config.addinivalue_line("markers", "root: needs root, and is skipped without it")


def pytest_runtest_setup(item):
    if item.get_closest_marker("root") and os.geteuid() != 0:
        pytest.skip("needs root, to make namespaces or to act as other users")


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    report = (yield).get_result()
    if report.failed:
        for agent in (agent for lab in Lab.open_labs for agent in lab.agents):
            report.sections.append((f"log of {agent.directory}", "\n".join(agent.lines[-200:])))


@pytest.fixture(scope="session")
def launcher(tmp_path_factory):
    """Each worker starts one JVM, when first needed."""
    with Launcher(tmp_path_factory.mktemp("leshan") / "leshan.log") as running:
        yield running


@pytest.fixture
def start_leshan(request):
    """Starts Leshan's Server, or with kind=BootstrapServer one of those, for one test."""
    started = []

    def start(*args, kind=Server, **options):
        started.append(kind(request.getfixturevalue("launcher"), *args, **options))
        return started[-1]

    yield start
    for server in started:
        server.stop()


@pytest.fixture
def lab(tmp_path, start_leshan):
    """Makes servers, buses and agents. At the end each agent must exit cleanly.

    It is set up after start_leshan, so that agents end while Leshan can take their De-register.
    """
    with Lab(tmp_path) as made:
        yield made


@pytest.fixture(scope="module")
def module_lab(tmp_path_factory):
    """A lab for what the tests of one file share."""
    with Lab(tmp_path_factory.mktemp("shared")) as made:
        yield made


@pytest.fixture
def agent(lab):
    """A registered agent with the sample plugin."""
    return lab.registered()


@pytest.fixture
def server(agent):
    """The server that `agent` is registered with."""
    return agent.server


@pytest.fixture
def bus(lab):
    return lab.bus()


@pytest.fixture(scope="module")
def module_agent(module_lab):
    return module_lab.registered()


@pytest.fixture
def shared(module_agent):
    """A quicker `server`: a file's tests share one agent, whose Types and Items are reset."""
    sample.reset(module_agent.server)
    return module_agent.server


@pytest.fixture
def timed(record_property):
    """Records how long a recovery takes, for `-o junit_family=legacy --junitxml FILE`."""
    @contextlib.contextmanager
    def measure():
        start = time.monotonic()
        yield
        record_property("recovery_seconds", round(time.monotonic() - start, 1))
    return measure
