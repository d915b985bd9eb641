"""A server that keeps no history and sends requests in batches, on the GLib loop."""
import contextlib
import itertools
import time
from typing import NamedTuple

from gi.repository import GLib

from harness import DEADLINE, coap
from harness.coap import ACK, CON, Message

# Wakes run_until(), so that it sees its deadline.
GLib.timeout_add_seconds(1, lambda: True)


def run_until(probe, what):
    end, context = time.monotonic() + DEADLINE, GLib.MainContext.default()
    while not probe():
        if time.monotonic() > end:
            raise TimeoutError(f"waited {DEADLINE} s for {what() if callable(what) else what}")
        context.iteration(True)


class Request(NamedTuple):
    """A request that lacks only its message id, and maybe its token."""

    name: str
    expected: str
    head: bytes
    body: bytes
    token: bytes


def ask(expected, method, path, payload=b"", token=b"", **fields):
    """`token` has 8 bytes if given, and `fields` are those of coap.request()."""
    body = coap.request(method, path, payload, **fields).encode_body()
    return Request(f"{method} {path} {fields}", expected,
                   bytes([0x48, coap.code_to_byte(method)]), body, token)


class Peer:
    def __init__(self, link):
        self.link, self.address = link, None
        self.uri = f"{link.scheme}://{link.host}:{link.port}"
        self.knows_agent = False
        self.registrations = self.answered = self.notified = self.sends = 0
        self.faults = []
        self.unacknowledged, self.deferred = {}, {}  # by message id, and by token
        self._serial = itertools.count()
        link.socket.setblocking(False)
        self._watch = GLib.io_add_watch(link.socket, GLib.PRIORITY_DEFAULT, GLib.IO_IN, self._drain)

    def close(self):
        GLib.source_remove(self._watch)
        self.link.close()

    def send(self, requests):
        """Loopback loses nothing while a batch fits the socket's buffer, so nothing is repeated."""
        for request in requests:
            serial = next(self._serial).to_bytes(8, "big")
            token = request.token or serial
            self.unacknowledged[int.from_bytes(serial[6:], "big")] = request, token
            self.link.send(request.head + serial[6:] + token + request.body, self.address)

    @property
    def busy(self):
        assert not self.faults, "\n".join(self.faults)
        return self.unacknowledged or self.deferred

    def _drain(self, sock, _):
        with contextlib.suppress(BlockingIOError):
            while True:
                for message, address in self.link.receive(sock):
                    self._take(message, address)
        return True

    def _take(self, message, address):
        if message.type == ACK and message.mid in self.unacknowledged:
            request, token = self.unacknowledged.pop(message.mid)
            if message.code == "EMPTY":
                self.deferred[token] = request
            else:
                self._check(request, message)
        elif message.is_request:
            reply = self._serve(message, address)
            reply.type, reply.mid, reply.token = ACK, message.mid, message.token
            self.link.send(reply, address)
        elif message.code != "EMPTY":
            if message.type == CON:
                self.link.send(Message(ACK, mid=message.mid), address)
            if message.token in self.deferred:
                self._check(self.deferred.pop(message.token), message)
            else:
                self.notified += 1

    def _check(self, request, response):
        self.answered += 1
        if response.code != request.expected:
            self.faults.append(f"{self.uri}: {request.name} got {response.code} "
                               f"{response.payload[:99]!r}, not {request.expected}")

    def _serve(self, request, address):
        if request.path == "/rd":
            self.address, self.knows_agent = address, True
            self.registrations += 1
            return Message(code="2.01").add(coap.LOCATION_PATH, "rd").add(
                coap.LOCATION_PATH, str(self.registrations))
        if not self.knows_agent:
            return Message(code="4.04")
        self.sends += request.path == "/dp"
        return Message(code="2.02" if request.code == "DELETE" else "2.04")
