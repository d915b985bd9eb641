"""CoAP over TCP and TLS, against the suite's own server."""
import hashlib
import os
import socket

import pytest

from harness import coap, formats, sample, wait_until
from harness.agent import config_for
from harness.bootstrap import BootstrapServer
from harness.coap import Message
from harness.dtls import psk_account
from harness.pair import OPEN_ACCESS, take_history
from harness.pki import Party, rpk_account, x509_account
from harness.tcp import (ABORT, CSM, CUSTODY, MAX_MESSAGE_SIZE, PING, PONG, RELEASE, KeyTlsLink,
                         TcpLink, TlsLink, frame)

TEXT, NUMBER, DATA = (f"{sample.TYPES}/0/{resource}" for resource in (0, 1, 5))
MODERN = {"version": "1.1"}
SHORT_WAIT = {"network": {"max-retransmit": 1}}


def link_for(directory, mode, **options):
    """A link, and the keys of an account for it."""
    root = Party("Root", ca=True)
    ours, theirs = Party("test-agent", root), Party("127.0.0.1", root)
    if mode == "none":
        return TcpLink(**options), {}
    if mode == "psk":
        account, keys = psk_account(directory)
        return KeyTlsLink(psk=keys), account
    if mode == "rpk":
        return KeyTlsLink(rpk=theirs.rpk), rpk_account(directory, ours, theirs)
    return (TlsLink(directory, theirs, root, **options),
            x509_account(directory, ours, ca_file=root.certificate()))


def registered(lab, mode="none", account=None, config=None, plugins=("sample",), **options):
    link, keys = link_for(lab.directory, mode, **options)
    return lab.registered(plugins, server=lab.server(link=link), config=config,
                          account={**MODERN, **keys, **(account or {})})


def beside_another(lab, first, account, **config):
    """An agent whose second server is on UDP, and that server."""
    second = lab.server()
    config = config_for(first, second, account=MODERN, access=OPEN_ACCESS, **config)
    config["servers"][0].update(account)
    agent = lab.agent(config, plugins=["sample"]).start()
    second.wait_registered()
    return agent, second


@pytest.fixture(scope="module", params=["none", "x509"])
def tcp(module_lab, request):
    return registered(module_lab, request.param, plugins=["sample", "device"]).server


def test_the_binding_is_tcp(tcp):
    assert tcp.registration.parameters["b"] == "T"
    assert (tcp.get("/1/0/7"), tcp.get("/3/0/16")) == ("T", "UT")
    assert tcp.link.signals[0].code == CSM
    assert tcp.link.signals[0].uint(MAX_MESSAGE_SIZE) == 1048576 + 512
    if tcp.link.scheme == "coaps+tcp":
        assert tcp.peer.socket.selected_alpn_protocol() == "coap"


def test_the_same_request_twice_runs_twice(tcp):
    before = tcp.get(sample.RUNS, int)
    for _ in range(2):
        assert tcp.execute(sample.RUN, token=b"same").code == "2.04"
    assert tcp.get(sample.RUNS, int) == before + 2


def test_refusals(tcp):
    assert tcp.read("/9999").code == "4.04"
    assert tcp.read(TEXT, options=[(2049, b"")]).code == "4.02"
    assert tcp.read("/a" * 30).code == "4.00"


def test_a_slow_reply_holds_nothing_up_and_has_no_empty_ack(tcp):
    held = tcp.begin(tcp.stamp(coap.request("POST", sample.RUN_HELD)))
    assert tcp.read(TEXT).code == "2.05"
    assert tcp.execute(sample.RELEASE).code == "2.04"
    assert held().code == "2.04"
    assert "EMPTY" not in [message.code for message in tcp.received]


@pytest.mark.parametrize("size", [1, 255, 3000, 70000])
def test_a_body_in_one_message_comes_back_in_blocks_that_fit(tcp, size):
    body = os.urandom(size)
    whole = coap.request("PUT", DATA, body, format=formats.OPAQUE)
    assert tcp.exchange(tcp.stamp(whole)).code == "2.04"
    response = tcp.read(DATA, formats.OPAQUE)
    assert (response.payload, response.blocks) == (body, -(-size // 1024))


def test_bert_blocks(tcp):
    body = os.urandom(9000)
    for start, end, code in [(0, 4096, "2.31"), (4096, 7168, "2.31"), (7168, 9000, "2.04")]:
        option = start // 1024 << 4 | (end < len(body)) << 3 | 7
        part = coap.request("PUT", DATA, body[start:end], format=formats.OPAQUE)
        response = tcp.exchange(tcp.stamp(part.add(coap.BLOCK1, option)))
        assert response.code == code
        assert code == "2.04" or response.uint(coap.BLOCK1) == option
    assert tcp.read(DATA, formats.OPAQUE).payload == body


def test_messages_may_be_cut_anywhere(tcp):
    request = tcp.stamp(coap.request("PUT", TEXT, "x" * 300, format=formats.TEXT))
    for byte in frame(Message()) + frame(Message(code=PING, token=b"hi")) + frame(request):
        tcp.send(bytes([byte]))
    assert tcp.wait_message(lambda message: message.token == request.token).code == "2.04"
    assert [pong.token for pong in tcp.link.signalled(PONG)] == [b"hi"]


@pytest.mark.parametrize("max_size, blocks", [(400, 20), (100000, 1)])
def test_the_servers_message_size_is_kept_to_and_used(lab, max_size, blocks):
    server = registered(lab, max_size=max_size).server
    assert server.put(DATA, bytes(5000)).code == "2.04"
    assert server.read(DATA, formats.OPAQUE).blocks == blocks
    assert max(len(frame(message)) for message in server.received) <= max_size


@pytest.mark.parametrize("mode", ["psk", "rpk"])
def test_keys_without_certificates(lab, mode):
    assert registered(lab, mode).server.get(TEXT) == "Hello"


def test_a_server_of_another_ca_is_refused(lab, tmp_path):
    link, _ = link_for(tmp_path, "x509")
    server, root = lab.server(link=link), Party("Other", ca=True)
    account = x509_account(tmp_path, Party("test-agent", root), ca_file=root.certificate())
    lab.agent(config_for(server, account={**MODERN, **account})).start().wait_log("unknown CA")
    assert not link.signals and not server.received


def test_each_end_of_a_connection_is_named_and_followed_by_a_register(lab):
    agent = registered(lab, "x509", config={"network": {"max-body": 2048}})
    server = agent.server
    server.next("register")
    for count, (ending, cause) in enumerate([
        (None, "has closed the connection"),
        (Message(code=RELEASE), "has released the connection;"),
        (Message(code=ABORT, payload=b"too\nbusy"), r"has aborted the connection: too\?busy"),
        (b"\xf0\xff\xff\xff\xff", "larger than max-body"),
        (b"\x10\x01\xf0", "malformed message"),
        (b"\x09\x01" + bytes(9), "malformed message"),
    ], 1):
        agent.wait_log("registered as", count)
        server.send(ending) if ending else server.link.hang_up()
        agent.wait_log(cause)
        server.next("register")
    assert server.get(TEXT) == "Hello"
    assert not server.requests["update"]
    assert len(server.link.signalled(ABORT)) == 3


def test_keepalive_finds_a_server_that_no_longer_answers(lab):
    agent = registered(lab, account={"keepalive": 1}, config=SHORT_WAIT)
    link = agent.server.link
    agent.server.wait(lambda: len(link.signalled(PING)) >= 3, "pings")
    assert len(agent.server.requests["register"]) == 1
    link.pongs = False
    agent.wait_log("no answer")


def test_a_value_stays_stored_until_the_ping_after_it_is_answered(lab):
    first = lab.server(link=TcpLink())
    agent, second = beside_another(lab, first, {"mute-send": True})
    agent.wait_log("registered as", 2)
    assert first.write_attributes(NUMBER, "pmin=0").code == "2.04"
    observation = first.observe(NUMBER, accept=formats.JSON)
    for value in (1, 2):
        first.link.pongs = value == 1
        pings = len(first.link.signalled(PING))
        assert first.put(NUMBER, value).code == "2.04"
        assert formats.from_json(observation.next().payload, NUMBER) == {NUMBER: value}
        assert first.wait(lambda: first.link.signalled(PING)[pings:])[0].all(CUSTODY)
        first.read(TEXT)
    assert second.put(NUMBER, 3).code == "2.04"
    assert second.get(NUMBER, int) == 3
    first.link.pongs = True
    first.link.hang_up()
    agent.wait_log("registered as", 3)
    again = first.observe(NUMBER, accept=formats.JSON)
    assert [value for value, _ in take_history(again, 3)] == [2, 3]


@pytest.mark.parametrize("stage, cause", [
    ("connect", "no answer"), ("handshake", "does not finish the handshake"),
    ("csm", "sends no CSM")])
def test_a_server_that_hangs_delays_no_other(lab, tmp_path, stage, cause):
    listener = lab.own(socket.create_server(("127.0.0.1", 0), backlog=0))
    if stage == "connect":  # with its queue full, the kernel ignores further attempts
        lab.own(socket.create_connection(listener.getsockname()))
    scheme, account = ("coaps", psk_account(tmp_path)[0]) if stage == "handshake" else ("coap", {})
    agent, second = beside_another(lab, f"{scheme}+tcp://127.0.0.1:{listener.getsockname()[1]}",
                                   account, **SHORT_WAIT)
    for _ in range(20):
        assert second.read("/1/1/0").code == "2.05"
    assert not agent.grep(cause)
    agent.wait_log(cause)


def clog(lab, mode, **config):
    """Asks for more than the kernel holds, and reads none of it. Returns the requests too."""
    link, account = link_for(lab.directory, mode, max_size=100000)
    first = lab.server(link=link)
    agent, second = beside_another(lab, first, account, **config)
    agent.wait_log("registered as", 2)
    assert first.put(DATA, bytes(range(250)) * 120).code == "2.04"
    link.set_reading(False)
    requests = [first.stamp(coap.request("GET", DATA, accept=formats.OPAQUE)) for _ in range(400)]
    first.received.clear()
    first.send(b"".join(map(frame, requests)))
    for _ in range(20):
        assert second.read("/1/1/0").code == "2.05"
    return agent, first, requests


@pytest.mark.parametrize("mode", ["none", "x509"])
def test_a_server_that_pauses_reading_misses_nothing(lab, mode):
    _, server, requests = clog(lab, mode)
    server.link.set_reading(True)
    wait_until(lambda: len(server.received) == len(requests), "every reply")
    assert [reply.token for reply in server.received] == [request.token for request in requests]
    assert {reply.payload for reply in server.received} == {bytes(range(250)) * 120}


def test_a_server_that_stops_reading_is_given_up(lab):
    agent, server, _ = clog(lab, "none", **SHORT_WAIT)
    agent.wait_log("stopped reading|no answer")
    server.link.set_reading(True)
    agent.wait_log("registered as", 3)


@pytest.mark.parametrize("mode", ["none", "psk", "x509"])
def test_bootstrap(lab, mode):
    link, keys = link_for(lab.directory, mode)
    bootstrap, server = lab.own(BootstrapServer(link=link)), lab.server(link=TcpLink())
    lab.agent(config_for(bootstrap={"uri": bootstrap.uri, "accounts": {"version": "1.0"},
                                    **keys})).start()
    bootstrap.provision(server)
    parameters = server.wait_registered().parameters
    assert (parameters["lwm2m"], parameters["b"]) == ("1.1", "T")


@pytest.mark.parametrize("secure", [False, True], ids=["tcp", "tls"])
def test_a_download_in_bert_blocks(lab, secure):
    account, keys = psk_account(lab.directory)
    body = os.urandom(10000)
    files = lab.server(link=KeyTlsLink(psk=keys) if secure else TcpLink())

    def serve(request):
        number = request.block(coap.BLOCK2).number
        rest = body[number * 1024:]
        return Message(code="2.05", payload=rest[:4096]).add(
            coap.BLOCK2, number << 4 | (len(rest) > 4096) << 3 | 7)

    files.handlers["/image"] = serve
    agent = lab.registered(["fetcher"], server=lab.server(link=KeyTlsLink(psk=keys)),
                           account={**MODERN, **account}, env={"FETCHER_URI": f"{files.uri}/image"})
    assert agent.wait_log("the download").endswith(hashlib.sha256(body).hexdigest())
    assert len(files.requests["/image"]) == 3


def test_the_server_flag_and_no_step_down_to_1_0(lab):
    server = lab.server(link=TcpLink())
    server.script("register", "4.12")
    lab.agent(config_for(), args=["--server", server.uri]).start()
    assert server.wait_registered().parameters["lwm2m"] == "1.1"


def test_version_1_0_is_a_mistake(lab):
    result = lab.agent(config_for("coap+tcp://127.0.0.1")).run("--check")
    assert result.returncode != 0 and "LwM2M 1.0 has no TCP" in result.stderr
