"""Runs the agent against Leshan, or your own server, and shows what it knows of this machine."""
import argparse
import contextlib
import datetime
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dbus

from harness import leshan
from harness.bus import Bus

SOURCE = Path(__file__).resolve().parents[1]
BUILD = Path(os.environ.get("LWM2MD_RELEASE_BUILD", SOURCE / "build/release"))
OBJECTS = {3: "Device", 4: "Connectivity Monitoring"}
SERVICE = "org.lwm2md.Agent1"
TIMEOUT = 60

# With no <allow user>, only the user who started the bus may connect.
OWNER_ONLY = """<policy context="default">
  <allow own="*"/> <allow send_destination="*"/> <allow receive_sender="*"/>
</policy>"""


class DemoError(Exception):
    pass


class Agent:
    """The agent, with its log passed on to standard error."""

    def __init__(self, uri: str, bus: Any, directory: Path) -> None:
        # An empty file keeps the configuration of an installed agent out of the demo.
        config = directory / "lwm2md.yaml"
        config.touch()
        # Plugins reboot and set the clock only by asking services on the system bus. They get the
        # private bus in its place, which has no such service and can start none.
        self.process = subprocess.Popen(
            ["setpriv", "--pdeathsig", "TERM", str(BUILD / "agent/lwm2md"), "--session",
             "--config", str(config), "--server", uri, "--state-dir", str(directory / "state"),
             "--plugin-dir", str(BUILD / "plugins")],
            env=bus.env, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE, errors="replace",
            start_new_session=True)
        self.registered = False
        self._settled = threading.Event()
        self._reader = threading.Thread(target=self._pass_log_on)
        self._reader.start()

    def _pass_log_on(self) -> None:
        for line in self.process.stderr or ():
            sys.stderr.write(f"agent: {line}")
            if ": registered as " in line:
                self.registered = True
                self._settled.set()
        self._settled.set()

    def wait_registered(self, timeout: float | None) -> None:
        self._settled.wait(timeout)
        if not self.registered:
            raise DemoError("the agent did not register; its log is above")

    def close(self) -> None:
        self.process.terminate()
        self._reader.join()
        self.process.wait()


@contextlib.contextmanager
def started_leshan(directory: Path) -> Iterator[Any]:
    print("Starting Leshan; the first time, Maven fetches its libraries.")
    with leshan.Launcher(directory / "leshan.log") as launcher:
        yield leshan.Server(launcher)


def show(value: Any) -> str:
    """Text is quoted, so that none of it can act on the terminal."""
    if isinstance(value, str):
        return repr(str(value))
    if isinstance(value, (bool, dbus.Boolean)):
        return str(bool(value)).lower()
    if isinstance(value, float):
        return str(float(value))
    if isinstance(value, int):
        return str(int(value))
    if isinstance(value, tuple):
        return ":".join(map(show, value))
    return bytes(value).hex()


def ids(path: str) -> list[int]:
    return [int(part) for part in path.split("/")[1:]]


def print_from_leshan(client: Any, object_id: int) -> None:
    response = client.read(f"/{object_id}/0")
    if response.code != "2.05":
        raise DemoError(f"Leshan's read of /{object_id}/0 got {response.code}")
    names = client.resource_names(object_id)
    print(f"\nLeshan read /{object_id}/0 ({OBJECTS[object_id]}):")
    for record in response.records:
        text = show(record.value)
        if record.type == "TIME":
            text += f" ({datetime.datetime.fromtimestamp(record.value, datetime.timezone.utc)})"
        print(f"  {record.path:<10} {names.get(ids(record.path)[2], ''):<28} {text}")


def print_from_bus(bus: Any, object_id: int) -> None:
    values = bus.interface(SERVICE, "/org/lwm2md/Agent1", SERVICE).Read(f"/{object_id}/0")
    print(f"\nD-Bus read /{object_id}/0 ({OBJECTS[object_id]}):")
    for path in sorted(values, key=ids):
        print(f"  {path:<10} {show(values[path])}")


def print_directions(server: Any, bus: Any) -> None:
    print()
    if server:
        print(f"Leshan's web page: {server.launcher.url}")
        print("  (Eclipse Leshan's libraries behind the launcher in tests/leshan)")
    print(f"Read over D-Bus yourself:\n  dbus-send --bus={bus.address} --print-reply \\\n"
          f"    --dest={SERVICE} /org/lwm2md/Agent1 {SERVICE}.Read string:/3/0")


def run(uri: str | None, once: bool) -> None:
    with contextlib.ExitStack() as stack:
        directory = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="lwm2md-demo-")))
        server: Any = None
        if uri is None:
            server = stack.enter_context(started_leshan(directory))
            uri = server.uri
        bus = stack.enter_context(contextlib.closing(Bus(OWNER_ONLY))).start()
        agent = stack.enter_context(contextlib.closing(Agent(uri, bus, directory)))

        # The user's own server may well come up later.
        agent.wait_registered(TIMEOUT if once or server else None)
        if server:
            client = server.wait_for_client()
            for object_id in OBJECTS:
                print_from_leshan(client, object_id)
        bus.wait_name(SERVICE)
        for object_id in OBJECTS:
            print_from_bus(bus, object_id)
        print_directions(server, bus)
        if not once:
            print("Press Ctrl-C to end.")
            raise DemoError(f"the agent exited with status {agent.process.wait()}")


def main() -> int:
    parser = argparse.ArgumentParser(prog="./dev demo", description=__doc__, allow_abbrev=False)
    parser.add_argument("--once", action="store_true", help="exit after the reads")
    parser.add_argument("--server", metavar="URI", help="use this server instead of Leshan")
    arguments = parser.parse_args()
    sys.stdout = open(sys.stdout.fileno(), "w", buffering=1, closefd=False)
    for signum in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(signum, signal.default_int_handler)
    try:
        run(arguments.server, arguments.once)
    except KeyboardInterrupt:
        pass
    except (DemoError, leshan.LeshanError, dbus.DBusException, OSError) as error:
        print(f"demo: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
