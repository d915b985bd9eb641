"""Calling the agent's D-Bus service, and seeing that it sleeps."""
import re
import subprocess
import time
from pathlib import Path

import dbus

from . import DEADLINE, wait_until
from .agent import SOURCE

NAME = "org.lwm2md.Agent1"
PATH = "/org/lwm2md/Agent1"
ERROR = f"{NAME}.Error."
OFFERED = f"Offering {NAME}"

# What a system bus allows before any service's own policy.
SYSTEM_POLICY = f"""
  <policy context="default">
    <allow user="*"/>
    <allow send_type="signal"/>
    <allow send_requested_reply="true" send_type="method_return"/>
    <allow send_requested_reply="true" send_type="error"/>
    <allow receive_sender="*"/>
    <allow send_destination="org.freedesktop.DBus"/>
  </policy>
  <include>{SOURCE}/dbus/{NAME}.conf</include>
"""


def serve(lab, bus, **options):
    """A registered agent with the sample plugin, whose service is on its `bus`."""
    agent = lab.registered(system_bus=bus, **options)
    agent.wait_log(OFFERED)
    agent.bus = bus
    return agent


def call(bus, method, signature="", *arguments, interface=NAME, **options):
    return bus.connection.call_blocking(NAME, PATH, interface, method, signature, arguments,
                                        timeout=DEADLINE, **options)


def read(bus, path):
    return call(bus, "Read", "s", path, byte_arrays=True)


def run_tool(bus, *command, **options):
    """Runs a D-Bus client. `options` are those of subprocess.run, such as `user`."""
    return subprocess.run(command, env=bus.env, capture_output=True, encoding="utf-8",
                          timeout=DEADLINE, cwd="/", **options)


def send_read(bus, path, **options):
    """What dbus-send prints for a Read, or for its error, with single spaces."""
    result = run_tool(bus, "dbus-send", "--system", "--print-reply", f"--dest={NAME}", PATH,
                      f"{NAME}.Read", f"string:{path}", **options)
    return " ".join((result.stdout + result.stderr).split())


def count_sleeps(agent):
    """How often the main thread has gone to sleep; one more after each wake-up."""
    status = Path(f"/proc/{agent.pid}/status").read_text()
    return int(re.search(r"^voluntary_ctxt_switches:\s+(\d+)", status, re.M)[1])


def wait_asleep(agent, seconds=0.3):
    """Waits until the agent has slept for `seconds` on end, and returns count_sleeps()."""
    def slept():
        before = count_sleeps(agent)
        time.sleep(seconds)
        sleeping = "State:\tS" in Path(f"/proc/{agent.pid}/status").read_text()
        return sleeping and count_sleeps(agent) == before and before

    return wait_until(slept, "the agent to fall asleep")


def wait_queue_mode_sleep(bus):
    wait_until(lambda: call(bus, "Get", "ss", NAME, "Servers",
                            interface=dbus.PROPERTIES_IFACE)[0]["state"] == "asleep", "its sleep")
