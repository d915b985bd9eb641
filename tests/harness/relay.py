"""A NAT on loopback, between the agent and a server, that can lose datagrams and mappings."""
import random
import select
import socket
import threading
from urllib.parse import urlsplit


class Relay:
    """Give the agent `uri`. Each of its source ports gets an outer port of its own.

    With a `sock` that is bound to 127.0.0.1 in a namespace, it leads from there to the server.
    """

    def __init__(self, server, loss=0.0, seed=0, sock=None):
        address = urlsplit(server.uri)
        self.target = ("127.0.0.1", address.port)
        self.loss, self.lost = loss, 0
        self._random = random.Random(seed)
        self._inner = sock or self._socket()
        self.uri = f"{address.scheme}://127.0.0.1:{self._inner.getsockname()[1]}"
        self._mappings = {}
        self._lapsed = []  # kept open, as a NAT drops what comes for them and sends no ICMP
        self._lock = threading.Lock()
        self._wake, self._waker = socket.socketpair()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def rebind(self):
        """Forgets its mappings: the agent's next datagram comes from another port."""
        with self._lock:
            self._lapsed += self._mappings.values()
            self._mappings.clear()

    def on_datagram(self, data, from_agent):
        """Called for each one, before it is passed on."""

    def close(self):
        self._waker.close()
        self._thread.join()
        for sock in (self._wake, self._inner, *self._mappings.values(), *self._lapsed):
            sock.close()

    @staticmethod
    def _socket():
        sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        sock.bind(("127.0.0.1", 0))
        return sock

    def _run(self):
        while True:
            with self._lock:
                watched = [self._wake, self._inner, *self._mappings.values()]
            ready = select.select(watched, [], [])[0]
            if self._wake in ready:
                return
            with self._lock:
                self._forward(ready[0])

    def _forward(self, sock):
        data, source = sock.recvfrom(65536)
        if self._random.random() < self.loss:
            self.lost += 1
            return
        self.on_datagram(data, sock is self._inner)
        if sock is self._inner:
            if source not in self._mappings:
                self._mappings[source] = self._socket()
            self._mappings[source].sendto(data, self.target)
        else:
            for agent, outer in self._mappings.items():
                if outer is sock:
                    self._inner.sendto(data, agent)
