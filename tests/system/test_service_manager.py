"""What the agent tells systemd: readiness, reloads, status, the watchdog and log priorities."""
import contextlib
import os
import signal
import socket
import subprocess
import time

import pytest

from harness import DEADLINE, sample
from harness.agent import config_for
from harness.service import wait_asleep


class Manager:
    """The manager's end of the protocol."""

    def __init__(self, name):
        self.name = name
        self.address = "\0" + name[1:] if name.startswith("@") else name
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind(self.address)
        self.env = {"NOTIFY_SOCKET": name}
        self.seen = []

    def next(self, key, value=None):
        """The next message with this key, as a dictionary."""
        end = time.monotonic() + DEADLINE
        while True:
            self.socket.settimeout(max(end - time.monotonic(), 0.001))
            lines = self.socket.recv(4096).decode().split("\n")
            self.seen.append(dict(line.split("=", 1) for line in lines))
            if key in self.seen[-1] and value in (None, self.seen[-1][key]):
                return self.seen[-1]

    def close(self):
        self.socket.close()


@pytest.fixture
def manager(lab):
    return lab.own(Manager(f"@lwm2md-test-{os.urandom(8).hex()}"))


def test_ready_needs_no_server_and_status_follows_it(lab, tmp_path):
    manager, server = lab.own(Manager(str(tmp_path / "n"))), lab.server()
    server.offline = True
    agent = lab.agent(config_for(server), env=manager.env).start()
    manager.next("READY", "1")
    server.offline = False
    manager.next("STATUS", f"{server.uri}: registered")
    agent.stop()
    manager.next("STOPPING", "1")
    assert not any("WATCHDOG" in message for message in manager.seen)


def test_a_reload_ends_in_ready_whether_or_not_it_is_refused(lab, manager):
    agent = lab.agent(env=manager.env).start()
    manager.next("READY")
    for config, status in [("lifetme: 1", "The last reload was refused. "), ("", "")]:
        agent.configure(config)
        before = time.monotonic_ns() // 1000
        agent.process.send_signal(signal.SIGHUP)
        stamp = int(manager.next("RELOADING", "1")["MONOTONIC_USEC"])
        assert before <= stamp <= time.monotonic_ns() // 1000
        manager.next("STATUS", f"{status}No server is configured")
        manager.next("READY", "1")


def test_a_bad_configuration_is_never_ready(lab, manager):
    assert lab.agent("lifetme: 1", env=manager.env).run().returncode == 1
    manager.socket.setblocking(False)
    with pytest.raises(BlockingIOError):
        manager.socket.recv(4096)


def test_the_watchdog_is_fed_by_the_only_thread(lab, manager):
    agent = lab.agent(env={**manager.env, "WATCHDOG_USEC": "100000"},
                      prefix=["sh", "-c", 'WATCHDOG_PID=$$ exec "$@"', "-"]).start()
    for _ in range(3):
        manager.next("WATCHDOG", "1")
    assert os.listdir(f"/proc/{agent.pid}/task") == [str(agent.pid)]


@pytest.mark.parametrize("env", [{}, {"WATCHDOG_USEC": "100000", "WATCHDOG_PID": "1"},
                                 {"WATCHDOG_USEC": "0"}, {"WATCHDOG_USEC": "100000 or so"}])
def test_without_a_watchdog_of_its_own_the_agent_sleeps(lab, manager, env):
    agent = lab.agent(env={**manager.env, **env}).start()
    manager.next("READY")
    wait_asleep(agent)
    agent.stop()
    manager.next("STOPPING")
    assert not any("WATCHDOG" in message for message in manager.seen)


def test_a_manager_with_a_full_queue_delays_nothing_and_misses_nothing(lab, manager):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as other:
        other.setblocking(False)
        with contextlib.suppress(BlockingIOError):
            while True:
                other.sendto(b"OTHER=1", manager.address)
    agent = lab.registered(env=manager.env)
    assert agent.server.get(f"{sample.TYPES}/0/0") == "Hello"
    manager.next("READY", "1")
    manager.next("STATUS", f"{agent.server.uri}: registered")


@pytest.mark.parametrize("name", ["relative", "/" + "x" * 200, "{}/missing"],
                         ids=["relative", "long", "missing"])
def test_an_unusable_socket_is_logged_once(lab, tmp_path, name):
    agent = lab.registered(env={"NOTIFY_SOCKET": name.format(tmp_path)})
    agent.stop()
    assert len(agent.grep("The service manager cannot be notified")) == 1


def test_commands_do_not_inherit_the_managers_variables(lab, manager):
    variables = "${NOTIFY_SOCKET-no} ${WATCHDOG_USEC-no} ${WATCHDOG_PID-no} $KEPT"
    declared = {"id": 30000, "resources": {0: {"name": "Variables", "type": "string"}},
                "instances": {0: {0: {"read": ["/bin/sh", "-c", f"echo {variables}"]}}}}
    agent = lab.registered(["custom"], config={"plugins": {"custom": {"objects": [declared]}}},
                           env={**manager.env, "WATCHDOG_USEC": "9000000", "WATCHDOG_PID": "1",
                                "KEPT": "yes"})
    assert agent.server.get("/30000/0/0") == "no no no yes"


@contextlib.contextmanager
def journal_of(agent, *args, stream=None):
    """Runs the agent with a socket as its standard error, and yields the lines."""
    ours, theirs = socket.socketpair()
    status = os.fstat(theirs.fileno())
    env = {**agent.env, "JOURNAL_STREAM": stream or f"{status.st_dev}:{status.st_ino}"}
    ours.settimeout(DEADLINE)
    with theirs:
        process = subprocess.Popen(agent.command(*args), env=env, stderr=theirs)
    with ours, ours.makefile() as lines, process:
        try:
            yield lines
        finally:
            process.kill()


def test_lines_for_the_journal_carry_their_priority(lab):
    server = lab.server()
    agent = lab.agent(config_for(server, plugins={"absent": {"a": 1}}), plugins=["sample"])
    with journal_of(agent, "--verbose") as lines:
        def priority(text):
            return next(line for line in lines if text in line)[:3]
        assert priority("no plugin called 'absent'") == "<4>"
        assert priority("registered as") == "<6>"
        server.get(f"{sample.TYPES}/0/0")
        assert priority(f"{sample.TYPES}/0/0") == "<7>"


@pytest.mark.parametrize("stream, start", [(None, "<3>/"), ("1:1", "error: /")])
def test_only_the_journals_own_stream_gets_priorities(lab, stream, start):
    with journal_of(lab.agent('"a\\n<0>b": 1'), stream=stream) as lines:
        (line,) = lines
    assert line.startswith(start) and "<0>b" in line
