"""./dev demo, run as a newcomer runs it."""
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

from harness import DEADLINE
from harness.agent import SOURCE


def sections(output):
    """{"Leshan read /3/0": {path: the rest of its line}, ...}"""
    return {title: dict(re.findall(r"^  (/\S+) +(.*)$", body, re.M))
            for title, body in re.findall(r"^(\S+ read /\d/0) .*:\n((?:  /.*\n)+)", output, re.M)}


def demo_script(*arguments, **env):
    """What ./dev demo runs once it has built: two builds at once would share a directory."""
    return subprocess.Popen([sys.executable, SOURCE / "scripts/demo.py", *arguments], text=True,
                            env={**os.environ, "PYTHONPATH": str(SOURCE / "tests"), **env},
                            stdout=subprocess.PIPE, stderr=subprocess.STDOUT)


def test_once_shows_the_same_machine_through_leshan_and_dbus():
    result = subprocess.run([SOURCE / "dev", "demo", "--once"], capture_output=True, text=True,
                            timeout=600)
    assert result.returncode == 0, result.stderr
    assert re.search(r"web page: http://127\.0\.0\.1:\d+/", result.stdout)

    shown = sections(result.stdout)
    assert shown["Leshan read /3/0"]["/3/0/21"].startswith("Memory Total")
    assert shown["Leshan read /4/0"]["/4/0/0"].startswith("Network Bearer")
    # In LwM2M 1.1 queue mode is no part of a binding.
    shown["D-Bus read /3/0"]["/3/0/16"] = shown["D-Bus read /3/0"]["/3/0/16"].replace("Q", "")
    for instance in ("/3/0", "/4/0"):
        leshan, local = shown[f"Leshan read {instance}"], shown[f"D-Bus read {instance}"]
        assert leshan.keys() == local.keys()
        for path in local.keys() - {"/3/0/10", "/3/0/13", "/4/0/2", "/4/0/6"}:
            if not path.startswith(("/3/0/7/", "/3/0/8/")):  # these too change by the moment
                assert leshan[path].endswith(" " + local[path])


def system_buses_of_agents(parent):
    children = Path(f"/proc/{parent}/task/{parent}/children").read_text().split()
    return [re.findall(r"DBUS_SYSTEM_BUS_ADDRESS=([^\0]*)", (child / "environ").read_text())
            for child in map(Path("/proc").joinpath, children)
            if (child / "comm").read_text() == "lwm2md\n"]


def test_own_server_cannot_reboot_and_ctrl_c_deregisters(lab):
    server, system_bus = lab.server(), lab.bus()
    logind = system_bus.mock("org.freedesktop.login1", "/org/freedesktop/login1",
                             "org.freedesktop.login1.Manager")
    logind.control.AddMethod("", "CanReboot", "", "s", "ret = 'yes'")

    with demo_script("--server", server.uri, DBUS_SYSTEM_BUS_ADDRESS=system_bus.address) as demo:
        try:
            output = ""
            while "Ctrl-C" not in output:
                line = demo.stdout.readline()
                assert line, output
                output += line
            assert list(sections(output)) == ["D-Bus read /3/0", "D-Bus read /4/0"]
            # Checked first, so that a broken demo cannot pass the Reboot on to the host.
            assert system_buses_of_agents(demo.pid) == [re.findall(r"--bus=(\S+)", output)]
            assert server.execute("/3/0/4").code.startswith("5.")
        finally:
            demo.send_signal(signal.SIGINT)
            output += demo.communicate(timeout=DEADLINE)[0]
    assert demo.returncode == 0, output
    assert logind.calls("CanReboot") == []
    assert any(message.code == "DELETE" for message in server.received)


def test_a_bad_server_address_is_named():
    with demo_script("--once", "--server", "gopher://127.0.0.1") as demo:
        output = demo.communicate(timeout=DEADLINE)[0]
    assert demo.returncode == 1
    assert "gopher" in output and "Traceback" not in output
