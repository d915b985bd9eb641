"""The launcher itself, with clients other than the agent, so that a fault has one suspect."""
import datetime
import json
import socket
import subprocess
import urllib.error
import urllib.request
from urllib.parse import urlsplit

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import (Encoding, NoEncryption, PrivateFormat,
                                                          PublicFormat)

from harness import DEADLINE, coap
from harness.endpoint import Endpoint, UdpLink
from harness.leshan import SENML_JSON, BootstrapServer, LeshanError


class Identity:
    """A key with a certificate of its own signing."""

    def __init__(self, name, directory):
        key = ec.generate_private_key(ec.SECP256R1())
        subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
        now, day = datetime.datetime.now(), datetime.timedelta(days=1)
        certificate = x509.CertificateBuilder(
            subject, subject, key.public_key(), 1, now - day, now + day).sign(key, hashes.SHA256())
        self.certificate = certificate.public_bytes(Encoding.DER)
        self.private_key = key.private_bytes(Encoding.DER, PrivateFormat.PKCS8, NoEncryption())
        self.public_key = key.public_key().public_bytes(Encoding.DER,
                                                        PublicFormat.SubjectPublicKeyInfo)
        self.key_file, self.certificate_file = directory / f"{name}.key", directory / f"{name}.crt"
        self.key_file.write_bytes(
            key.private_bytes(Encoding.PEM, PrivateFormat.TraditionalOpenSSL, NoEncryption()))
        self.certificate_file.write_bytes(certificate.public_bytes(Encoding.PEM))


class ScriptedClient(Endpoint):
    """Answers each request with `records`, or with plain success."""

    records = [{"n": "/3/0/0", "vs": "<b>Acme"}]

    def __init__(self, uri):
        super().__init__(UdpLink())
        self.peer = ("127.0.0.1", urlsplit(uri).port)
        self.requests = []

    def on_request(self, request):
        self.requests.append(request)
        if request.code not in ("GET", "FETCH"):
            return coap.Message(code="2.02" if request.code == "DELETE" else "2.04")
        return self.content(self.records).add(coap.OBSERVE, 1 if request.observe == 0 else None)

    def content(self, records):
        message = coap.Message(code="2.05", payload=json.dumps(records).encode())
        return message.add(coap.CONTENT_FORMAT, SENML_JSON)

    def register(self, query=""):
        response = self.request("POST", "/rd", "</1/0>,</3/0>", format=40,
                                query="ep=scripted&lwm2m=1.1" + query)
        assert response.code == "2.01"


@pytest.fixture
def scripted():
    clients = []
    yield lambda server: clients.append(ScriptedClient(server.uri)) or clients[-1]
    for client in clients:
        client.close()


@pytest.mark.parametrize("scheme, security", [
    ("coaps", "psk"), ("coaps", "rpk"), ("coaps", "x509"),
    ("coap+tcp", "none"), ("coaps+tcp", "x509"),
])
def test_libcoap_registers_over_each_transport(start_leshan, tmp_path, scheme, security):
    ours, theirs = Identity("box", tmp_path), Identity("127.0.0.1", tmp_path)
    public_part = ({"public_key": theirs.public_key} if security == "rpk" else
                   {"chain": [theirs.certificate], "trusted": [ours.certificate]})
    leshan = start_leshan([scheme], private_key=theirs.private_key, **public_part)
    flags = []
    if security == "psk":
        leshan.allow_psk("box", "box-id", b"secret")
        flags = ["-u", "box-id", "-k", "secret"]
    elif security == "rpk":
        leshan.allow_rpk("box", ours.public_key)
        flags = ["-M", ours.key_file]
    elif security == "x509":
        leshan.allow_x509("box")
        flags = ["-n", "-c", ours.certificate_file, "-j", ours.key_file]

    result = subprocess.run(
        ["coap-client-gnutls", "-m", "post", "-t", "40", "-e", "</3/0>", "-B", "20", *flags,
         f"{leshan.uri}/rd?ep=box&lwm2m=1.1"], capture_output=True, timeout=DEADLINE)
    assert "box" in leshan.clients(), result
    registration = leshan.clients()["box"]
    assert (registration.scheme, registration.security) == (scheme, security)


def test_requests_and_signals_travel_over_tcp(start_leshan):
    leshan = start_leshan(["coap+tcp"])
    register = coap.request("POST", "/rd", "</3/0>", format=40, query="ep=box&lwm2m=1.1&b=T")
    body = register.encode_body()
    with socket.create_connection(("127.0.0.1", urlsplit(leshan.uri).port), DEADLINE) as stream:
        stream.sendall(bytes.fromhex("00e1" "01e2aa"))
        assert stream.makefile("rb").read(10).hex() == "50e12310000020" "01e3aa"
        stream.sendall(bytes([0xd0, len(body) - 13, 0x02]) + body)
        client = leshan.wait_for_client()
        assert b"rd" in stream.recv(100)
        with pytest.raises(LeshanError, match="no response"):
            leshan.request(endpoint=client.endpoint, operation="read", path="/3/0", timeoutMs=3000)
        assert stream.recv(100).endswith(b"\xb13\x010")


@pytest.mark.parametrize("target", ["/3/0/0", ["/3/0/0", "/1/0/1"]], ids=["single", "composite"])
def test_notifications_keep_their_times(leshan, scripted, target):
    peer = scripted(leshan)
    peer.register()
    client = leshan.wait_for_client()
    observe = client.observe if isinstance(target, str) else client.observe_composite
    assert observe(target, SENML_JSON).value == "<b>Acme"

    history = [{"n": "/3/0/0", "vs": "old", "t": 1e9}, {"n": "/3/0/0", "vs": "new", "t": 2e9}]
    peer.respond(peer.requests[0], peer.content(history).add(coap.OBSERVE, 2))
    notification = leshan.wait_for("notify")
    assert {record.time: record.value for record in notification.records} == {
        1e9: "old", 2e9: "new"}
    assert notification.values == {"/3/0/0": "new"}

    assert client.cancel(target).code == "2.05"
    assert peer.requests[-1].observe == 1


def test_passive_cancel_resets_the_next_notification(leshan, scripted):
    peer = scripted(leshan)
    peer.register()
    client = leshan.wait_for_client()
    client.observe("/3/0/0")
    client.cancel("/3/0/0", active=False)
    sent = peer.respond(peer.requests[0], peer.content(peer.records).add(coap.OBSERVE, 2))
    assert peer.wait_message(lambda message: message.type == coap.RST).mid == sent.mid


def test_composite_operations_attributes_and_send(leshan, scripted):
    peer = scripted(leshan)
    peer.register()
    client = leshan.wait_for_client()
    assert client.read_composite(["/3/0/0", "/1/0/1"]).values == {"/3/0/0": "<b>Acme"}
    assert client.write_composite({"/1/0/1": 60}, SENML_JSON).code == "2.04"
    assert [record["v"] for record in json.loads(peer.requests[-1].payload)] == [60]
    assert client.write_attributes("/3/0/9", "pmin=1&gt=4.5").code == "2.04"
    assert peer.requests[-1].query == {"gt": "4.5", "pmin": "1"}

    sent = peer.request("POST", "/dp", json.dumps(peer.records), format=SENML_JSON)
    assert sent.code == "2.04"
    assert leshan.wait_for("send").values == {"/3/0/0": "<b>Acme"}


def test_a_client_in_queue_mode_falls_asleep(start_leshan, scripted):
    leshan = start_leshan(awake=0.05)
    scripted(leshan).register("&Q")
    client = leshan.wait_for_client()
    assert client.registration.queue_mode
    leshan.wait_for("sleep")
    with pytest.raises(LeshanError, match="Sleeping"):
        client.read("/3/0/0")


def test_bootstrap_server_writes_an_endpoints_configuration(start_leshan, scripted):
    bootstrap = start_leshan(kind=BootstrapServer)
    bootstrap.configure("scripted", {
        "toDelete": ["/0"], "servers": {0: {"shortId": 7, "binding": ["U"]}},
        "security": {1: {"uri": "coaps://127.0.0.1:1", "serverId": 7, "securityMode": "PSK",
                         "publicKeyOrId": b"box-id", "secretKey": b"secret"}}})
    peer = scripted(bootstrap)
    assert peer.request("POST", "/bs", query="ep=scripted").code == "2.04"
    bootstrap.wait_for("bootstrap-finish")
    assert [(request.code, request.path) for request in peer.requests] == [
        ("DELETE", "/0"), ("PUT", "/0/1"), ("PUT", "/1/0"), ("POST", "/bs")]
    assert b"secret" in peer.requests[1].payload


def test_web_page_shows_values_as_text(launcher, leshan, scripted):
    peer = scripted(leshan)
    peer.register()
    leshan.wait_for_client()
    browser = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    assert "<td>Manufacturer<td>&lt;b&gt;Acme" in browser.open(launcher.url).read().decode()
    with pytest.raises(urllib.error.HTTPError, match="403"):
        browser.open(urllib.request.Request(launcher.url, headers={"Origin": "null"}))


def test_a_taken_port_is_an_error(start_leshan, leshan):
    with pytest.raises(LeshanError, match="could be started|cannot listen"):
        start_leshan({"coap": urlsplit(leshan.uri).port})
