"""Object 4 on a host with neither ModemManager nor NetworkManager."""
import pytest

from harness import paused, wait_until
from harness.gateway import SERVER_IPV4, SERVER_IPV6, Gateway

BEARER, AVAILABLE, SIGNAL, ADDRESSES, ROUTERS = 0, 1, 2, 4, 5
LTE, WLAN, ETHERNET = 6, 21, 41


@pytest.fixture
def gateway(lab):
    made = Gateway(lab, version="1.2")
    # No random link-local addresses, so that a test knows them all.
    made.box.run("sh", "-c", "echo 1 > /proc/sys/net/ipv6/conf/default/addr_gen_mode")
    return made


def declare(gateway, link, device_type):
    gateway.agent.write_system_file(f"/sys/class/net/{link}/uevent",
                                    f"DEVTYPE={device_type}\nINTERFACE={link}\n")


@pytest.mark.root
def test_ethernet_has_both_families_and_nothing_cellular(gateway):
    gateway.add_uplink("eth0", 10)
    gateway.box.ip("address add fe80::2/64 dev eth0", "address add fd10::2/64 dev eth0",
                   "address add 10.10.0.3/24 dev eth0", "route add default via fe80::1 dev eth0")
    gateway.start(system_bus=None)
    assert gateway.read("/4/0") == {
        BEARER: ETHERNET, AVAILABLE: [ETHERNET], SIGNAL: 0,
        ADDRESSES: ["10.10.0.2", "10.10.0.3", "fd10::2", "fe80::2"],
        ROUTERS: ["10.10.0.1", "fe80::1"]}
    assert gateway.server.registration.links["/4"] == {"ver": "1.3"}
    assert gateway.server.read("/4/0/8").code == "4.04"


@pytest.mark.root
def test_follows_a_link_from_its_birth_to_its_removal(gateway):
    offline = {BEARER: b"\x29", AVAILABLE: {}, SIGNAL: b"\0", ADDRESSES: {}}
    gateway.start()
    assert gateway.server.tlv("/4/0") == offline

    gateway.add_link("eth0", 10)
    gateway.box.ip("address add 10.10.0.2/24 dev eth0")
    gateway.expect("/4/0", {AVAILABLE: [ETHERNET], ADDRESSES: ["10.10.0.2"], ROUTERS: None})
    gateway.box.ip("route add default via 10.10.0.1", "address add 10.7.0.2 peer 10.7.0.1 dev eth0")
    gateway.expect("/4/0", {ADDRESSES: ["10.10.0.2", "10.7.0.2"], ROUTERS: ["10.10.0.1"]})
    gateway.box.ip("link delete eth0")
    wait_until(lambda: gateway.server.tlv("/4/0") == offline, "the link to go")


@pytest.mark.root
def test_the_best_default_route_with_a_carrier_counts_for_a_local_server(gateway):
    gateway.add_uplink("eth0", 10)
    gateway.start()
    declare(gateway, "wlan0", "wlan")
    gateway.add_uplink("wlan0", 20, metric=600)
    gateway.expect("/4/0", {BEARER: ETHERNET, AVAILABLE: [WLAN, ETHERNET]})

    gateway.world.ip("link set to-eth0 down")
    gateway.expect("/4/0", {BEARER: WLAN, AVAILABLE: [WLAN], SIGNAL: 0, ADDRESSES: ["10.20.0.2"]})
    gateway.world.ip("link set to-eth0 up")
    gateway.expect("/4/0", {BEARER: ETHERNET, SIGNAL: 0, ADDRESSES: ["10.10.0.2"]})


@pytest.mark.root
@pytest.mark.parametrize("host, router, family", [(SERVER_IPV4, "10.64.0.1", "-4"),
                                                  (SERVER_IPV6, "fd64::1", "-6")])
def test_the_route_to_the_server_beats_the_default_route(gateway, host, router, family):
    gateway.add_uplink("eth0", 10)
    gateway.add_link("wwan0", 64)
    gateway.box.ip("address add fd10::2/64 dev eth0", "route add default via fd10::1",
                   "address add 10.64.0.2/24 dev wwan0", "address add fd64::2/64 dev wwan0",
                   "address add fe80::2/64 dev wwan0")
    gateway.start(host=host)
    declare(gateway, "wwan0", "wwan")
    gateway.expect("/4/0", {BEARER: ETHERNET})
    cellular = {BEARER: LTE, ADDRESSES: ["10.64.0.2", "fd64::2", "fe80::2"], ROUTERS: [router]}

    gateway.box.ip(f"route add {host} via {router}")
    gateway.expect("/4/0", cellular)
    gateway.box.ip(f"route delete {host}", f"route add {host} via {router} table 7")
    gateway.expect("/4/0", {BEARER: ETHERNET})
    gateway.box.run("ip", family, "rule", "add", "to", host, "table", 7)
    gateway.expect("/4/0", cellular)


@pytest.mark.root
def test_a_route_with_several_next_hops_gives_its_first(gateway):
    gateway.add_link("eth0", 10)
    gateway.box.ip("address add 10.10.0.2/24 dev eth0",
                   "route add 0.0.0.0/0 nexthop via inet6 fe80::1 dev eth0"
                   " nexthop via inet 10.10.0.1")
    gateway.start()
    gateway.expect("/4/0", {ADDRESSES: ["10.10.0.2"], ROUTERS: ["fe80::1"]})


@pytest.mark.root
@pytest.mark.parametrize("stacking", [
    ["link add top type bridge", "link set wlan0 master top"],
    ["link add top link wlan0 type macvlan"],
], ids=["bridge", "macvlan"])
def test_a_stacked_link_has_the_bearer_of_what_lies_below(gateway, stacking):
    gateway.start()
    declare(gateway, "wlan0", "wlan")
    gateway.add_link("wlan0", 20)
    gateway.box.ip(*stacking, "link set top up")
    gateway.configure("top", 20)
    gateway.expect("/4/0", {BEARER: WLAN, AVAILABLE: [WLAN], ADDRESSES: ["10.20.0.2"]})


@pytest.mark.root
def test_a_tunnel_has_its_own_addresses_and_the_bearer_below(gateway):
    gateway.start()
    declare(gateway, "wlan0", "wlan")
    gateway.add_uplink("wlan0", 20)
    with gateway.box.tunnel("tun0"):
        gateway.configure("tun0", 30, metric=1)
        gateway.expect("/4/0", {BEARER: WLAN, ADDRESSES: ["10.30.0.2"], ROUTERS: ["10.30.0.1"]})
    gateway.expect("/4/0", {BEARER: WLAN, ADDRESSES: ["10.20.0.2"]})


@pytest.mark.root
def test_catches_up_after_the_kernel_has_dropped_events(gateway):
    gateway.add_uplink("eth0", 10)
    gateway.start()
    with paused(gateway.agent.process):
        gateway.box.ip(*(f"route add 10.200.{n // 250}.{n % 250} dev eth0" for n in range(5000)),
                       "address add 10.10.0.9/24 dev eth0")
    gateway.expect("/4/0", {ADDRESSES: ["10.10.0.2", "10.10.0.9"]})
    gateway.box.ip("address delete 10.10.0.9/24 dev eth0")
    gateway.expect("/4/0", {ADDRESSES: ["10.10.0.2"]})


@pytest.mark.parametrize("section, message", [
    ({"signal-intervall": 5}, "did you mean 'signal-interval'"),
    ({"signal-interval": 0}, "86400"),
])
def test_a_configuration_mistake_is_named(lab, section, message):
    agent = lab.agent({"plugins": {"connectivity": section}}, plugins=["connectivity"])
    result = agent.run("--check")
    assert result.returncode != 0
    assert message in result.stderr
