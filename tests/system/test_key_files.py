"""Key files as people have them, and what --check says about the ones that cannot serve."""
import textwrap

import pytest
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import BestAvailableEncryption, PrivateFormat

from harness.agent import config_for
from harness.dtls import DtlsLink
from harness.pki import DER, PEM, Party, key_section, rpk_account, x509_account

ROOT = Party("Root", ca=True)
MIDDLE = Party("Middle", ROOT, ca=True)
SERVER, DEVICE = Party("127.0.0.1", MIDDLE), Party("test-agent", MIDDLE)
SEC1 = PrivateFormat.TraditionalOpenSSL
PARAMETERS = b"-----BEGIN EC PARAMETERS-----\nBggqhkjOPQMBBw==\n-----END EC PARAMETERS-----\n"
KEY = "00ab10cd20ef30405060708090a0b0ff"


def handshake(lab, account, **link):
    server = lab.server(link=DtlsLink(**link))
    lab.registered((), server=server, account=account)
    return server.link.handshakes[0]


@pytest.mark.parametrize("content", [
    KEY.encode(), f"{KEY.upper()}\r\n".encode("utf-8-sig"), f"{KEY}\r\n".encode("utf-16"),
    f" 0x{KEY} \n\n".encode(), bytes.fromhex(KEY).hex(":").encode(),
], ids=["bare", "bom", "utf-16", "prefix", "colons"])
def test_pre_shared_keys(lab, tmp_path, content):
    account = {"psk": key_section(tmp_path, identity="box", key_file=content)}
    assert handshake(lab, account, psk={b"box": bytes.fromhex(KEY)}).identity == b"box"


@pytest.mark.parametrize("content", [
    DEVICE.private(DER), DEVICE.private(DER, SEC1), PARAMETERS + DEVICE.private(PEM, SEC1),
    DEVICE.private_without_point(), DEVICE.private(DER).hex().encode() + b"\n",
    DEVICE.private().decode().replace("\n", "\r\n").encode("utf-16"),
    b"friendlyName: Ger\xe4t\n" + textwrap.indent(DEVICE.private().decode(), "  ").encode(),
], ids=["pkcs8", "sec1", "sec1-pem", "no-point", "hex", "utf-16", "remarks"])
def test_private_keys(lab, tmp_path, content):
    account = rpk_account(tmp_path, DEVICE, SERVER, key_file=content,
                          server_key_file=ROOT.public(DER) + SERVER.public(DER))
    assert handshake(lab, account, rpk=SERVER.rpk).chain == [DEVICE.public(DER)]


@pytest.mark.parametrize("curve", [ec.SECP384R1(), ec.SECP521R1()], ids=lambda curve: curve.name)
def test_larger_curves(lab, tmp_path, curve):
    device = Party("test-agent", key=ec.generate_private_key(curve))
    account = rpk_account(tmp_path, device, SERVER)
    assert handshake(lab, account, rpk=SERVER.rpk).chain == [device.public(DER)]


@pytest.mark.parametrize("files", [
    {"cert_file": DEVICE.chain(DER), "ca_file": ROOT.certificate(DER)},
    {"cert_file": DEVICE.private() + DEVICE.chain(), "key_file": DEVICE.chain() + DEVICE.private(),
     "ca_file": Party("Other", ca=True).certificate() + ROOT.certificate()},
], ids=["der", "bundles"])
def test_certificates(lab, tmp_path, files):
    chain = handshake(lab, x509_account(tmp_path, DEVICE, **files), x509=SERVER.x509).chain
    assert chain == [DEVICE.certificate(DER), MIDDLE.certificate(DER)]


GOOD = {
    "psk": {"identity": "box", "key_file": KEY.encode()},
    "rpk": {"key_file": DEVICE.private(), "server_key_file": SERVER.public()},
    "x509": {"cert_file": DEVICE.chain(), "key_file": DEVICE.private(),
             "ca_file": ROOT.certificate()},
}


@pytest.mark.parametrize("mode, change, message", [
    ("psk", {"key_file": KEY[:-1].encode()}, "two digits for each byte"),
    ("psk", {"key_file": b""}, "two digits for each byte"),
    ("psk", {"key_file": "absent.hex"}, "absent.hex"),
    ("psk", {"key_file": KEY}, "the name of a file"),
    ("psk", {"identity": "x" * 129}, "129 bytes; expected 1 to 128"),
    ("psk", {"identity": None}, "'identity' is missing"),
    ("rpk", {"server_key_file": None}, "'server-key-file' is missing"),
    ("rpk", {"server_key_file": SERVER.private()}, "expected a public key"),
    ("rpk", {"key_file": DEVICE.private(DER)[:-1]}, "expected one private key"),
    ("rpk", {"key_file": DEVICE.private(encryption=BestAvailableEncryption(b"x"))}, "encrypted"),
    ("x509", {"key_file": SERVER.private()}, "does not match the first certificate"),
    ("x509", {"cert_file": DEVICE.chain()[:-80]}, "expected one or more certificates"),
    ("x509", {"cert_file": f"pkcs11:token=box?pin-value={KEY}"}, "only the private key"),
    ("x509", {"ca_file": None}, "give 'ca-file', or 'server-cert-file'"),
    ("x509", {"server_cert_file": SERVER.certificate()}, "not both"),
    ("x509", {"usage": 3}, "0 or 2 with 'ca-file'"),
])
def test_a_mistake_is_named(lab, tmp_path, mode, change, message):
    account = {mode: key_section(tmp_path, **{**GOOD[mode], **change})}
    result = lab.agent(config_for("coaps://127.0.0.1", account=account)).run("--check")
    assert result.returncode == 1 and message in result.stderr
    assert "lwm2md.yaml:" in result.stderr and KEY[:12] not in result.stderr


@pytest.mark.parametrize("scheme, modes, message", [
    ("coaps", [], "a coaps URI needs credentials"),
    ("coap", ["psk"], "psk credentials need a coaps URI"),
    ("coaps", ["psk", "rpk"], "only one of"),
])
@pytest.mark.parametrize("section", ["servers", "bootstrap"])
def test_the_scheme_and_the_keys_must_agree(lab, tmp_path, section, scheme, modes, message):
    entry = {"uri": f"{scheme}://127.0.0.1:9"}
    for mode in modes:
        (tmp_path / mode).mkdir()
        entry[mode] = key_section(tmp_path / mode, **GOOD[mode])
    result = lab.agent({section: [entry] if section == "servers" else entry}).run("--check")
    assert result.returncode == 1 and message in result.stderr
