"""A plugin that keeps crashing the agent is left out, so that the box stays reachable."""
import resource
import signal
import subprocess

import pytest

from harness import DEADLINE
from harness.agent import config_for
from harness.coap import request
from harness.service import NAME, OFFERED, call, run_tool, wait_asleep

PROBE = "/31200/0"

# Leaves the signals to the agent, as in a build without sanitizers.
PLAIN = "handle_segv=0:handle_sigbus=0:handle_sigfpe=0:use_sigaltstack=0"


@pytest.fixture(autouse=True)
def no_core_dumps():
    limits = resource.getrlimit(resource.RLIMIT_CORE)
    resource.setrlimit(resource.RLIMIT_CORE, (0, limits[1]))
    yield
    resource.setrlimit(resource.RLIMIT_CORE, limits)


def make_agent(lab, place, manner="write", quarantine=None, **options):
    server = lab.server()
    agent = lab.agent(config_for(server, quarantine=quarantine, plugins={"probe": {"note": "x"}}),
                      plugins=["sample"],
                      env={"CRASH": place, "CRASH_BY": manner, "ASAN_OPTIONS": PLAIN}, **options)
    agent.install_plugin("probe")
    agent.server = server
    return agent


def start_registered(agent):
    agent.server.forget()
    # The server may yet take the Register of an agent that crashed just before.
    agent.start().wait_log("registered as")
    return agent.server.wait_registered().links


def crash(agent, times=1):
    for _ in range(times):
        assert agent.start().wait_exit() == -signal.SIGSEGV, agent.log


def records(agent):
    return sorted(path.name for path in agent.state_dir.glob("*.crashes"))


def assert_quarantined(agent, words):
    links = start_registered(agent)
    assert "/31000/0" in links and PROBE not in links
    assert words in agent.wait_log(r"probe\.so is quarantined")
    assert records(agent) == ["probe.crashes"]


@pytest.mark.parametrize("place, manner, number", [
    *((place, "write", signal.SIGSEGV) for place in ("load", "check", "start", "thread")),
    *(("callback", manner, signal.SIGSEGV)
      for manner in ("write", "library", "wild-call", "recursion")),
    ("callback", "abort", signal.SIGABRT),
    *(("callback", str(int(number)), number)
      for number in (signal.SIGBUS, signal.SIGILL, signal.SIGFPE)),
])
def test_crash_is_blamed_and_the_agent_dies_of_it(lab, place, manner, number):
    agent = make_agent(lab, place, manner, {"crashes": 1})
    assert agent.start().wait_exit() == -number
    assert_quarantined(agent, f"1 time, last with {number.name};")


def test_fatal_glib_error_is_blamed(lab):
    agent = make_agent(lab, "callback", "g_error", {"crashes": 1})
    assert -agent.start().wait_exit() in (signal.SIGTRAP, signal.SIGABRT)
    assert_quarantined(agent, "1 time")


def test_crash_in_a_servers_request_is_blamed(lab):
    agent = make_agent(lab, "execute", quarantine={"crashes": 1})
    start_registered(agent)
    agent.server.send(agent.server.stamp(request("POST", f"{PROBE}/2")))
    assert agent.wait_exit() == -signal.SIGSEGV
    assert_quarantined(agent, "SIGSEGV")


def test_hang_that_a_watchdog_ends_is_blamed(lab):
    agent = make_agent(lab, "callback", "hang", {"crashes": 1})
    agent.start().wait_log("the probe hangs")
    wait_asleep(agent)
    agent.process.send_signal(signal.SIGABRT)
    assert agent.wait_exit() == -signal.SIGABRT
    assert_quarantined(agent, "SIGABRT")


def test_other_deaths_count_for_nothing(lab):
    agent = make_agent(lab, "callback", "hang")
    agent.start().wait_log("the probe hangs")
    agent.kill()
    del agent.env["CRASH"]
    start_registered(agent)
    agent.process.send_signal(signal.SIGABRT)
    assert agent.wait_exit() == -signal.SIGABRT
    assert records(agent) == []


@pytest.mark.parametrize("remedy", ["replace", "remove"])
def test_third_crash_leaves_it_out_until_it_is_let_back_in(lab, remedy):
    agent = make_agent(lab, "start")
    crash(agent, 3)
    del agent.env["CRASH"]
    assert_quarantined(agent, f"3 times, last with SIGSEGV; replace its file or remove "
                              f"{agent.state_dir}/probe.crashes")
    agent.reload()
    assert agent.server.read(PROBE).code == "4.04"
    if remedy == "replace":
        agent.install_plugin("probe-next", "probe")
    else:
        (agent.state_dir / "probe.crashes").unlink()
    agent.reload()
    agent.server.wait(lambda: PROBE in agent.server.registration.links, "an Update")


def test_quarantine_shows_on_the_bus(lab, bus):
    agent = make_agent(lab, "start", quarantine={"crashes": 1}, system_bus=bus)
    crash(agent)
    agent.start().wait_log(OFFERED)
    probe, sample = call(bus, "Get", "ss", NAME, "Plugins",
                         interface="org.freedesktop.DBus.Properties")
    assert (probe["state"], sample["state"]) == ("quarantined", "running")
    assert "SIGSEGV" in probe["error"]
    assert probe["error"] in run_tool(bus, agent.build / "tools/lwm2mctl", "status").stdout


def test_check_leaves_a_quarantined_plugin_alone(lab):
    agent = make_agent(lab, "load", quarantine={"crashes": 1})
    crash(agent)
    result = agent.run("--check")
    assert result.returncode == 0 and "quarantined" in result.stderr


def test_crashes_far_apart_do_not_add_up(lab):
    agent = make_agent(lab, "start", quarantine={"crashes": 2, "forget-after": 0.1})
    for _ in range(2):
        agent.env["CRASH"] = "start"
        crash(agent)
        del agent.env["CRASH"]
        assert PROBE in start_registered(agent)
        agent.wait_log("earlier crashes of the plugin probe no longer count")
        agent.stop()
    assert records(agent) == []


def test_sanitizers_report_still_comes_out(lab):
    agent = make_agent(lab, "callback")
    if b"__asan_init" not in (agent.build / "agent/lwm2md").read_bytes():
        pytest.skip("needs a build with AddressSanitizer")
    result = subprocess.run(agent.command(), env={**agent.env, "ASAN_OPTIONS": "symbolize=0"},
                            capture_output=True, text=True, timeout=DEADLINE)
    assert "AddressSanitizer: SEGV" in result.stderr and "probe.so" in result.stderr
    assert records(agent) == ["probe.crashes"]
