"""Cases 701 to 910 on connectivity, location and statistics, and 1250 on APN profiles."""
import time

import pytest

from harness import wait_until
from harness.gateway import Gateway
from harness.leshan import TEXT, TLV
from harness.relay import Relay
from rig import changed, content, definition, holds, notified, observe_periodically

ETHERNET = {"/4/0/0": 41, "/4/0/1/0": 41, "/4/0/2": 0, "/4/0/4/0": "10.10.0.2",
            "/4/0/5/0": "10.10.0.1"}
FIXED = {"location": {"fixed": {"latitude": 43.5723, "longitude": 153.2176, "altitude": 140,
                                "radius": 100}}}
POSITION = {"/6/0/0": 43.5723, "/6/0/1": 153.2176, "/6/0/2": 140, "/6/0/3": 100}
START, STOP, PERIOD, SENT, RECEIVED = (f"/7/0/{resource}" for resource in (6, 7, 8, 2, 3))


@pytest.fixture
def gateway(lab):
    """Its links have no IPv6, and so carry nothing of their own accord."""
    made = Gateway(lab)
    for namespace in (made.box, made.world):
        namespace.run("sh", "-c", "echo 1 > /proc/sys/net/ipv6/conf/default/disable_ipv6")
    return made


def connect_inside(rig, gateway, plugins, models=(), **options):
    """A client in the gateway's namespace, from which a relay leads to Leshan."""
    leshan = rig.leshan(models=models)
    relay = rig.lab.own(Relay(leshan, sock=gateway.box.bound_socket("127.0.0.1")))
    return rig.register(rig.agent(relay, account=rig.psk, plugins=plugins,
                                  prefix=gateway.box.prefix, **options), leshan)


@pytest.fixture
def wired(rig, gateway):
    gateway.network.connect(gateway.box, "eth0", [], gateway.world, "to-eth0", ["10.10.0.1/24"])
    gateway.configure("eth0", 10)
    return connect_inside(rig, gateway, {"connectivity": None,
                                         "statistics": {"interfaces": ["eth0"], "interval": 1}})


def carry(gateway):
    """Takes 20 kB out over the uplink and 10 kB in, in frames of 1000 bytes."""
    with gateway.box.bound_socket("10.10.0.2") as near, \
            gateway.world.bound_socket("10.10.0.1") as far:
        for source, sink in [(near, far)] * 20 + [(far, near)] * 10:
            source.sendto(bytes(1000 - 42), sink.getsockname())
            sink.recv(1000)


@pytest.mark.root
def test_int_701_read_connectivity(wired):
    assert content(wired.read("/4/0")) == ETHERNET


@pytest.mark.root
def test_int_710_observe_connectivity(wired, gateway):
    observe_periodically(wired, {"/4/0": ETHERNET})
    gateway.box.ip("address add 10.10.0.3/24 dev eth0")
    notified(wired, "/4/0", lambda values: values == {**ETHERNET, "/4/0/4/1": "10.10.0.3"})


def test_int_801_read_the_location(rig):
    start = int(time.time())
    values = content(rig.connect(plugins=FIXED).read("/6/0"))
    assert start <= values.pop("/6/0/5") <= time.time()
    assert values == POSITION


def test_int_810_observe_the_location(rig):
    start = int(time.time())
    client = rig.connect(plugins=FIXED)
    observe_periodically(client, {"/6/0": POSITION})
    assert start <= notified(client, "/6/0").values["/6/0/5"] <= time.time()


@pytest.mark.root
def test_int_901_collect_statistics(wired, gateway):
    carry(gateway)
    changed(wired.execute(START))
    wired.read(SENT)  # an Execute takes effect after its reply
    carry(gateway)
    changed(wired.execute(STOP))
    values = content(wired.read("/7/0"))
    holds(values, {SENT: 20, RECEIVED: 10})
    assert 800 <= values["/7/0/5"] <= 1000  # ARP may add a few small frames
    carry(gateway)
    assert content(wired.read("/7/0")) == values


@pytest.mark.root
def test_int_905_write_the_collection_period(wired):
    assert content(wired.read("/7/0"))[PERIOD] == 0
    changed(wired.write(PERIOD, 600, TEXT))
    assert content(wired.read("/7/0"))[PERIOD] == 600


@pytest.mark.root
def test_int_910_observe_statistics(wired, gateway):
    changed(wired.write(PERIOD, 0, TEXT))
    observe_periodically(wired, {"/7/0": {SENT: 0, RECEIVED: 0}})
    changed(wired.execute(START))
    wired.read(SENT)
    for counts in ((20, 10), (40, 20)):
        carry(gateway)
        notified(wired, "/7/0", lambda values: (values[SENT], values[RECEIVED]) == counts)
    changed(wired.execute(STOP))
    holds(content(wired.cancel("/7/0")), {SENT: 40, RECEIVED: 20})


@pytest.mark.root
def test_int_1250_add_and_enable_an_apn(rig, lab):
    models = [definition(f"history/{number}-1_0") for number in (10, 11)]
    gateway = Gateway(lab)
    modem, manager = gateway.modem(), gateway.modem_manager()
    manager.plug(modem)
    manager.start()
    gateway.network_manager().start().connect_modem(modem, apn="first")
    client = connect_inside(rig, gateway, {"cellular": None}, models, system_bus=gateway.bus)

    def activated():
        return list(client.read("/10/0/11", TLV).values.values())

    wait_until(lambda: activated() == [(11, 0)], "the first profile")
    assert client.create("/11/1", {0: "second", 1: "second", 3: False, 4: 3, 24: 1}).code == "2.01"
    changed(client.execute("/1/0/8"))
    client.server.wait_for("update", lambda update: "/11/1" in update.links)
    assert activated() == [(11, 0)]
    changed(client.write("/11/1/3", True))
    wait_until(lambda: activated() == [(11, 1)], "the second profile")
    assert "second" in [context[1] for context in modem.contexts.values()]
