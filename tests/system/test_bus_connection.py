"""The agent and a bus that is missing, late, restarted, stalled or unwilling."""
import os
import signal

import pytest

from harness.bus import OPEN_POLICY
from harness.service import NAME, OFFERED, count_sleeps, read, wait_asleep

WAITING = "Waiting for the system bus"


def start(lab, **options):
    return lab.agent(plugins=["bus-probe"], **options).start()


def start_at(lab, address):
    return start(lab, env={"DBUS_SYSTEM_BUS_ADDRESS": address})


def assert_served(bus):
    bus.wait_name(NAME)
    assert read(bus, "/31900/0/4") == {"/31900/0/4": True}


def test_sleeps_until_the_bus_appears(lab, bus):
    bus.stop()
    agent = start(lab, system_bus=bus)
    agent.wait_log(WAITING)
    # Retries that doubled from the start would fall within the second of these two spans.
    sleeps = wait_asleep(agent, 0.5)
    assert wait_asleep(agent, 1.5) == sleeps
    assert_served(bus.start())
    assert len(agent.grep(WAITING)) == 1


def test_directories_of_the_socket_appear_later(lab, bus):
    directory = bus.directory / "run/dbus"
    agent = start_at(lab, f"unix:path={directory}/bus")
    agent.wait_log(WAITING)
    directory.mkdir(parents=True)
    bus.socket.rename(directory / "bus")
    agent.wait_log(OFFERED)


def test_socket_behind_a_dangling_link(lab, bus):
    bus.stop()
    link = bus.directory / "links/bus"
    link.parent.mkdir()
    link.symlink_to(bus.socket)
    start_at(lab, f"unix:path={link}").wait_log(WAITING)
    assert_served(bus.start())


def test_abstract_socket_that_appears_later(lab):
    bus = lab.bus(start=False)
    config = bus.directory / "bus.conf"
    config.write_text(config.read_text().replace("unix:path=", "unix:abstract="))
    bus.address = f"unix:abstract={bus.socket}"
    start(lab, system_bus=bus).wait_log(WAITING)
    assert_served(bus.start())


def test_rejoins_after_each_restart(lab, bus):
    agent = start(lab, system_bus=bus)
    for _ in range(3):
        assert_served(bus)
        bus.restart()
    agent.wait_log(OFFERED, count=4)


def test_socket_left_by_a_crash_is_not_polled_forever(lab, bus):
    agent = start(lab, system_bus=bus)
    agent.wait_log(OFFERED)
    bus.process.kill()
    bus.stop()
    agent.wait_log(WAITING)
    assert bus.socket.exists()
    sleeps = wait_asleep(agent, 0.9)
    assert wait_asleep(agent, 2) == sleeps
    assert_served(bus.start())


def test_address_of_an_earlier_run_of_the_bus(lab, bus):
    start_at(lab, f"{bus.address},guid={'1' * 32}")
    assert_served(bus)


def test_second_of_two_addresses(lab, bus):
    start_at(lab, f"unix:path={bus.directory}/none;{bus.address}")
    assert_served(bus)


@pytest.mark.parametrize("address", ["autolaunch:", "unixexec:path=/bin/true", "nonsense"])
def test_address_that_is_no_socket(lab, address):
    agent = start_at(lab, address)
    assert address in agent.wait_log("Running without the system bus")
    wait_asleep(agent)


def test_stalled_bus_does_not_hold_up_registration(lab, bus):
    os.kill(bus.process.pid, signal.SIGSTOP)
    try:
        agent = lab.registered(plugins=["bus-probe"], system_bus=bus)
        assert not agent.grep(OFFERED)
    finally:
        os.kill(bus.process.pid, signal.SIGCONT)
    assert_served(bus)


def test_session_bus_has_the_service_and_system_bus_the_proxies(lab, bus):
    session = lab.bus()
    agent = start(lab, system_bus=bus, session_bus=session, args=["--session"])
    assert_served(session)
    bus.connection.request_name("org.example.Peer")
    agent.wait_log("probe plain: ready")
    assert not bus.connection.name_has_owner(NAME)


def test_session_bus_in_the_runtime_directory(lab, bus):
    bus.socket.rename(bus.directory / "bus")
    env = {"DBUS_SESSION_BUS_ADDRESS": "", "XDG_RUNTIME_DIR": str(bus.directory)}
    start(lab, args=["--session"], env=env).wait_log(OFFERED)


def test_queues_for_a_taken_name(lab, bus):
    bus.connection.request_name(NAME)
    agent = start(lab, system_bus=bus)
    agent.wait_log("Another program has the D-Bus name")
    bus.connection.release_name(NAME)
    agent.wait_log(OFFERED)
    assert_served(bus)


def test_missing_policy_is_explained(lab):
    bus = lab.bus(policy=OPEN_POLICY.replace('<allow own="*"/>', ""))
    line = start(lab, system_bus=bus).wait_log("Cannot offer")
    assert f"{NAME}.conf" in line and "AccessDenied" in line


def test_refused_hello_is_tried_again(lab):
    bus = lab.bus(policy=OPEN_POLICY + '<limit name="max_completed_connections">1</limit>')
    occupant = bus.connection
    agent = start(lab, system_bus=bus)
    assert "LimitsExceeded" in agent.wait_log(WAITING)
    occupant.close()
    agent.wait_log(OFFERED)
    assert len(agent.grep(WAITING)) == 1


def test_other_programs_coming_and_going_do_not_wake_the_agent(lab, bus):
    agent = start(lab, system_bus=bus)
    assert_served(bus)
    sleeps = wait_asleep(agent)
    bus.mock("org.example.Other", "/org/example/Thing", "org.example.Thing").stop()
    assert count_sleeps(agent) == sleeps
