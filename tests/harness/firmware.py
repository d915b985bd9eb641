"""A box that takes firmware, and the servers that it downloads from."""
import contextlib
import http.server
import random
import ssl
import threading
import uuid

from . import DEADLINE, coap, wait_until
from .agent import config_for
from .coap import Block, Message
from .endpoint import Endpoint, UdpLink

PACKAGE, URI, UPDATE, STATE, RESULT, CANCEL = (f"/5/0/{n}" for n in (0, 1, 2, 3, 5, 10))
IDLE, DOWNLOADING, DOWNLOADED, UPDATING = range(4)
BOOT_ID = "/proc/sys/kernel/random/boot_id"


def noise(size, seed=0):
    return random.Random(seed).randbytes(size)


def shell(script):
    """A command to which the image is $1."""
    return ["/bin/sh", "-c", script, "sh"]


class Box:
    """An agent with the firmware plugin. By default its installer copies the image to `slot`."""

    def __init__(self, lab, server=None, *, account=None, firmware=None, **options):
        self.server = server or lab.server()
        self.slot = lab.directory / "slot"
        section = {"install": shell(f'cp "$1" {self.slot}'), "retry-delay": 0.05, "retries": 2,
                   **(firmware or {})}
        config = config_for(self.server, account=account, plugins={"firmware": section})
        self.agent = lab.agent(config, plugins=["firmware"], **options)
        self.files = self.agent.state_dir / "files/firmware"
        self.image, self.partial = self.files / "image", self.files / "image.part"
        self.boot("1")

    def boot(self, version):
        """Makes the system files those of a new boot."""
        self.agent.write_system_file(BOOT_ID, str(uuid.uuid4()))
        self.agent.write_system_file("/etc/os-release", f'ID=box\nVERSION_ID="{version}"\n')

    def start(self):
        self.server.forget()
        self.agent.start()
        self.server.wait_registered()
        return self

    def reboot(self, version):
        self.agent.stop()
        self.boot(version)
        self.start()

    def crash(self):
        self.agent.kill()
        self.start()

    @property
    def status(self):
        values = self.server.values("/5/0")
        return values[STATE], values[RESULT]

    def settle(self):
        """The state and the result, once the box is neither downloading nor updating."""
        return wait_until(lambda: (status := self.status)[0] in (IDLE, DOWNLOADED) and status,
                          "the update to come to rest")

    def push(self, image):
        assert self.server.put(PACKAGE, image).code == "2.04"

    def point(self, uri):
        assert self.server.put(URI, uri).code == "2.04"

    def pull(self, uri):
        self.point(uri)
        return self.settle()

    def update(self):
        assert self.server.execute(UPDATE).code == "2.04"

    def install(self):
        self.update()
        self.agent.wait_log("runs after a reboot")

    def wait_received(self, size):
        wait_until(lambda: self.partial.exists() and self.partial.stat().st_size >= size,
                   f"{size} bytes on disk")

    def wait_empty(self):
        wait_until(lambda: not self.image.exists() and not self.partial.exists(), "no image")


class _Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def log_message(self, *arguments):
        pass

    def begin(self, status, headers):
        self.send_response(status)
        for name, value in {**headers, "Connection": "close"}.items():
            self.send_header(name, str(value))
        self.end_headers()

    def do_GET(self):
        site = self.server.site
        site.requests.append(self.headers)
        if self.path in site.answers:
            status, headers, body = site.answers[self.path]
            self.begin(status, headers)
            self.wfile.write(body)
            return
        body, size, start = memoryview(site.body), len(site.body), 0
        headers = dict(site.validator)
        if "Range" in self.headers and (self.headers["If-Range"] in headers.values()
                                        or site.careless):
            start = int(self.headers["Range"].removeprefix("bytes=").rstrip("-"))
            headers["Content-Range"] = f"bytes {start}-{size - 1}/{size}"
        site.starts.append(start)
        self.begin(206 if start else 200, {**headers, "Content-Length": size - start})
        end = site.cuts.pop(0) if site.cuts else size
        self.wfile.write(body[start:end])
        if end < size:
            site.release.wait(DEADLINE)


class WebServer:
    """Serves `body` at any path but those in `answers`, which has (status, headers, body).

    cuts:     where the next responses stop; each then hangs up once `release` is set
    careless: honour Range whatever If-Range says
    """

    def __init__(self, body, party=None, directory=None):
        self.body, self.validator, self.careless = body, {"ETag": '"one"'}, False
        self.answers, self.cuts, self.requests, self.starts = {}, [], [], []
        self.release = threading.Event()
        self._server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.site = self
        self._server.handle_error = lambda *arguments: None  # a client may hang up
        if party:
            file = directory / f"{uuid.uuid4()}.pem"
            file.write_bytes(party.private() + party.chain())
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(file)
            self._server.socket = context.wrap_socket(self._server.socket, server_side=True)
        self.uri = f"http{'s' if party else ''}://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=[0.05], daemon=True).start()

    def close(self):
        self.release.set()
        self._server.shutdown()
        with contextlib.suppress(OSError):
            self._server.server_close()


class BlockServer(Endpoint):
    """Serves `body` over CoAP at /image, with 5.03 from byte `outage` on while that is set."""

    def __init__(self, body, link=None):
        self.body, self.tag, self.outage, self.offsets = body, b"one", None, []
        super().__init__(link or UdpLink())
        self.uri = f"{self.link.scheme}://127.0.0.1:{self.link.port}"

    def on_request(self, request):
        block = request.block(coap.BLOCK2)
        if request.path != "/image":
            return Message(code="4.04")
        self.offsets.append(block.offset)
        if self.outage is not None and block.offset >= self.outage:
            return Message(code="5.03")
        end = block.offset + block.size
        response = Message(code="2.05", payload=self.body[block.offset:end])
        response.add(coap.BLOCK2, Block(block.number, end < len(self.body), block.size))
        return response.add(coap.ETAG, self.tag)
