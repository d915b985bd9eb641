"""Secure sessions with the suite's own server: what is accepted, and what is refused."""
import base64
import glob
import socket
import subprocess
from pathlib import Path

import dbus
import pytest
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID

from harness import coap
from harness.agent import config_for
from harness.dtls import DtlsLink, psk_account
from harness.pki import DER, Party, rpk_account, x509_account
from harness.service import OFFERED, read

HOST = "127.0.0.1"
ROOT, OTHER_ROOT = Party("Root", ca=True), Party("Other root", ca=True)
MIDDLE = Party("Middle", ROOT, ca=True)
SERVER, DEVICE = Party(HOST, MIDDLE), Party("test-agent", MIDDLE)
CCM_8 = ":-CIPHER-ALL:+AES-128-CCM-8"
CBC = ":-CIPHER-ALL:+AES-128-CBC:-MAC-ALL:+SHA256"
MODES = ["psk", "rpk", "x509"]


def matching(mode, directory):
    """An account, and the options of a DtlsLink that it can register through."""
    if mode == "psk":
        account, keys = psk_account(directory)
        return account, {"psk": keys}
    if mode == "rpk":
        return rpk_account(directory, DEVICE, SERVER), {"rpk": SERVER.rpk}
    return x509_account(directory, DEVICE, ca_file=ROOT.certificate()), {"x509": SERVER.x509}


def register(lab, account, link, **options):
    return lab.registered((), server=lab.server(link=DtlsLink(**link)), account=account, **options)


def count_attempts(link):
    """Each handshake has a random number of its own in its hello."""
    return len({data[27:59] for data in list(link.datagrams)
                if data[0] == 22 and data[3:5] == b"\0\0" and data[13] == 1})


def assert_refused(lab, account, link, message, **options):
    """Three attempts bring no request, and one line in the log. Returns the agent."""
    server = lab.server(link=link if isinstance(link, DtlsLink) else DtlsLink(**link))
    agent = lab.agent(config_for(server, account=account), **options).start()
    agent.server = server
    agent.wait_log(message)
    server.wait(lambda: count_attempts(server.link) >= 3)
    assert len(agent.grep(message)) == 1
    assert server.received == [] and server.link.handshakes == []
    assert not any(b"lwm2m=" in datagram for datagram in server.link.datagrams)
    return agent


@pytest.mark.parametrize("mode, priority, suite", [
    ("psk", ":-ECDHE-PSK" + CCM_8, "TLS_PSK_WITH_AES_128_CCM_8"),
    ("psk", ":-ECDHE-PSK" + CBC, "TLS_PSK_WITH_AES_128_CBC_SHA256"),
    ("rpk", CCM_8, "TLS_ECDHE_ECDSA_WITH_AES_128_CCM_8"),
    ("rpk", CBC, "TLS_ECDHE_ECDSA_WITH_AES_128_CBC_SHA256"),
    ("x509", CCM_8, "TLS_ECDHE_ECDSA_WITH_AES_128_CCM_8"),
    ("x509", CBC, "TLS_ECDHE_ECDSA_WITH_AES_128_CBC_SHA256"),
])
def test_each_mandated_suite(lab, tmp_path, mode, priority, suite):
    account, link = matching(mode, tmp_path)
    server = register(lab, account, {**link, "priority": priority}).server
    assert server.get("/1/0/0", int) == 1
    [handshake] = server.link.handshakes
    assert (handshake.suite, handshake.name) == (suite, None)
    assert handshake.chain == {"psk": [], "rpk": [DEVICE.public(DER)],
                               "x509": [DEVICE.certificate(DER), MIDDLE.certificate(DER)]}[mode]


def test_full_blocks_pass_both_ways(lab, tmp_path):
    account, link = matching("psk", tmp_path)
    server = lab.server(link=DtlsLink(**link, priority=CBC))
    lab.registered(server=server, account=account)
    assert server.put("/31000/0/0", "x" * 5000).code == "2.04"
    assert server.get("/31000/0/0") == "x" * 5000


def test_the_longest_binary_identity_and_key(lab, tmp_path):
    identity, key = bytes(range(128)), bytes(range(64))
    account, _ = psk_account(tmp_path, key=key)
    account["psk"].update({"identity": None, "identity-hex": identity.hex()})
    server = register(lab, account, {"psk": {identity: key}}).server
    assert server.link.handshakes[0].identity == identity


def test_rsa_certificates(lab, tmp_path):
    both = Party(HOST, ROOT, key=rsa.generate_private_key(65537, 2048))
    register(lab, x509_account(tmp_path, both, ca_file=ROOT.certificate()), {"x509": both.x509})


@pytest.mark.parametrize("key", ["server-name", "sni"])
def test_the_server_name_is_sent_and_checked(lab, tmp_path, key):
    account = {**matching("x509", tmp_path)[0], key: "dm.example.net"}
    server = register(lab, account, {"x509": Party("*.example.net", MIDDLE).x509}).server
    assert server.link.handshakes[0].name == "dm.example.net"


def test_the_host_of_the_uri_is_the_default_name(lab, tmp_path):
    server = lab.server(link=DtlsLink(x509=Party("localhost", ROOT).x509))
    account = matching("x509", tmp_path)[0]
    lab.agent(config_for(f"coaps://localhost:{server.port}", account=account)).start()
    server.wait_registered()
    assert server.link.handshakes[0].name == "localhost"


@pytest.mark.parametrize("usage, pinned, system, refusal", [
    (0, MIDDLE, ROOT, None),
    (0, MIDDLE, OTHER_ROOT, "unknown CA: .* the system trusts"),
    (0, OTHER_ROOT, ROOT, "unknown CA: .* this account's CA"),
    (1, SERVER, ROOT, None),
    (1, SERVER, OTHER_ROOT, "unknown CA: .* the system trusts"),
    (1, Party(HOST, MIDDLE), ROOT, "wrong key: .* not the pinned one"),
    (2, MIDDLE, OTHER_ROOT, None),
    (2, OTHER_ROOT, ROOT, "unknown CA: .* this account's CA"),
    (2, Party("Root", ca=True), ROOT, "unknown CA"),
    (3, SERVER, OTHER_ROOT, None),
    (3, ROOT, ROOT, "wrong key: .* not the pinned one"),
])
def test_certificate_usages(lab, tmp_path, usage, pinned, system, refusal):
    trust = {"server_cert_file" if usage % 2 else "ca_file": pinned.certificate()}
    account = x509_account(tmp_path, DEVICE, usage=usage, **trust)
    (tmp_path / "system.pem").write_bytes(system.certificate())
    env = {"SSL_CERT_FILE": str(tmp_path / "system.pem")}
    if refusal:
        assert_refused(lab, account, {"x509": SERVER.x509}, refusal, env=env)
    else:
        register(lab, account, {"x509": SERVER.x509}, env=env)


def test_a_pinned_certificate_needs_neither_name_nor_clock(lab, tmp_path):
    old = Party("elsewhere.example.net", days=(-9, -2))
    register(lab, x509_account(tmp_path, DEVICE, server_cert_file=old.certificate()),
             {"x509": old.x509})


@pytest.mark.parametrize("presented, message", [
    (Party("127.0.0.2", MIDDLE), "name mismatch: .* not for 127.0.0.1"),
    (Party("dm.example.net", MIDDLE), "name mismatch"),
    (Party(HOST), "unknown CA"),
    (Party(HOST, MIDDLE, days=(-9, -2)), r"expired certificate: the server's ended on \d{4}-"),
    (Party(HOST, Party("Old", ROOT, ca=True, days=(-9, -2))), "expired certificate: that of a CA"),
    (Party(HOST, DEVICE), "bad certificate: .* not a CA"),
    (Party(HOST, MIDDLE, purpose=ExtendedKeyUsageOID.CLIENT_AUTH), "bad certificate: .* purpose"),
])
def test_a_certificate_is_refused(lab, tmp_path, presented, message):
    assert_refused(lab, matching("x509", tmp_path)[0], {"x509": presented.x509}, message)


def test_a_wrong_raw_key_is_refused(lab, tmp_path):
    assert_refused(lab, matching("rpk", tmp_path)[0], {"rpk": Party(HOST).rpk},
                   "wrong key: the server's public key is not the pinned one")


@pytest.mark.parametrize("ours, theirs", [(a, b) for a in MODES for b in MODES if a != b])
def test_a_server_of_another_mode_is_refused(lab, tmp_path, ours, theirs):
    """A raw key where a certificate is expected is one of these, though it is the right key."""
    assert_refused(lab, matching(ours, tmp_path)[0], matching(theirs, tmp_path)[1],
                   f"may not offer {ours} security|where a .* is expected")


def test_a_wrong_psk_is_refused(lab, tmp_path):
    account, keys = psk_account(tmp_path)
    keys[b"test-agent"] = b"some other key"
    server = lab.server(link=DtlsLink(psk=keys))
    agent = lab.agent(config_for(server, account=account, network={"max-retransmit": 1})).start()
    agent.wait_log("wrong key: the server answers the hello, but falls silent .* PSK")
    assert server.received == []
    keys.update(psk_account(tmp_path)[1])
    server.wait_registered()


def test_a_psk_that_is_refused_aloud(lab, tmp_path):
    link = DtlsLink(psk={})

    def alert_at_key_exchange(datagram):
        if (datagram[0], datagram[13]) == (22, 16):
            link.hang_up(alert=115)  # unknown_psk_identity
        return False

    link.lose = alert_at_key_exchange
    assert_refused(lab, psk_account(tmp_path)[0], link,
                   "wrong key: the server refuses the PSK identity or key")


def test_silence_is_no_answer(lab, tmp_path):
    account, keys = psk_account(tmp_path)
    server = lab.server(link=DtlsLink(psk=keys))
    server.link.lose = lambda datagram: True
    agent = lab.agent(config_for(server, account=account, network={"max-retransmit": 1})).start()
    agent.wait_log("no answer")
    assert not agent.grep("wrong key")


def test_a_closed_port_is_named(lab, tmp_path):
    with socket.socket(type=socket.SOCK_DGRAM) as held:
        held.bind((HOST, 0))
        held.connect(held.getsockname())  # keeps the port, and refuses every other sender
        uri = f"coaps://{HOST}:{held.getsockname()[1]}"
        agent = lab.agent(config_for(uri, account=psk_account(tmp_path)[0])).start()
        agent.wait_log("nothing listens at that port")
        agent.stop()


def test_a_certificate_becomes_valid_once_the_clock_is_set(lab, tmp_path, timed):
    [library] = glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")
    clock = tmp_path / "clock"
    clock.write_text("@1970-01-02 00:00:00")
    env = {"LD_PRELOAD": library, "FAKETIME_TIMESTAMP_FILE": str(clock), "FAKETIME_NO_CACHE": "1",
           "FAKETIME_DONT_FAKE_MONOTONIC": "1", "ASAN_OPTIONS": "verify_asan_link_order=0"}
    agent = assert_refused(lab, *matching("x509", tmp_path),
                           "not yet valid: .* clock may be unset", env=env)
    (tmp_path / "set").write_text("+0")
    with timed():
        (tmp_path / "set").replace(clock)
        agent.server.wait_registered()


@pytest.mark.parametrize("mode", ["psk", "x509"])
def test_each_lost_flight_is_sent_again(lab, tmp_path, mode):
    account, options = matching(mode, tmp_path)
    link, seen = DtlsLink(**options), set()

    def first_of_its_kind(datagram):
        is_plain_handshake = datagram[0] == 22 and datagram[3:5] == b"\0\0"
        kind = datagram[13:19] if is_plain_handshake else None  # type, length and number
        lost = kind is not None and kind not in seen
        seen.add(kind)
        return lost

    link.lose = first_of_its_kind
    lab.registered((), server=lab.server(link=link), account=account,
                   config={"network": {"max-retransmit": 4}})
    assert len(seen) >= 4 and count_attempts(link) == 1


@pytest.mark.parametrize("alert", [None, 80], ids=["close_notify", "internal_error"])
def test_a_closed_session_is_followed_by_register(lab, tmp_path, alert):
    server = register(lab, *matching("psk", tmp_path)).server
    server.next("register")
    assert server.get("/1/0/0", int) == 1
    server.link.hang_up(alert)
    server.next("register")
    assert len(server.link.handshakes) == 2 and server.requests["update"] == []
    assert server.get("/1/0/0", int) == 1


@pytest.mark.parametrize("secure", [False, True])
def test_only_the_server_is_obeyed(lab, tmp_path, secure):
    server = (register(lab, *matching("psk", tmp_path)) if secure else lab.registered(())).server
    write = server.stamp(coap.request("PUT", "/1/0/1", "77", format=0)).encode()
    for address in [(HOST, 0), ("127.0.0.2", server.port)]:
        with socket.socket(type=socket.SOCK_DGRAM) as stranger:
            stranger.bind(address)
            stranger.sendto(write, server.peer)
            assert server.get("/1/0/1", int) == 86400
            with pytest.raises(BlockingIOError):
                stranger.recv(100, socket.MSG_DONTWAIT)
    server.link.socket.sendto(write, server.peer)  # plain text, from the right address
    assert server.get("/1/0/1", int) == (86400 if secure else 77)


@pytest.mark.parametrize("mode", MODES)
def test_no_key_is_shown(lab, bus, tmp_path, mode):
    agent = register(lab, *matching(mode, tmp_path), args=["--verbose"], system_bus=bus)
    agent.wait_log(OFFERED)
    shown = [Path(f"/proc/{agent.pid}/{name}").read_bytes() for name in ("cmdline", "environ")]
    for path in ("/0", "/0/0", "/0/0/5"):
        for response in (agent.server.read(path), agent.server.observe(path).first,
                         agent.server.read(path, 40)):
            assert response.code == "4.01"
        with pytest.raises(dbus.DBusException):
            read(bus, path)
    shown += [message.encode() for message in agent.server.received]
    agent.stop()
    shown.append(agent.log.encode())
    secret = (b"sixteen byte key" if mode == "psk" else DEVICE.private_without_point()[-32:])
    for form in (secret, secret.hex().encode(), secret.hex().upper().encode(),
                 base64.b64encode(secret)[:20], DEVICE.private().splitlines()[2]):
        assert not any(form in text for text in shown)


@pytest.fixture
def token(tmp_path):
    """The environment of a SoftHSM that holds the device's key, under the PIN 73914628."""
    (tmp_path / "tokens").mkdir()
    (tmp_path / "softhsm.conf").write_text(f"directories.tokendir = {tmp_path}/tokens\n")
    (tmp_path / "import.pem").write_bytes(DEVICE.private())
    env = {"SOFTHSM2_CONF": str(tmp_path / "softhsm.conf")}
    for action in (["--init-token", "--free", "--label", "box", "--so-pin", "00000000"],
                   ["--import", tmp_path / "import.pem", "--token", "box", "--label", "lwm2m",
                    "--id", "01"]):
        subprocess.run(["/usr/bin/softhsm2-util", *action, "--pin", "73914628"], env=env,
                       check=True, capture_output=True)
    return env


@pytest.mark.parametrize("mode", ["rpk", "x509"])
def test_a_key_in_a_token(lab, tmp_path, token, mode):
    account, link = matching(mode, tmp_path)
    (tmp_path / "pin").write_text("73914628\n")
    pin = "pin-value=73914628" if mode == "rpk" else f"pin-source={tmp_path}/pin"
    account[mode]["key-file"] = f"pkcs11:token=box;object=lwm2m?{pin}"
    agent = register(lab, account, link, env=token, args=["--verbose"])
    assert agent.server.link.handshakes[0].chain[0] in (DEVICE.public(DER), DEVICE.certificate(DER))
    assert agent.run("--check").returncode == 0
    assert "73914628" not in agent.log


@pytest.mark.parametrize("uri, device, message", [
    ("token=box;object=lwm2m?pin-value=55554444", DEVICE, "PIN is wrong"),
    ("token=none;object=lwm2m?pin-value=73914628", DEVICE, "no token has the key"),
    ("token=box;object=lwm2m?pin-value=73914628", SERVER, "does not match"),
])
def test_a_token_that_does_not_serve(lab, tmp_path, token, uri, device, message):
    account = x509_account(tmp_path, device, key_file=f"pkcs11:{uri}", ca_file=ROOT.certificate())
    server = lab.server(link=DtlsLink(x509=SERVER.x509))
    agent = lab.agent(config_for(server, account=account), env=token, args=["--verbose"])
    checked = agent.run("--check")
    assert checked.returncode == 1 and message in checked.stderr
    agent.start().wait_log(f"{message}|wrong key: the server refuses this device's")
    assert uri[-8:] not in checked.stderr + agent.log
