"""Observe, Notify and the attributes, with one server."""
import re
import time
from pathlib import Path

import pytest

from harness import coap, formats, sample, wait_until
from harness.gateway import Gateway
from harness.pair import NUMBER, TEXT, assert_silent

INSTANCE = f"{sample.TYPES}/0"


def put(server, path, *values):
    for value in values:
        assert server.put(path, value).code == "2.04"
        assert server.get(path, type(value)) == value


def set_attributes(server, path, query):
    assert server.write_attributes(path, query).code == "2.04"


@pytest.mark.parametrize("path", [sample.TYPES, INSTANCE, NUMBER])
@pytest.mark.parametrize("format", [formats.TLV, formats.JSON])
def test_a_change_is_notified_as_a_read_would_answer(shared, path, format):
    observation = shared.observe(path, accept=format)
    sequence = observation.first.observe
    for value in (1, 2):
        put(shared, NUMBER, value)
        notification = observation.next()
        assert (notification.type, notification.code, notification.format) == (
            coap.CON, "2.05", format)
        assert notification.payload == shared.read(path, format).payload
        assert notification.observe > sequence
        sequence = notification.observe
    cancelled = observation.cancel()
    assert (cancelled.code, cancelled.observe) == ("2.05", None)
    put(shared, NUMBER, 3)
    assert_silent(observation)


def test_neither_a_neighbour_nor_the_same_value_is_a_change(server):
    observation = server.observe(NUMBER)
    put(server, TEXT, "other")
    put(server, NUMBER, -42)
    assert_silent(observation)


@pytest.mark.parametrize("path", [sample.TYPES, INSTANCE, NUMBER])
def test_a_reset_ends_that_observation_alone(server, path):
    rejected, kept = server.observe(path, coap.RST), server.observe(NUMBER)
    put(server, NUMBER, 1)
    rejected.next()
    server.next("update")
    put(server, NUMBER, 2)
    assert [kept.next().text, kept.next().text] == ["1", "2"]
    assert_silent(rejected)
    assert len(server.requests["register"]) == 1


def test_a_register_ends_the_observations(server):
    observation = server.observe(NUMBER)
    server.forget()
    assert server.execute("/1/0/8").code == "2.04"
    server.wait_registered()
    put(server, NUMBER, 1)
    assert_silent(observation)


def test_a_large_value_is_notified_in_blocks(server):
    observation = server.observe(TEXT)
    for letter in "ab":
        assert server.put(TEXT, letter * 6000).code == "2.04"
        notification = observation.next()
        assert (notification.text, notification.blocks) == (letter * 6000, 6)


def test_instances_come_and_go(server):
    items = server.observe(sample.ITEMS, accept=formats.TLV)
    assert server.create(sample.ITEMS, {0: "new"}, 5).code == "2.01"
    assert formats.from_tlv(items.next().payload).keys() == {0, 5}
    name = server.observe(f"{sample.ITEMS}/5/0")
    assert server.delete(f"{sample.ITEMS}/5").code == "2.02"
    assert formats.from_tlv(items.next().payload).keys() == {0}
    farewell = name.next()
    assert (farewell.code, farewell.observe) == ("4.04", None)


@pytest.mark.parametrize("path, query, code", [
    ("/0/0", (), "4.01"), (f"{INSTANCE}/25", (), "4.04"), (f"{INSTANCE}/21", (), "4.05"),
    (sample.RUN, (), "4.05"), (NUMBER, "pmin=soon", "4.00")])
def test_an_observe_that_is_refused(shared, path, query, code):
    first = shared.observe(path, query=query).first
    assert (first.code, first.observe) == (code, None)


def test_attributes_merge_inherit_and_show_in_discover(server):
    set_attributes(server, sample.TYPES, "pmax=60&pmin=1")
    set_attributes(server, INSTANCE, "pmin=5")
    set_attributes(server, NUMBER, "lt=30")
    set_attributes(server, NUMBER, "gt=70.5&st=2")
    own = {"lt": "30", "gt": "70.5", "st": "2"}
    assert server.discover(NUMBER) == {NUMBER: {"pmin": "5", "pmax": "60", **own}}
    links = server.discover(sample.TYPES)
    assert [links[path] for path in (sample.TYPES, INSTANCE, NUMBER)] == [
        {"pmin": "1", "pmax": "60"}, {"pmin": "5"}, own]
    set_attributes(server, NUMBER, "gt&st")
    set_attributes(server, INSTANCE, "pmin")
    assert server.discover(NUMBER) == {NUMBER: {"pmin": "1", "pmax": "60", "lt": "30"}}


@pytest.mark.parametrize("path, query", [
    (NUMBER, "pmin=-1"), (NUMBER, "pmin=1.5"), (NUMBER, "pmax=4294967296"), (NUMBER, "pmin="),
    (NUMBER, "pmin=1&pmin=2"), (NUMBER, "pmin=1&colour=red"), (NUMBER, "st=-1"), (NUMBER, "gt=nan"),
    (NUMBER, "lt=5&gt=5"), (NUMBER, "lt=0&gt=10&st=5"), (TEXT, "gt=1"), (INSTANCE, "st=1")])
def test_bad_attributes_change_nothing(shared, path, query):
    assert shared.write_attributes(path, query).code == "4.00"
    assert shared.discover(path)[path] == {}


@pytest.mark.parametrize("query, values, notified", [
    ("gt=50", [45, 55, 60, 40], ["55", "40"]),
    ("lt=10", [15, 5, 0, 12], ["5", "12"]),
    ("st=5", [23, 26, 22, 21], ["26", "21"])])
def test_thresholds(server, query, values, notified):
    put(server, NUMBER, 20)
    set_attributes(server, NUMBER, query)
    observation = server.observe(NUMBER)
    put(server, NUMBER, *values)
    assert [observation.next().text for _ in notified] == notified
    assert_silent(observation)


def test_the_nearest_pmin_holds_a_change_back_until_it_is_lifted(lab):
    server = lab.registered(account={"default-pmin": 3600}).server
    observation, eager = server.observe(NUMBER), server.observe(NUMBER, query="pmin=0")
    put(server, NUMBER, 1)
    assert eager.next().text == "1"
    assert_silent(observation)
    set_attributes(server, INSTANCE, "pmin=3600")
    set_attributes(server, sample.TYPES, "pmin=0")
    assert_silent(observation)
    set_attributes(server, INSTANCE, "pmin")
    assert observation.next().text == "1"


@pytest.mark.parametrize("source", ["default", "attribute", "request"])
def test_pmax_repeats_a_steady_value(server, source):
    observation = server.observe(NUMBER, query="pmax=1" if source == "request" else ())
    if source == "default":
        put(server, "/1/0/3", 1)
    elif source == "attribute":
        set_attributes(server, sample.TYPES, "pmax=1")
    assert observation.next().text == "-42"
    assert ("pmax" in server.discover(NUMBER)[NUMBER]) == (source == "attribute")


def test_a_source_without_events_is_polled_for_its_observer(server):
    observation = server.observe(sample.QUICK)
    assert int(observation.next().text) == int(observation.first.text) + 1


def sleeps_through(agent, seconds):
    def switches():
        return re.findall(r"ctxt_switches:.*", Path(f"/proc/{agent.pid}/status").read_text())
    before = switches()
    time.sleep(seconds)
    return switches() == before


@pytest.mark.root
def test_a_new_address_wakes_an_agent_that_does_not_poll(lab):
    gateway = Gateway(lab)
    gateway.add_uplink("eth0", 10)
    gateway.start()
    observation = gateway.server.observe("/4/0/4", accept=formats.TLV)
    wait_until(lambda: sleeps_through(gateway.agent, 3), "the agent to rest")
    gateway.box.ip("address add 10.10.0.77/24 dev eth0")
    while b"10.10.0.77" not in formats.from_tlv(observation.next().payload)[4].values():
        pass
