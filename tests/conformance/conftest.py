"""Fixtures for the interoperability cases. docs/conformance.md has their results."""
import re

import pytest

pytest.register_assert_rewrite("rig")

from harness.agent import FALSE_CLOCK  # noqa: E402
from harness.lab import Lab  # noqa: E402
from harness.leshan import Server  # noqa: E402
from rig import PERIODS, Rig  # noqa: E402
from table import PASSES, ROWS  # noqa: E402


@pytest.fixture
def rig(lab, start_leshan, launcher):
    """For a case that Leshan takes part in."""
    return Rig(lab, start_leshan)


@pytest.fixture
def own(lab):
    """For a case that the suite's own server takes part in."""
    return Rig(lab, None)


@pytest.fixture(autouse=True)
def the_table_names_the_server(request):
    if case := re.match(r"test_int_(\d+)_", request.node.name):
        used = PASSES["launcher" in request.fixturenames, "own" in request.fixturenames]
        assert [result for number, result, _ in ROWS if number == int(case[1])] == [used]


@pytest.fixture
def client(rig):
    """An agent of this test's own, registered with Leshan. Its account has default periods."""
    return rig.connect(PERIODS)


@pytest.fixture(scope="session")
def reader(launcher, tmp_path_factory):
    """A client that is shared by the cases that change nothing."""
    with Lab(tmp_path_factory.mktemp("reader")) as lab:
        yield Rig(lab, lambda *args, **options: Server(launcher, *args, **options)).connect()


@pytest.fixture
def clocked(rig, bus, tmp_path):
    """A client whose clock and zone are its own, and are set by a mock of timedated."""
    name, set_back = "org.freedesktop.timedate1", tmp_path / "set-back"
    leshan = rig.leshan()
    agent = rig.agent(leshan, account={**rig.psk, **PERIODS}, system_bus=bus,
                      env={**FALSE_CLOCK, "SET_BACK_TIME": str(set_back)})
    zones, zone = agent.root / "usr/share/zoneinfo", agent.root / "etc/localtime"
    zones.parent.mkdir(parents=True)
    zones.symlink_to("/usr/share/zoneinfo")
    zone.symlink_to(zones / "Asia/Tokyo")
    set_back.touch()
    mock = bus.mock_template("timedated", name, "/org/freedesktop/timedate1").control
    mock.AddMethod(name, "SetTimezone", "sb", "", f"import os; os.remove('{zone}'); "
                   f"os.symlink('{zones}/' + args[0], '{zone}')")
    mock.AddMethod(name, "SetTime", "xbb", "", "import os, time; "
                   f"os.truncate('{set_back}', max(0, int(time.time() - args[0] / 1e6)))")
    client = rig.register(agent, leshan)
    bus.wait_name("org.lwm2md.Agent1")
    return client
