"""Each fault ends with the agent registered and reachable again, with no restart."""
import pytest

from harness import coap, spare_port, wait_until
from harness.agent import config_for
from harness.bootstrap import BootstrapServer
from harness.dtls import DtlsLink
from harness.relay import Relay

KEY = bytes(range(16))
SECURITY = pytest.mark.parametrize("secure", [False, True], ids=["plain", "dtls"])

# Long enough that a test would time out before the next retry or Update came by itself.
SLOW = {"retry-min": 1, "retry-max": 3600}


def serve(lab, secure, **where):
    return lab.server(link=DtlsLink(psk={b"box": KEY}, **where)) if secure else lab.server(**where)


def start(lab, uri, network=None, prefix=(), **account):
    account = {name.replace("_", "-"): value for name, value in account.items()}
    if uri.startswith("coaps"):
        (lab.directory / "psk.hex").write_text(KEY.hex())
        account["psk"] = {"identity": "box", "key-file": str(lab.directory / "psk.hex")}
    return lab.agent(config_for(uri, account=account, network=network or {}), prefix=prefix).start()


def assert_reachable(server):
    server.wait_registered()
    assert server.get("/1/0/0", int) == 1


@pytest.fixture
def relay(lab):
    """Makes relays, which outlast the agents."""
    return lambda *args, **options: lab.own(Relay(*args, **options))


@SECURITY
def test_a_server_that_restarts(lab, secure, timed):
    server = serve(lab, secure, port=spare_port())
    start(lab, server.uri, lifetime=4)
    assert_reachable(server)
    with timed():
        server.close()
        assert_reachable(serve(lab, secure, port=server.port))


def test_a_server_that_forgets_is_noticed_by_a_notification(lab, timed):
    server = lab.server()
    start(lab, server.uri)
    server.wait_registered()
    server.observe("/1/0/1", query="pmax=1").reaction = coap.RST
    with timed():
        server.forget()
        assert_reachable(server)


def test_keepalive_notices_a_lost_secure_session(lab, timed):
    server = serve(lab, True, port=spare_port())
    start(lab, server.uri, keepalive=1)
    assert_reachable(server)
    with timed():
        server.close()
        assert_reachable(serve(lab, True, port=server.port))


@SECURITY
def test_keepalive_pings_and_sends_nothing_else(lab, secure):
    server = serve(lab, secure)
    start(lab, server.uri, keepalive=1)
    server.wait_registered()
    server.wait(lambda: sum(message.code == "EMPTY" and message.type == coap.CON
                            for message in server.received) >= 2, "two pings")
    assert len(server.requests["register"]) == 1 and not server.requests["update"]


@SECURITY
def test_nat_rebinding(lab, relay, secure, timed):
    server = serve(lab, secure)
    nat = relay(server)
    start(lab, nat.uri, lifetime=4)
    assert_reachable(server)
    with timed():
        before = server.peer
        nat.rebind()
        server.wait(lambda: server.peer != before, "the agent at its new address")
        assert_reachable(server)


def test_a_server_that_ignores_notifications_gets_a_new_register(lab):
    server = lab.server()
    start(lab, server.uri, network={"max-retransmit": 1})
    server.next("register")
    server.observe("/1/0/1", query="pmax=1").reaction = None
    server.next("update")
    server.next("register")


@SECURITY
def test_thirty_percent_loss(lab, relay, secure, timed):
    server = serve(lab, secure)
    lossy = relay(server, loss=0.3, seed=7)
    with timed():
        start(lab, lossy.uri, network={"max-retransmit": 4})
        server.wait_registered(timeout=150)
    answered = 0
    while answered < 5 or lossy.lost < 3:
        answered += server.read("/1/0/0", timeout=150).payload == b"1"
    lossy.loss = 0


class Site:
    """The agent's namespace, with two uplinks to a namespace of servers, and its own host names."""

    def __init__(self, lab):
        self.lab, network = lab, lab.network()
        self.box, self.cloud = network.namespace(), network.namespace()
        network.connect(self.box, "eth0", ["10.1.0.2/24"], self.cloud, "wire", ["10.1.0.1/24"])
        network.connect(self.box, "wwan0", ["10.2.0.2/24"], self.cloud, "radio", ["10.2.0.1/24"])
        self.cloud.ip("address add 10.9.0.1/32 dev lo", "address add 10.9.0.2/32 dev lo",
                      "address add 10.1.0.9/24 dev wire")
        self.hosts = lab.directory / "hosts"
        self.name()
        (lab.directory / "nsswitch.conf").write_text("hosts: files\n")
        (lab.directory / "host.conf").write_text("multi on\n")
        for file in ("hosts", "nsswitch.conf", "host.conf"):
            self.box.run("mount", "--bind", lab.directory / file, f"/etc/{file}")

    def name(self, *addresses):
        self.hosts.write_text("".join(f"{address} dm.test\n" for address in addresses))

    def server(self, secure=False, host="10.9.0.1"):
        return serve(self.lab, secure, sock=self.cloud.bound_socket(host, 5683))

    def start(self, uri, **options):
        return start(self.lab, uri, prefix=self.box.prefix, **options)


@pytest.fixture
def site(lab):
    made = Site(lab)
    made.box.ip("route add default via 10.1.0.1")
    return made


@pytest.mark.root
@SECURITY
def test_a_new_uplink_is_noticed_at_once(site, secure, timed):
    server = site.server(secure)
    site.start(server.uri, network=SLOW)
    assert server.next("register").peer[0] == "10.1.0.2"
    with timed():
        site.box.ip("route replace default via 10.2.0.1")
        assert server.next("register").peer[0] == "10.2.0.2"
    assert_reachable(server)


@pytest.mark.root
def test_a_new_local_address_is_noticed_at_once(site, timed):
    server = site.server()
    site.start(server.uri, network=SLOW)
    server.next("register")
    with timed():
        site.box.ip("address flush dev eth0", "address add 10.1.0.3/24 dev eth0",
                    "route add default via 10.1.0.1")
        assert server.next("register").peer[0] == "10.1.0.3"
    assert_reachable(server)


@pytest.mark.root
def test_a_new_gateway_brings_an_update_and_another_route_nothing(site, timed):
    server = site.server()
    agent = site.start(server.uri, network=SLOW)
    server.next("register")
    site.box.ip("route add 10.77.0.0/16 via 10.2.0.1")
    assert_reachable(server)
    with timed():
        site.box.ip("route replace default via 10.1.0.9")
        server.next("update")
    assert_reachable(server)
    agent.wait_log("route to the server")
    assert len(server.requests["register"]) == len(agent.grep("route to the server")) == 1


@pytest.mark.root
@pytest.mark.parametrize("host", ["10.9.0.1", "dm.test"])
def test_no_network_at_boot(site, host, timed):
    server = site.server()
    site.box.ip("route delete default")
    agent = site.start(f"coap://{host}", network={"retry-min": 0.01, "retry-max": 3600})
    agent.wait_log("no route to the server" if host != "dm.test" else "cannot resolve dm.test")
    with timed():
        site.name("10.9.0.1")
        site.box.ip("route add default via 10.1.0.1")
        assert_reachable(server)
    # An attempt between the name's coming and the route's has a second cause.
    causes = agent.grep("trying again")
    assert len(causes) == len(set(causes))


@pytest.mark.root
def test_a_changed_dns_answer(site, timed):
    old, new = site.server(), site.server(host="10.9.0.2")
    site.name("10.9.0.1")
    site.start("coap://dm.test", lifetime=4)
    assert_reachable(old)
    with timed():
        site.name("10.9.0.2")
        old.offline = True
        assert_reachable(new)


@pytest.mark.root
@SECURITY
@pytest.mark.parametrize("silent", [False, True], ids=["refusing", "silent"])
def test_one_dead_address_among_several(site, secure, silent, timed):
    server = site.server(secure, host="10.9.0.2")
    site.name("fd00::1", "10.9.0.1", "10.9.0.2")
    with site.cloud.bound_socket("10.9.0.1", 5683 if silent else 9) as dead, timed():
        agent = site.start(f"{server.link.scheme}://dm.test:5683", network=SLOW)
        assert_reachable(server)
        if silent:
            dead.setblocking(False)
            assert dead.recv(2048), "the dead address was to be tried first"
    assert not agent.grep("trying again")


@pytest.mark.root
@SECURITY
def test_the_address_in_use_dies_and_another_lives(site, secure):
    first, second = site.server(secure), site.server(secure, host="10.9.0.2")
    site.name("10.9.0.1", "10.9.0.2")
    site.start(f"{first.link.scheme}://dm.test:5683", keepalive=1)
    assert_reachable(first)
    first.close()
    assert_reachable(second)


@pytest.mark.root
def test_listening_for_a_bootstrap_waits_for_a_route_and_tries_each_address(lab, site):
    bootstrap = lab.own(BootstrapServer(link=DtlsLink(
        psk={b"box": KEY}, sock=site.cloud.bound_socket("10.9.0.2", 5683))))
    site.name("10.9.0.1", "10.9.0.2")
    site.box.ip("route delete default")
    (lab.directory / "psk.hex").write_text(KEY.hex())
    config = config_for(network=SLOW, bootstrap={
        "uri": "coaps://dm.test:5683", "hold-off": 3600,
        "psk": {"identity": "box", "key-file": str(lab.directory / "psk.hex")}})
    lab.agent(config, prefix=site.box.prefix).start().wait_log("no route to the server")
    site.box.ip("route add default via 10.1.0.1")
    wait_until(lambda: bootstrap.link.handshakes, "a session with the second address")
