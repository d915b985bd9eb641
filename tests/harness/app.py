"""Local programs that use the agent's service, and the command-line client."""
import ast
import collections
import json
import queue
import subprocess
import sys
import threading
from pathlib import Path

from . import DEADLINE
from .agent import BUILD

CTL = BUILD / "tools/lwm2mctl"

_RESOURCES = [(0, "Label", "RW", "Single", "String", ""),
              (1, "Level", "RW", "Single", "Integer", "0..1000"),
              (2, "Tags", "RW", "Multiple", "String", ""),
              (3, "Flash", "E", "Single", "", ""),
              (4, "Place", "R", "Single", "String", "")]


def lamp_xml(number):
    """The definition of an object for apps to provide."""
    items = "".join(
        f'<Item ID="{id}"><Name>{name}</Name><Operations>{operations}</Operations>'
        f"<MultipleInstances>{count}</MultipleInstances><Mandatory>Optional</Mandatory>"
        f"<Type>{kind}</Type><RangeEnumeration>{range_}</RangeEnumeration></Item>"
        for id, name, operations, count, kind, range_ in _RESOURCES)
    return (f'<LWM2M><Object ObjectType="MODefinition"><Name>Lamp</Name><ObjectID>{number}'
            "</ObjectID><MultipleInstances>Multiple</MultipleInstances>"
            f"<Mandatory>Optional</Mandatory><Resources>{items}</Resources></Object></LWM2M>")


class App:
    """A Python program on `bus`. Its handler, /app, refuses any request that says "refuse", and at
    one that says "freeze" it stands still until SIGCONT.

    `options` are those of subprocess.Popen, such as `user`.
    """

    def __init__(self, bus, **options):
        source = Path(__file__).with_name("app_process.py").read_text()
        self.process = subprocess.Popen([sys.executable, "-c", source], env=bus.env, cwd="/",
                                        stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                        encoding="utf-8", **options)
        self.events = collections.defaultdict(queue.Queue)
        self._lock = threading.Lock()
        threading.Thread(target=self._read, daemon=True).start()

    def call(self, *call):
        """Returns the reply, or for an error "Name: message"."""
        return self.burst([call])

    def burst(self, calls):
        """Makes the calls without waiting between them, and returns the last one's reply."""
        print(repr(calls), file=self.process.stdin, flush=True)
        return self.next("reply")[0]

    def next(self, kind):
        """The arguments of the oldest signal, or call to the handler, of that name."""
        return self._queue(kind).get(timeout=DEADLINE)

    def close(self):
        self.process.kill()
        self.process.wait()
        self.process.stdin.close()

    def _queue(self, kind):
        with self._lock:
            return self.events[kind]

    def _read(self):
        with self.process.stdout as lines:
            for line in lines:
                kind, *arguments = ast.literal_eval(line)
                self._queue(kind).put(arguments)


def ctl(bus, *arguments, status=0, **options):
    """Runs lwm2mctl, with no bus at all for None, and returns all that it prints."""
    env = bus.env if bus else {"DBUS_SYSTEM_BUS_ADDRESS": "unix:path=/nonexistent/bus"}
    result = subprocess.run([CTL, *arguments], env={**env, "G_DEBUG": "fatal-criticals"},
                            capture_output=True, timeout=DEADLINE, **options)
    output = (result.stdout + result.stderr).decode()
    assert result.returncode == status and "Sanitizer" not in output, output
    assert "runtime error" not in output, output
    return output


def ctl_json(bus, *arguments, **options):
    document = json.loads(ctl(bus, "--json", *arguments, **options))
    assert document.pop("schema") == 1
    return document
