"""Keys that a bootstrap server writes into the Security object."""
import hashlib

import pytest

from harness.agent import config_for
from harness.bootstrap import BootstrapServer
from harness.dtls import DtlsLink, psk_account
from harness.pki import DER, Party

ROOT = Party("Root", ca=True)
MIDDLE = Party("Middle", ROOT, ca=True)
SERVER, DEVICE = Party("dm.example.net", MIDDLE), Party("test-agent", MIDDLE)
RPK = {"r2": 1, "r3": DEVICE.public(DER), "r4": SERVER.public(DER),
       "r5": DEVICE.private_without_point()}
X509 = {"r2": 2, "r3": DEVICE.chain(DER), "r4": SERVER.certificate(DER), "r5": DEVICE.private(DER)}
BY_CA = {**X509, "r14": "dm.example.net", "r15": 2}


@pytest.fixture
def bootstrap(lab, tmp_path):
    """A secure bootstrap server, with an agent that turns to it."""
    account, keys = psk_account(tmp_path)
    server = BootstrapServer(link=DtlsLink(psk=keys))
    server.agent = lab.agent(config_for(bootstrap={"uri": server.uri, **account})).start()
    yield server
    server.agent.stop()
    server.close()


@pytest.mark.parametrize("resources, link", [
    ({"r2": 0, "r3": b"a\0b", "r5": b"\0key"}, {"psk": {b"a\0b": b"\0key"}}),
    (RPK, {"rpk": SERVER.rpk}),
    ({**RPK, "r4": hashlib.sha512(SERVER.public(DER)).digest(), "r13": 3}, {"rpk": SERVER.rpk}),
    (X509, {"x509": SERVER.x509}),
    ({**BY_CA, "r4": ROOT.certificate(DER)}, {"x509": SERVER.x509}),
    ({**BY_CA, "r4": hashlib.sha256(MIDDLE.certificate(DER)).digest(), "r13": 1},
     {"x509": SERVER.x509}),
], ids=["psk", "rpk", "rpk-digest", "pinned", "ca", "ca-digest"])
def test_written_keys_are_used_and_kept(lab, bootstrap, resources, link):
    server = lab.server(link=DtlsLink(**link))
    bootstrap.provision(server, **resources)
    server.next("register")
    bootstrap.agent.kill()
    bootstrap.agent.start()
    server.wait(lambda: len(server.link.handshakes) == 2 and
                len({request.peer for request in server.requests["register"]}) == 2)
    assert server.get("/1/1/0", int) == 7


def test_a_wrong_digest_is_refused(lab, bootstrap):
    server = lab.server(link=DtlsLink(x509=SERVER.x509))
    bootstrap.provision(server, **{**X509, "r4": bytes(32), "r13": 1})
    bootstrap.agent.wait_log("not the pinned one")
    assert server.received == []


def test_unusable_keys_fail_the_finish(lab, bootstrap):
    secure, plain = lab.server(link=DtlsLink(psk={})), lab.server()
    for server, resources, cause in [
        (secure, {}, "needs credentials"),
        (plain, RPK, "need a coaps URI"),
        (secure, {"r2": 0, "r3": b"box"}, "pre-shared key has 0 bytes"),
        (secure, {**RPK, "r5": SERVER.private(DER)}, "does not match the public key"),
        (secure, {**RPK, "r4": b""}, "server's public key"),
        (secure, {**X509, "r5": b"\x30\x03\x02\x01"}, "not a private key"),
        (secure, {**X509, "r13": 1}, "not a digest"),
        (secure, {**X509, "r2": 4}, "Security Mode"),
    ]:
        bootstrap.asked()
        bootstrap.give(server, **resources)
        response = bootstrap.finish()
        assert response.code == "4.06" and cause in response.payload.decode()
    assert plain.received == [] and secure.link.datagrams == []
