"""Cases 0 to 12: the bootstrap interface."""
import socket

from harness import bootstrap as suite
from harness import coap, senml
from harness.dtls import DtlsLink
from harness.leshan import BootstrapServer
from harness.pki import DER
from rig import DEVICE, ENDPOINT, KEY, SERVER, check_session, content, holds, links

ACCOUNT = {0: 1, 1: 86400, 6: False, 7: "U"}


def psk_security(server):
    return suite.security(server.uri, 1, r2=0, r3=ENDPOINT.encode(), r5=KEY)


def provisioning(security, instance=1):
    """The bootstrap account has the Security instance after those of the configured servers."""
    return [("write", "/0", {instance: security}), ("write", "/1", {0: ACCOUNT})]


def start(rig, steps, *servers, **keys):
    """Starts an agent with a bootstrap server that follows `steps`, and returns both."""
    bootstrap = rig.leshan(kind=BootstrapServer)
    bootstrap.script(ENDPOINT, *steps)
    section = {"uri": bootstrap.uri, **rig.psk, **keys}
    return rig.agent(*servers, account=rig.psk, config={"bootstrap": section}).start(), bootstrap


def run(bootstrap, *codes):
    """The responses of one bootstrap, which must have these codes. The last is to Finish."""
    assert bootstrap.wait_for("bootstrap-request").endpoint == ENDPOINT
    responses = [bootstrap.wait_for("bootstrap-response") for _ in codes]
    assert tuple(response.code for response in responses) == codes, responses
    assert responses[-1].request == "BootstrapFinishRequest"
    return responses


def bootstrap_and_discover(rig, security):
    _, bootstrap = start(rig, [*provisioning(security), ("discover", "/")])
    found = links(run(bootstrap, "2.04", "2.04", "2.05", "2.04")[2])
    holds(found, {"/": {"lwm2m": "1.1"}, "/0/0": {}, "/1/0": {"ssid": "1"}, "/3/0": {}})
    assert found["/0/1"]["ssid"] == "1"


def test_int_0_client_initiated(rig):
    leshan = rig.leshan()
    bootstrap_and_discover(rig, psk_security(leshan))


def test_int_1_then_register_with_a_psk(rig):
    leshan = rig.leshan()
    bootstrap_and_discover(rig, psk_security(leshan))
    check_session(leshan.wait_for_client())


def test_int_2_then_register_with_a_certificate(rig):
    leshan = rig.certified_leshan("localhost")
    bootstrap_and_discover(rig, suite.security(
        leshan.uri.replace("127.0.0.1", "localhost"), 1, r2=2, r3=leshan.device.certificate(DER),
        r4=leshan.party.certificate(DER), r5=leshan.device.private(DER)))
    check_session(leshan.wait_for_client(), "x509")


def test_int_4_delete(rig):
    leshan = rig.leshan()
    write, look = provisioning(psk_security(leshan)), [("discover", "/"), ("read", "/1")]
    _, bootstrap = start(rig, [*write, *look, ("delete", "/0"), ("delete", "/1"), *look, *write])
    responses = run(bootstrap, "2.04", "2.04", "2.05", "2.05", "2.02", "2.02", "2.05", "2.05",
                    "2.04", "2.04", "2.04")
    accounts = {"/0/0", "/0/1", "/1/0"}
    assert accounts <= links(responses[2]).keys()
    holds(content(responses[3]), SERVER)
    assert accounts & links(responses[6]).keys() == {"/0/0"}
    assert content(responses[7]) == {}
    check_session(leshan.wait_for_client())


def test_int_5_server_initiated(rig):
    old, new = rig.leshan(), rig.leshan()
    agent, bootstrap = start(rig, provisioning(psk_security(new), 0), old)
    client = old.wait_for_client()
    agent.wait_log("registered as")
    assert client.execute("/1/0/9").code == "2.04"
    run(bootstrap, "2.04", "2.04", "2.04")
    check_session(new.wait_for_client())


def test_int_6_sequence(rig):
    """The factory's account comes first, and the bootstrap server only when that fails."""
    factory, other = rig.leshan(), rig.leshan()
    agent, bootstrap = start(rig, provisioning(psk_security(other), 0), factory,
                             **{"after-failures": 2})
    check_session(factory.wait_for_client())
    agent.stop()
    assert not bootstrap.events()

    factory.revoke(ENDPOINT)
    factory.allow_psk("somebody", ENDPOINT, KEY)  # the key works, but not for this endpoint
    agent.start()
    run(bootstrap, "2.04", "2.04", "2.04")
    agent.wait_log("Register refused with 4.03")
    client = other.wait_for_client()
    check_session(client)
    assert client.execute("/1/0/9").code == "2.04"
    run(bootstrap, "2.04", "2.04", "2.04")


def test_int_7_fallback(rig):
    leshan = rig.leshan()
    # Connected to itself, the socket keeps the port from others, and the kernel refuses the agent.
    closed = rig.lab.own(socket.socket(type=socket.SOCK_DGRAM))
    closed.bind(("127.0.0.1", 0))
    closed.connect(closed.getsockname())
    agent, bootstrap = start(rig, provisioning(psk_security(leshan), 0),
                             f"coaps://127.0.0.1:{closed.getsockname()[1]}")
    agent.wait_log("nothing listens at that port")
    run(bootstrap, "2.04", "2.04", "2.04")
    check_session(leshan.wait_for_client())


def test_int_8_read(rig):
    entry = {0: 3, 1: 0, 2: {0: 31}, 3: 65535}
    _, bootstrap = start(rig, [*provisioning(psk_security(rig.leshan())), ("write", "/2/0", entry),
                               ("read", "/1"), ("read", "/2")])
    responses = run(bootstrap, "2.04", "2.04", "2.04", "2.05", "2.05", "2.04")
    holds(content(responses[3]), SERVER)
    assert content(responses[4]) == {"/2/0/0": 3, "/2/0/1": 0, "/2/0/2/0": 31, "/2/0/3": 65535}


def test_int_9_inconsistent(rig):
    _, bootstrap = start(rig, [("write", "/1/0/5", 86400)])
    run(bootstrap, "2.04", "4.06")


def test_int_12_pack(own):
    server = own.lab.server(link=DtlsLink(psk=own.keys))
    bootstrap = own.lab.own(suite.BootstrapServer(link=DtlsLink(psk=own.keys)))
    values = {**{f"/0/1/{key}": value for key, value in psk_security(server).items()}, **SERVER}
    bootstrap.handlers["/bspack"] = lambda request: coap.Message(
        code="2.05", payload=senml.encode(senml.SENML_CBOR, values)).add(coap.CONTENT_FORMAT,
                                                                         senml.SENML_CBOR)
    agent = own.agent(config={"bootstrap": {"uri": bootstrap.uri, "version": "1.2", **own.psk}})
    agent.start().wait_log("registered as")
    request = bootstrap.next("/bspack")
    assert (request.code, request.query) == ("GET", {"ep": ENDPOINT, "acc": "</0/0>"})
    assert not bootstrap.requests["/bs"]
    holds(server.registration.parameters, {"ep": ENDPOINT, "lt": "86400", "lwm2m": "1.2"})
    holds(server.values("/3/0"), DEVICE)
