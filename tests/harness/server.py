"""The suite's own LwM2M server, for one client."""
import collections
import itertools
import os
from dataclasses import dataclass

from . import DEADLINE, coap, formats, senml
from .coap import ACK, Message
from .endpoint import Endpoint, UdpLink

# What Server.script() takes besides response codes.
SILENT = "silent"  # no answer; a retransmission counts as the next request
SEPARATE = "separate"  # an empty ACK, then the usual answer in a message of its own
DEFER = "defer"  # an empty ACK; the test calls Server.answer() when it likes


@dataclass
class Registration:
    location: str
    parameters: dict  # the query of the Register, as Updates have changed it
    links: dict


class Observation:
    """`first` is the response. `reaction` is what notifications get: ACK, RST or None."""

    def __init__(self, server, path, fields, method="GET"):
        self.server, self.path, self.fields, self.method = server, path, fields, method
        self.token = os.urandom(8)
        self.reaction = ACK
        self.first = None
        self.pending = collections.deque()

    def next(self, timeout=DEADLINE):
        """Takes the oldest notification, and fetches the rest of a large one."""
        self.server.wait(lambda: self.pending, f"a notification of {self.path}", timeout)
        # A request for a later block has the options of the first, as RFC 7959 says.
        request = coap.request(self.method, self.path, accept=self.fields.get("accept"),
                               format=self.fields.get("format"))
        return self.server.fetch_rest(request, self.pending.popleft())

    def cancel(self):
        return self.server.request(self.method, self.path, token=self.token, observe=1,
                                   **self.fields)


class Server(Endpoint):
    """Operations return the response, whatever its code; get() and values() insist on 2.05.

    The client's requests are of the kinds "register", "update" and "deregister"; any other is
    known by its path ("/bs"), and is answered by the function under that key in `handlers`.
    """

    def __init__(self, host="127.0.0.1", port=0, sock=None, link=None):
        self.registration = None
        self.requests = collections.defaultdict(list)  # by kind, whole, answered or not
        self.always = {}  # by kind: what script() takes, for as long as the entry is there
        self.handlers = {"register": self._register, "update": self._update,
                         "deregister": self._deregister, "/dp": self._take_send}
        self.sent = []  # the (path, value, time) of each value that a Send has delivered
        self._scripts = collections.defaultdict(collections.deque)
        self._taken = collections.Counter()
        self._observations = {}
        self._locations = itertools.count(1)
        super().__init__(link or UdpLink(host, port, sock))

    @property
    def port(self):
        return self.link.port

    @property
    def uri(self):
        host = f"[{self.link.host}]" if ":" in self.link.host else self.link.host
        return f"{self.link.scheme}://{host}:{self.port}"

    def script(self, kind, *actions):
        """Treats the next requests of a kind in turn: a code, SILENT, SEPARATE or DEFER."""
        self._scripts[kind].extend(actions)

    def answer(self, request):
        """Gives a deferred request its usual answer."""
        with self._changed:
            return self.respond(request, self._handle(request))

    def forget(self):
        """Loses the registration, as a restarted server does."""
        self.registration = None

    def next(self, kind, timeout=DEADLINE):
        """The oldest request of a kind that this method has not returned yet."""
        self.wait(lambda: len(self.requests[kind]) > self._taken[kind], f"a {kind}", timeout)
        self._taken[kind] += 1
        return self.requests[kind][self._taken[kind] - 1]

    def wait_registered(self, timeout=DEADLINE):
        return self.wait(lambda: self.registration, "a registration", timeout)

    def read(self, path, accept=None, **fields):
        return self.request("GET", path, accept=accept, **fields)

    def get(self, path, kind=str):
        """One value, read as plain text. `kind` is its class."""
        return formats.from_text(self._content(path, formats.TEXT), kind)

    def values(self, path):
        """All values at and below `path` by full path, read as JSON."""
        return formats.from_json(self._content(path, formats.JSON), path)

    def tlv(self, path):
        """What formats.from_tlv() makes of a read."""
        return formats.from_tlv(self._content(path, formats.TLV))

    def discover(self, path):
        return formats.from_links(self._content(path, formats.LINK))

    def put(self, path, value):
        """Writes one value as plain text, or bytes as opaque."""
        if isinstance(value, bytes):
            return self.write(path, value, formats.OPAQUE)
        return self.write(path, formats.to_text(value), formats.TEXT)

    def write(self, path, payload, format=formats.TLV, **fields):
        """Write (replace). A dictionary of resources is encoded in `format`."""
        return self.request("PUT", path, self._encode(payload, format), format=format, **fields)

    def update(self, path, payload, format=formats.TLV, **fields):
        """Write (partial update), with a payload as for write()."""
        return self.request("POST", path, self._encode(payload, format), format=format, **fields)

    def create(self, path, resources, instance=None):
        payload = resources if instance is None else formats.to_tlv_instances({instance: resources})
        return self.update(path, payload)

    def execute(self, path, arguments="", **fields):
        return self.request("POST", path, arguments, **fields)

    def delete(self, path):
        return self.request("DELETE", path)

    def write_attributes(self, path, query):
        return self.request("PUT", path, query=query)

    def read_composite(self, paths, format=senml.SENML_CBOR, **fields):
        return self.request("FETCH", "/", senml.encode_paths(format, paths), format=format,
                            **fields)

    def write_composite(self, values, format=senml.SENML_CBOR):
        """`values` is a dictionary by path, or the payload."""
        payload = senml.encode(format, values) if isinstance(values, dict) else values
        return self.request("IPATCH", "/", payload, format=format)

    def observe_composite(self, paths, format=senml.SENML_CBOR, **fields):
        return self.observe("/", method="FETCH", payload=senml.encode_paths(format, paths),
                            format=format, **fields)

    def wait_sent(self, count):
        """All of `sent`, once it has that many values."""
        return self.wait(lambda: len(self.sent) >= count and list(self.sent), "a Send")

    def observe(self, path, reaction=ACK, method="GET", **fields):
        observation = Observation(self, path, fields, method)
        observation.reaction = reaction
        self._observations[observation.token] = observation
        observation.first = self.request(method, path, token=observation.token, observe=0, **fields)
        return observation

    def on_request(self, request):
        kind = self._kind(request)
        self.requests[kind].append(request)
        action = self._scripts[kind].popleft() if self._scripts[kind] else self.always.get(kind)
        if action is None:
            return self._handle(request)
        if action == SEPARATE:
            self.send(Message(ACK, mid=request.mid), request.peer)
            self.answer(request)
        if action in (SILENT, SEPARATE):
            return None
        return Message() if action == DEFER else Message(code=action)

    def on_response(self, response):
        observation = self._observations.get(response.token)
        if not observation:
            return super().on_response(response)
        observation.pending.append(response)
        return observation.reaction

    @staticmethod
    def _encode(payload, format):
        if not isinstance(payload, dict):
            return payload
        return formats.to_json(payload) if format == formats.JSON else formats.to_tlv(payload)

    @staticmethod
    def _kind(request):
        if request.path.startswith("/rd/"):
            return {"POST": "update", "DELETE": "deregister"}[request.code]
        return "register" if (request.code, request.path) == ("POST", "/rd") else request.path

    def _content(self, path, format):
        response = self.read(path, format)
        assert (response.code, response.format) == ("2.05", format), f"GET {path}: {response}"
        return response.payload

    def _handle(self, request):
        return self.handlers.get(self._kind(request), super().on_request)(request)

    def _register(self, request):
        name = f"c{next(self._locations)}"
        self.peer = request.peer
        self.registration = Registration(f"/rd/{name}", request.query,
                                         formats.from_links(request.payload))
        return Message(code="2.01").add(coap.LOCATION_PATH, "rd").add(coap.LOCATION_PATH, name)

    def _take_send(self, request):
        if not self.registration:
            return Message(code="4.00")
        self.sent += senml.decode_history(request.format, request.payload)
        return Message(code="2.04")

    def _knows(self, request):
        return self.registration and self.registration.location == request.path

    def _update(self, request):
        if not self._knows(request):
            return Message(code="4.04")
        self.peer = request.peer
        self.registration.parameters.update(request.query)
        if request.payload:
            self.registration.links = formats.from_links(request.payload)
        return Message(code="2.04")

    def _deregister(self, request):
        if not self._knows(request):
            return Message(code="4.04")
        self.registration = None
        return Message(code="2.02")
