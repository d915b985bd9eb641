"""Cases 401 to 406: DTLS and TLS."""
from harness import bootstrap as suite
from harness.pki import DER, Party, x509_account
from harness.tcp import CSM, KeyTlsLink, TlsLink
from rig import DEVICE, ENDPOINT, KEY, changed, check_session, holds


def agent_with_certificate(rig, leshan):
    keys = x509_account(rig.lab.directory, leshan.device, ca_file=leshan.root.certificate())
    return rig.agent(leshan.uri.replace("127.0.0.1", "localhost"), account=keys)


def bootstrap_over_tls(own, link, keys, security):
    bootstrap = own.lab.own(suite.BootstrapServer(link=link))
    agent = own.agent(config={"bootstrap": {"uri": bootstrap.uri, **keys}}).start()
    assert bootstrap.asked().query["ep"] == ENDPOINT
    assert link.signals[0].code == CSM
    changed(bootstrap.write("/0/1", security))
    changed(bootstrap.write("/1/0", {0: 1, 1: 86400, 6: False, 7: "T"}))
    changed(bootstrap.finish())
    agent.wait_log("registered as")


def test_int_401_dtls_psk(reader):
    assert reader.registration.scheme == "coaps"
    check_session(reader)


def test_int_402_dtls_certificate(rig):
    leshan = rig.certified_leshan("localhost")
    check_session(rig.register(agent_with_certificate(rig, leshan), leshan), "x509")


def test_int_403_wrong_server_name(rig):
    leshan = rig.certified_leshan("server.example.com")
    agent_with_certificate(rig, leshan).start().wait_log("name mismatch")
    assert not leshan.events()


def test_int_404_tls_certificate(rig, own):
    leshan = rig.certified_leshan("127.0.0.1", "coaps+tcp")
    root, device, directory = leshan.root, leshan.device, own.lab.directory
    bootstrap_over_tls(own, TlsLink(directory, Party("127.0.0.1", root), root),
                       x509_account(directory, device, ca_file=root.certificate()),
                       suite.security(leshan.uri, 1, r2=2, r3=device.certificate(DER),
                                      r4=leshan.party.certificate(DER), r5=device.private(DER)))
    client = leshan.wait_for_client()
    assert client.registration.scheme == "coaps+tcp"
    check_session(client, "x509", "T")


def test_int_406_tls_psk(own):
    server = own.lab.server(link=KeyTlsLink(psk=own.keys))
    bootstrap_over_tls(own, KeyTlsLink(psk=own.keys), own.psk,
                       suite.security(server.uri, 1, r2=0, r3=ENDPOINT.encode(), r5=KEY))
    registration = server.wait_registered()
    assert server.link.signals[0].code == CSM
    holds(registration.parameters, {"ep": ENDPOINT, "lt": "86400", "lwm2m": "1.1", "b": "T"})
    assert {path for path in registration.links if path.count("/") == 2} == {"/1/0", "/3/0"}
    holds(server.values("/3/0"), DEVICE)
