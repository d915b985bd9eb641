"""A private message bus, and mock services on it."""
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import dbus

from . import DEADLINE, wait_until

MOCK_INTERFACE = "org.freedesktop.DBus.Mock"

OPEN_POLICY = """
  <policy context="default">
    <allow user="*"/>
    <allow own="*"/>
    <allow send_destination="*"/>
    <allow receive_sender="*"/>
  </policy>
"""

_CONFIG = """<busconfig>
  <listen>{address}</listen>
  <auth>EXTERNAL</auth>
  {policy}
</busconfig>
"""


def _end(process):
    process.terminate()
    try:
        process.wait(DEADLINE)
    finally:
        process.kill()
        process.wait()


class Mock:
    """A python-dbusmock process. `control` adds objects, methods and properties to it."""

    def __init__(self, bus, name, path, arguments):
        self.bus, self.name, self.path = bus, name, path
        self.process = subprocess.Popen([sys.executable, "-m", "dbusmock", "--system", *arguments],
                                        env=bus.env, stdout=subprocess.DEVNULL)

    def object(self, path=None, interface=MOCK_INTERFACE):
        return self.bus.interface(self.name, path or self.path, interface)

    @property
    def control(self):
        return self.object()

    def calls(self, method, path=None):
        """The arguments of each call of `method` so far."""
        return [list(arguments) for _, arguments in self.object(path).GetMethodCalls(method)]

    def stop(self):
        _end(self.process)
        if self.bus.process:
            self.bus.wait_name(self.name, present=False)


class Bus:
    """Serves as the system bus or the session bus. Its address outlasts stop() and start().

    Every user can reach the socket; `policy` is the XML that says what they may do.
    """

    def __init__(self, policy=OPEN_POLICY):
        # Not below pytest's directory, which is closed to other users and long for a socket.
        self.directory = Path(tempfile.mkdtemp(prefix="lwm2md-bus-"))
        self.directory.chmod(0o755)
        self.socket = self.directory / "socket"
        self.address = f"unix:path={self.socket}"
        self.process = None
        self._connection = None
        self._mocks = []
        (self.directory / "bus.conf").write_text(_CONFIG.format(address=self.address,
                                                                policy=policy))

    @property
    def env(self):
        """The environment for a program that is to know no other bus."""
        return {**os.environ, "DBUS_SYSTEM_BUS_ADDRESS": self.address,
                "DBUS_SESSION_BUS_ADDRESS": self.address}

    def start(self):
        self.process = subprocess.Popen(
            ["dbus-daemon", "--nofork", "--nosyslog", "--print-address",
             f"--config-file={self.directory / 'bus.conf'}"], stdout=subprocess.PIPE)
        with self.process.stdout as output:
            assert output.readline(), "dbus-daemon did not start"
        return self

    def stop(self):
        """Ends the bus, and the mocks on it."""
        if self._connection:
            self._connection.close()
        if self.process:
            _end(self.process)
        self.process = self._connection = None
        while self._mocks:
            self._mocks.pop().stop()

    def restart(self):
        self.stop()
        return self.start()

    def close(self):
        self.stop()
        shutil.rmtree(self.directory)

    @property
    def connection(self):
        """The test's own dbus-python connection."""
        if not self._connection:
            self._connection = dbus.bus.BusConnection(self.address)
            self._connection.set_exit_on_disconnect(False)
        return self._connection

    def interface(self, name, path, interface):
        return dbus.Interface(self.connection.get_object(name, path), interface)

    def wait_name(self, name, present=True):
        wait_until(lambda: bool(self.connection.name_has_owner(name)) == present,
                   f"{name} to {'appear' if present else 'leave'}")

    def mock(self, name, path, interface, object_manager=False):
        """Starts a service with one empty object."""
        flags = ["--is-object-manager"] if object_manager else []
        return self._start_mock(name, path, [*flags, name, path, interface])

    def mock_template(self, template, name, path, parameters=None):
        """Starts one of dbusmock's templates ("logind"), or a file, that serves `name`."""
        flags = ["--parameters", json.dumps(parameters)] if parameters else []
        return self._start_mock(name, path, ["--template", str(template), *flags])

    def _start_mock(self, name, path, arguments):
        mock = Mock(self, name, path, arguments)
        self._mocks.append(mock)
        self.wait_name(name)
        return mock
