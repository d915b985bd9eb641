"""Object 7, on TUN links, which carry exactly the packets that a test gives them."""
import os
import time

import pytest

from harness import wait_until
from harness.agent import config_for
from harness.service import count_sleeps, wait_asleep

pytestmark = pytest.mark.root

START, STOP, PERIOD = "/7/0/6", "/7/0/7", "/7/0/8"
HEADERS = 28  # of IPv4 and UDP


class Link:
    """Link N has 10.N.0.2/24."""

    def __init__(self, box, name, number):
        self.box, self.name, self.number = box, name, number
        self.file = box.tunnel(name)
        box.ip(f"link set {name} mtu 65000", f"address add 10.{number}.0.2/24 dev {name}")

    def make_default(self):
        self.box.ip(f"route replace default dev {self.name}")

    def carry(self, sent=0, received=0, size=1000):
        """So many packets of `size` bytes each way."""
        with self.box.new_socket() as sock:
            for _ in range(sent):
                sock.sendto(bytes(size - HEADERS), (f"10.{self.number}.0.1", 9))
                os.read(self.file.fileno(), 65536)
        for _ in range(received):
            self.file.write(b"\0\0\x08\x00\x45" + bytes(size - 1))

    def close(self):
        self.file.close()


@pytest.fixture
def box(lab):
    made = lab.network().namespace()
    made.run("sh", "-c", "echo 1 > /proc/sys/net/ipv6/conf/default/disable_ipv6")
    return made


@pytest.fixture
def link(lab, box):
    return lambda name, number: lab.own(Link(box, name, number))


def start(lab, box, **section):
    return lab.registered(["statistics"], server=lab.server(sock=box.bound_socket("127.0.0.1")),
                          prefix=box.prefix, config={"plugins": {"statistics": section}})


def counts(server):
    values = server.values("/7/0")
    return [values[f"/7/0/{resource}"] for resource in (2, 3, 5)]


def test_counts_between_start_and_stop(lab, box, link):
    uplink, other = link("wan0", 10), link("lan0", 11)
    uplink.make_default()
    server = start(lab, box).server
    uplink.carry(3, 3)
    assert counts(server) == [0, 0, 0]

    assert server.execute(START).code == "2.04"
    uplink.carry(sent=5)
    uplink.carry(received=5, size=400)
    other.carry(9, 9)
    assert counts(server) == [5, 2, 700]

    uplink.carry(sent=1, size=700)
    uplink.carry(received=3, size=700)
    assert server.execute(STOP).code == "2.04"
    uplink.carry(9, 9)
    assert counts(server) == [5, 4, 700]
    server.execute(START)
    assert counts(server) == [0, 0, 0]


@pytest.mark.parametrize("section", [{}, {"interfaces": ["ppp*"]}])
def test_nothing_is_lost_when_a_link_is_recreated_unread(lab, box, link, section):
    uplink = link("ppp0", 10)
    uplink.make_default()
    uplink.carry(50, 50)
    server = start(lab, box, **section).server
    server.execute(START)
    for _ in range(3):
        uplink.carry(2, 3)
        uplink.close()
        uplink = link("ppp0", 10)
        uplink.carry(1, 1)
        uplink.make_default()
    assert counts(server) == [9, 12, 1000]


def test_follows_the_uplink_beyond_32_bits(lab, box, link):
    first, second = link("wan0", 10), link("wan1", 11)
    first.make_default()
    server = start(lab, box).server
    server.execute(START)
    first.carry(sent=2)
    second.carry(sent=40)
    second.make_default()
    assert counts(server) == [2, 0, 1000]
    first.carry(sent=40)
    second.carry(received=67000, size=65000)
    assert counts(server)[:2] == [2, 67000 * 65]


def test_a_default_route_without_a_carrier_is_not_the_uplink(lab, box, link):
    box.ip("link add dead0 type veth peer name dead1", "link set dead0 up",
           "route add default dev dead0 metric 1")
    live = link("wan0", 10)
    box.ip("route add default dev wan0 metric 2")
    server = start(lab, box).server
    assert server.execute(START).code == "2.04"
    live.carry(sent=3, size=1024)
    assert counts(server)[0] == 3


def test_polls_only_while_observed_and_collecting(lab, box, link):
    uplink = link("wan0", 10)
    agent = start(lab, box, interfaces=["wan0"], interval=1)
    agent.server.execute(START)
    sleeps = wait_asleep(agent, 1.2)
    uplink.carry(sent=1)
    time.sleep(1.2)
    assert count_sleeps(agent) == sleeps

    observation = agent.server.observe("/7/0/2", accept=0)
    uplink.carry(sent=1, size=6000)
    wait_until(lambda: observation.next().payload == b"7", "the new count")
    agent.server.execute(STOP)
    wait_asleep(agent, 1.2)


def test_the_period_ends_a_collection_and_outlasts_a_restart(lab, box, link):
    uplink = link("wan0", 10)
    agent = start(lab, box, interfaces=["wan0"])
    server = agent.server
    assert server.put(PERIOD, -1).code == "4.00"
    assert server.put(PERIOD, 6).code == "2.04"
    agent.restart().wait_log("registered as")
    assert server.get(PERIOD, int) == 6

    def stands_still():
        before = counts(server)
        uplink.carry(sent=1)
        return counts(server) == before
    server.execute(START)
    wait_until(stands_still, "the period to end")
    assert counts(server)[0] > 0


def test_an_empty_list_of_interfaces_is_a_mistake(lab):
    config = config_for("coap://127.0.0.1", plugins={"statistics": {"interfaces": []}})
    result = lab.agent(config, plugins=["statistics"]).run("--check")
    assert result.returncode != 0 and "at least one interface" in result.stderr
