"""Eclipse Leshan's servers, run by the launcher in tests/leshan and driven through its REST API.

Values are Python's own: str, int (Time too), float, bool, bytes, and a pair for Objlnk. They are
what Leshan decoded, by its object definitions. Formats are content-format numbers.
The demo uses this module too, so it needs nothing beyond the standard library.
"""

import base64
import fcntl
import hashlib
import http.client
import json
import shutil
import subprocess
import time
from collections import namedtuple
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlsplit

SOURCE = Path(__file__).resolve().parents[1] / "leshan"
CACHE = SOURCE.parents[1] / "build" / "leshan"
TIMEOUT = 60

TEXT, OPAQUE, CBOR, SENML_JSON, SENML_CBOR, TLV, JSON = 0, 42, 60, 110, 112, 11542, 11543

Record = namedtuple("Record", "path type value time")


class LeshanError(Exception):
    """Leshan could not be built or started, could not send, or could not decode the answer."""


def build():
    """Builds the launcher unless the cache is current. Safe to call from several processes."""
    digest = hashlib.sha256()
    for path in [SOURCE / "pom.xml", *sorted(SOURCE.glob("src/**/*.java"))]:
        digest.update(path.name.encode() + path.read_bytes())
    stamp = CACHE / "built-from"
    CACHE.parent.mkdir(exist_ok=True)
    with open(CACHE.with_suffix(".lock"), "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if stamp.exists() and stamp.read_text() == digest.hexdigest():
            return
        shutil.rmtree(CACHE, ignore_errors=True)
        maven = subprocess.run(
            ["mvn", "--batch-mode", "--quiet", "compiler:compile", "dependency:copy-dependencies"],
            cwd=SOURCE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        if maven.returncode != 0:
            raise LeshanError(f"Maven could not build the Leshan launcher:\n{maven.stdout}")
        stamp.write_text(digest.hexdigest())


class Launcher:
    """One JVM, which hosts any number of servers. `url` is its web page."""

    def __init__(self, log_path):
        build()
        self.log_path = Path(log_path)
        with open(log_path, "w") as log:
            self._process = subprocess.Popen(
                ["java", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData",
                 "-Xmx512m", "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
                 "-cp", f"{CACHE}/classes:{CACHE}/dependency/*", "launcher.Launcher"],
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log, text=True,
                cwd=self.log_path.parent, start_new_session=True)
        self.url = self._process.stdout.readline().strip()
        if not self.url.startswith("http://"):
            self.close()
            raise LeshanError(f"the launcher did not start: {self.log_path.read_text()}")

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.close()

    def close(self):
        self._process.communicate(timeout=TIMEOUT)

    def call(self, method, path, body=None):
        connection = http.client.HTTPConnection(urlsplit(self.url).netloc, timeout=2 * TIMEOUT)
        try:
            connection.request(method, path, json.dumps(body, default=bytes.hex).encode())
            response = connection.getresponse()
            answer = json.load(response)
        finally:
            connection.close()
        if response.status != 200:
            raise LeshanError(answer["error"])
        return answer


class Message(SimpleNamespace):
    """A response, an event or a registration; docs/leshan.md lists the fields of each."""

    def __init__(self, fields):
        super().__init__(**fields)
        self.records = [_record(**record) for record in fields.get("records", [])]

    @property
    def values(self):
        """The newest value of each path."""
        by_age = sorted(self.records, key=lambda record: record.time or float("inf"))
        return {record.path: record.value for record in by_age}

    @property
    def value(self):
        """The value of a message that has exactly one."""
        if len(self.records) != 1:
            raise LeshanError(f"expected one value in {self}")
        return self.records[0].value


def _record(path, type, value, time):
    convert = {"OPAQUE": bytes.fromhex, "OBJLNK": tuple, "FLOAT": float}.get(type)
    return Record(path, type, convert(value) if convert else value, time)


class _Instance:
    """A server that listens on loopback.

    schemes      coap, coaps, coap+tcp or coaps+tcp; or a dict of them to port numbers
    host         127.0.0.1 or ::1
    models       files or folders of object definitions, beyond Leshan's own (0 to 7)
    private_key  EC key as PKCS #8, with public_key (RPK) or with chain and trusted (X.509); DER
    awake        seconds for which a client in queue mode counts as awake
    californium  settings of Leshan's CoAP stack, such as {"COAP.PREFERRED_BLOCK_SIZE": 64}
    """

    _bootstrap = False

    def __init__(self, launcher, schemes=("coap",), *, host="127.0.0.1", models=(),
                 private_key=None, public_key=None, chain=(), trusted=(), awake=None,
                 californium=None):
        self.launcher = launcher
        self._options = {
            "bootstrap": self._bootstrap, "host": host, "californium": californium,
            "ports": schemes if isinstance(schemes, dict) else dict.fromkeys(schemes, 0),
            "models": [str(Path(model).resolve()) for model in models],
            "privateKey": private_key, "publicKey": public_key, "chain": chain, "trusted": trusted,
            "awakeMs": awake and int(awake * 1000),
        }
        self._id = None
        self._provisioned = {}
        self.start()

    def start(self):
        """Starts afresh: no registrations or events, but the same ports and provisioning."""
        answer = self.launcher.call("POST", "/servers", self._options)
        self._id = answer["id"]
        self.uris = {urlsplit(uri).scheme: uri for uri in answer["uris"]}
        self.uri = answer["uris"][0]
        self._options["ports"] = {scheme: urlsplit(uri).port for scheme, uri in self.uris.items()}
        self._fetched = 0
        self._unclaimed = []
        for (collection, _), body in self._provisioned.items():
            self._call("POST", collection, body)

    def stop(self):
        if self._id:
            self.launcher.call("DELETE", f"/servers/{self._id}")
            self._id = None

    def restart(self):
        self.stop()
        self.start()

    def _call(self, method, collection, body=None):
        return self.launcher.call(method, f"/servers/{self._id}/{collection}", body)

    def _provision(self, collection, endpoint, **fields):
        body = {"endpoint": endpoint, **fields}
        self._call("POST", collection, body)
        self._provisioned[collection, endpoint] = body

    def allow_psk(self, endpoint, identity, key):
        self._provision("security", endpoint, identity=identity, key=key)

    def allow_rpk(self, endpoint, public_key):
        self._provision("security", endpoint, publicKey=public_key)

    def allow_x509(self, endpoint):
        """The certificate's common name must be the endpoint name."""
        self._provision("security", endpoint)

    def revoke(self, endpoint):
        self._call("DELETE", "security", self._provisioned.pop(("security", endpoint)))

    def events(self):
        """Every event since the start, including those that wait_for() returned."""
        return [Message(event) for event in self._call("POST", "events", {"from": 0})]

    def wait_for(self, kind, where=lambda event: True, timeout=TIMEOUT):
        """The oldest matching event of a kind that was not returned before."""
        deadline = time.monotonic() + timeout
        while True:
            for index, event in enumerate(self._unclaimed):
                if event.kind == kind and where(event):
                    return self._unclaimed.pop(index)
            remaining = deadline - time.monotonic()
            if remaining <= 0:
                raise TimeoutError(f"no '{kind}' event from Leshan; others: {self._unclaimed}")
            wait = {"from": self._fetched, "waitMs": int(min(remaining, TIMEOUT) * 1000) + 1}
            events = self._call("POST", "events", wait)
            self._fetched += len(events)
            self._unclaimed += map(Message, events)


class Server(_Instance):
    """A management server."""

    def clients(self):
        """The current registrations, by endpoint name."""
        return {client["endpoint"]: Message(client) for client in self._call("GET", "clients")}

    def wait_for_client(self, timeout=TIMEOUT):
        """The next client to register."""
        return Client(self, self.wait_for("register", timeout=timeout))

    def request(self, **call):
        return self._call("POST", "requests", call)


class BootstrapServer(_Instance):
    """A bootstrap server, on coap or coaps."""

    _bootstrap = True

    def configure(self, endpoint, config, format=None):
        """`config` has the fields of Leshan's BootstrapConfig: toDelete, security, servers..."""
        text = json.dumps(config, default=lambda key: base64.b64encode(key).decode())
        self._provision("configs", endpoint, config=json.loads(text), format=format)

    def script(self, endpoint, *steps):
        """Has each bootstrap send just these requests, and Finish. Objects are those of LwM2M 1.1.

        A step is ("read" or "discover" or "delete", path), or ("write", path, value).
        """
        self._provision("scripts", endpoint, steps=[
            {"operation": operation, "path": path, "values": _flatten(path, *value or [{}])}
            for operation, path, *value in steps])


def _flatten(path, value):
    """{5: 1, 6: {0: 2}} under /3/0 is {"/3/0/5": 1, "/3/0/6/0": 2}."""
    if not isinstance(value, dict):
        return {path: value}
    return {leaf: item for key, child in value.items()
            for leaf, item in _flatten(f"{path}/{key}", child).items()}


class Client:
    """A registered client, as a server sees it. Instances and multiple resources are dicts."""

    def __init__(self, server, registration):
        self.server = server
        self.registration = registration
        self.endpoint = registration.endpoint

    def _request(self, operation, **fields):
        return Message(self.server.request(endpoint=self.endpoint, operation=operation, **fields))

    def resource_names(self, object_id):
        names = self.server.request(endpoint=self.endpoint, operation="names", path=f"/{object_id}")
        return {int(resource): name for resource, name in names.items()}

    def read(self, path, format=None):
        return self._request("read", path=path, format=format)

    def discover(self, path):
        return self._request("discover", path=path)

    def write(self, path, value, format=TLV, partial=False):
        return self._request("update" if partial else "write", path=path, format=format,
                             values=_flatten(path, value))

    def write_attributes(self, path, query):
        return self._request("write-attributes", path=path, query=query)

    def execute(self, path, arguments=None):
        return self._request("execute", path=path, arguments=arguments)

    def create(self, path, resources, format=TLV):
        """`path` is the new instance, or the object to let the client choose (TLV only)."""
        client_chooses = path.count("/") == 1
        instance = f"{path}/0" if client_chooses else path
        return self._request("create", path=instance, format=format,
                             values=_flatten(instance, resources), clientChoosesId=client_chooses)

    def delete(self, path):
        return self._request("delete", path=path)

    def observe(self, path, format=None):
        return self._request("observe", path=path, format=format)

    def cancel(self, target, active=True):
        """Ends the observation of a path or a list of them: by request, or by a later Reset."""
        key = "path" if isinstance(target, str) else "paths"
        return self._request("cancel" if active else "forget", **{key: target})

    def read_composite(self, paths, format=SENML_CBOR, path_format=SENML_CBOR):
        return self._request("read-composite", paths=paths, format=format, pathFormat=path_format)

    def write_composite(self, values, format=SENML_CBOR):
        return self._request("write-composite", values=values, format=format)

    def observe_composite(self, paths, format=SENML_CBOR, path_format=SENML_CBOR):
        return self._request("observe-composite", paths=paths, format=format,
                             pathFormat=path_format)
