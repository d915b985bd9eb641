"""What the release build costs while it is registered and nothing happens."""
import os
import socket
import subprocess
import sys
import time

import pytest

from harness import wait_until
from harness.agent import RELEASE_BUILD, bundled_plugins
from harness.measure import context_switches, private_kilobytes

QUIET_SECONDS = 5
MAX_PRIVATE_BYTES = 1_500_000

# Brings loopback up in its new network namespace, hands a socket out, and holds the namespace.
HOLDER = """
import fcntl, socket, struct, sys
SIOCSIFFLAGS, IFF_UP = 0x8914, 1
sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
fcntl.ioctl(sock, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))
sock.bind(("127.0.0.1", 0))
channel = socket.socket(fileno=0)
socket.send_fds(channel, [b"."], [sock.fileno()])
channel.recv(1)
"""


@pytest.fixture(scope="module")
def quiet_network():
    """A server socket and a command prefix in a network where nothing happens, or None."""
    # The uevents of other tests' loop devices reach all networks of the first user namespace.
    unshare = ["unshare", "--user", "--map-root-user", "--net"]
    if os.geteuid() != 0 or subprocess.run([*unshare, "true"]).returncode != 0:
        unshare = ["unshare", "--net"]
    ours, theirs = socket.socketpair()
    with theirs:
        holder = subprocess.Popen([*unshare, sys.executable, "-c", HOLDER], stdin=theirs)
    with holder, ours:
        _, descriptors, _, _ = socket.recv_fds(ours, 1, 1)
        prefix = ["nsenter", f"--net=/proc/{holder.pid}/ns/net"]
        yield (socket.socket(fileno=descriptors[0]), prefix) if descriptors else None


@pytest.fixture(scope="module")
def idle(module_lab, quiet_network):
    if not (RELEASE_BUILD / "agent/lwm2md").exists():
        pytest.skip(f"needs the release build in {RELEASE_BUILD}")
    sock, prefix = quiet_network or (None, [])
    bus = module_lab.bus()
    agent = module_lab.registered(bundled_plugins(RELEASE_BUILD), release=True, root="/",
                                  server=module_lab.server(sock=sock), prefix=prefix,
                                  system_bus=bus)
    bus.wait_name("org.lwm2md.Agent1")
    for path in ("/1/0", "/3/0", "/4/0"):
        assert agent.server.tlv(path)
    return agent


def switches_during(agent, seconds):
    before = context_switches(agent.pid)
    time.sleep(seconds)
    return context_switches(agent.pid) - before


def test_private_memory(idle, record_property):
    private = 1024 * private_kilobytes(idle.pid)
    record_property("private_dirty_bytes", private)
    assert private <= MAX_PRIVATE_BYTES


@pytest.mark.root
def test_no_wakeups(idle, quiet_network):
    if not quiet_network:
        pytest.skip("cannot make a network namespace")
    # The timers of the last exchanges run out first.
    wait_until(lambda: switches_during(idle, 2) == 0, "the agent to settle")
    messages = len(idle.server.received)
    assert switches_during(idle, QUIET_SECONDS) == 0
    assert len(idle.server.received) == messages

    before = context_switches(idle.pid)
    idle.server.get("/1/0/1")
    wait_until(lambda: context_switches(idle.pid) > before, "a request to count as a wake-up")
