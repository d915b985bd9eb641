"""Reads, idleness, memory and start-up, beside a bare UDP responder and any other client."""
import argparse
import contextlib
import os
import shlex
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness import coap, formats, measure
from harness.agent import RELEASE_BUILD, bundled_plugins, config_for
from harness.lab import Lab

# Rounds are short and alternate, so that whatever else loads the machine meets all clients alike.
ROUNDS, READS = 31, 500
STARTS = 21
READS_MEASURED = {"Read of one value": ("/3/0/0", formats.TEXT),
                  "Read of /3/0 in TLV": ("/3/0", formats.TLV)}
LIMITS = {"Read of one value": 1.7, "Read of /3/0 in TLV": 2.0}
MAX_KILOBYTES = 1500


class Client:
    """A process with a server socket of its own. `launch` gives its command and environment."""

    def __init__(self, name, launch):
        self.name = name
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.socket.settimeout(10)
        self.command, self.environment = launch(self.socket.getsockname()[1])
        self.process = self.peer = None
        self.mid = 0

    def start(self):
        """Returns the milliseconds until its Register arrives, and accepts that."""
        begun = time.perf_counter()
        # Some clients read commands, and end with their input.
        self.process = subprocess.Popen(self.command, env=self.environment, stdin=subprocess.PIPE,
                                        stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        data, self.peer = self.socket.recvfrom(2048)
        taken = time.perf_counter() - begun
        self.accept(coap.Message.decode(data))
        return taken * 1000

    def accept(self, request):
        reply = coap.Message(coap.ACK, "2.01" if request.path == "/rd" else "2.04",
                             mid=request.mid, token=request.token)
        reply.add(coap.LOCATION_PATH, "rd").add(coap.LOCATION_PATH, "1")
        self.socket.sendto(reply.encode(), self.peer)

    def settle(self):
        """Answers the Updates that follow a start."""
        self.socket.settimeout(2)
        with contextlib.suppress(TimeoutError):
            while True:
                self.accept(coap.Message.decode(self.socket.recv(2048)))

    def stop(self):
        self.process.kill()
        self.process.communicate()
        self.socket.setblocking(False)
        with contextlib.suppress(BlockingIOError):
            while self.socket.recv(2048):
                pass
        self.socket.settimeout(10)

    def read(self, path, format):
        """Returns its processor time for one Read, in microseconds."""
        request = coap.request("GET", path, accept=format)
        request.token = b"benchmrk"
        data = bytearray(request.encode())
        before = measure.cpu_microseconds(self.process.pid)
        for _ in range(READS):
            self.mid = (self.mid + 1) % 65536
            data[2:4] = self.mid.to_bytes(2, "big")
            self.socket.sendto(data, self.peer)
            reply = self.socket.recv(2048)
            assert reply[1] == 0x45 and reply[2:4] == data[2:4], f"{self.name}: {reply}"
        return (measure.cpu_microseconds(self.process.pid) - before) / READS


def make_clients(lab, peers):
    prefix = measure.separate_processors()
    bus = lab.bus()

    def agent(port):
        config = config_for(f"coap://127.0.0.1:{port}", account={"version": "1.1"},
                            plugins={"device": {"manufacturer": "Acme"}})
        made = lab.agent(config, plugins=bundled_plugins(RELEASE_BUILD), release=True, root="/",
                         system_bus=bus, prefix=prefix)
        return made.command(), made.env

    def other(command):
        return lambda port: ([*prefix, *shlex.split(command.format(port=port))], os.environ)

    responder = shlex.quote(str(RELEASE_BUILD / "tests/bench/responder"))
    return [Client("responder", other(responder + " {port}")), Client("lwm2md", agent),
            *(Client(name, other(command)) for name, command in peers)]


def measure_starts(clients):
    def once(client):
        taken = client.start()
        client.stop()
        return taken

    rounds = [[once(client) for client in clients] for _ in range(STARTS)]
    return [statistics.median(column) for column in zip(*rounds)]


def measure_reads(clients, path, format):
    rounds = [[client.read(path, format) for client in clients] for _ in range(ROUNDS)]
    return [statistics.median(column) for column in zip(*rounds)]


def measure_wakeups(clients, seconds):
    before = [measure.context_switches(client.process.pid) for client in clients]
    time.sleep(seconds)
    return [(measure.context_switches(client.process.pid) - count) * 60 / seconds
            for client, count in zip(clients, before)]


def show(title, cells):
    print(f"{title:28}" + "".join(f"{cell:>18}" for cell in cells), flush=True)


def run(clients, idle_seconds):
    """Prints the table, and returns the targets that lwm2md misses."""
    missed = []
    show("", [client.name for client in clients])
    show("Start to Register", [f"{each:.1f} ms" for each in measure_starts(clients)])
    with contextlib.ExitStack() as running:
        for client in clients:
            client.start()
            running.callback(client.stop)
            client.settle()
        for title, (path, format) in READS_MEASURED.items():
            times = measure_reads(clients, path, format)
            show(title, [f"{each / times[0]:.2f} ({each:.1f} us)" for each in times])
            missed += [title] * (times[1] / times[0] > LIMITS[title])
        memory = [measure.private_kilobytes(client.process.pid) for client in clients]
        show("Private memory", [f"{each} kB" for each in memory])
        time.sleep(2)
        wakeups = measure_wakeups(clients, idle_seconds)
        show("Idle wake-ups a minute", [f"{each:.0f}" for each in wakeups])
    return missed + ["memory"] * (memory[1] > MAX_KILOBYTES) + ["wake-ups"] * (wakeups[1] > 0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", nargs=2, action="append", default=[], metavar=("NAME", "COMMAND"),
                        help="a client that registers at 127.0.0.1:{port} over plain UDP")
    parser.add_argument("--idle", type=int, default=60, metavar="SECONDS")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as directory, Lab(Path(directory)) as lab:
        missed = run(make_clients(lab, options.peer), options.idle)
    if missed:
        print("missed: " + ", ".join(missed))
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
