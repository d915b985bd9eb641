"""Several servers, their rights, and what the Server object lets each of them do."""
import time

import pytest

from harness import coap, formats, sample
from harness.agent import config_for
from harness.pair import NUMBER, OPEN_ACCESS, Pair, assert_silent
from harness.service import OFFERED, wait_queue_mode_sleep

ITEM = f"{sample.ITEMS}/0"
READ, WRITE, DELETE = 1, 2, 8

# With these, CoAP's MAX_TRANSMIT_WAIT is 4.5 s.
IMPATIENT = {"network": {"ack-timeout": 1, "max-retransmit": 1}}


def with_access(lab, *entries):
    return Pair(lab, config={"access": list(entries)})


def entries_of(server):
    """{(object, instance): owner}"""
    numbers = [[formats.from_binary(entry[key], int) for key in (0, 1, 3)]
               for entry in server.tlv("/2").values()]
    return {(object, instance): owner for object, instance, owner in numbers}


def test_each_server_has_its_own_attributes_and_observations(lab):
    pair = Pair(lab)
    assert pair.first.write_attributes(NUMBER, "gt=10").code == "2.04"
    assert pair.second.discover(NUMBER) == {NUMBER: {}}
    first, second = pair.first.observe(NUMBER), pair.second.observe(NUMBER)
    pair.change([1, 11])
    assert [first.next().text, second.next().text, second.next().text] == ["11", "1", "11"]
    second.cancel()
    pair.change([2])
    assert first.next().text == "2"


def test_a_server_that_is_down_delays_no_other(lab):
    down, up = lab.server(), lab.server()
    down.always["register"] = "silent"
    # Its first attempt outlasts the test's deadline.
    lab.agent(config_for(down, up, access=OPEN_ACCESS, network={"ack-timeout": 300}),
              plugins=["sample"]).start()
    up.wait_registered()
    assert up.get(NUMBER, int) == -42
    down.next("register")


def test_an_unanswered_notification_delays_no_other_server(lab):
    pair = Pair(lab, config={"network": {"ack-timeout": 300}})
    stuck, observation = pair.first.observe(NUMBER, None), pair.second.observe(NUMBER)
    pair.change([1, 2])
    assert [stuck.next().text, observation.next().text, observation.next().text] == ["1", "1", "2"]
    pair.agent.kill()


@pytest.mark.parametrize("rights", ["none", "R", "W", "E", "D", "C", "RWEDC"])
def test_each_operation_needs_its_right(lab, rights):
    server = with_access(lab, *({"path": path, "owner": 1, "acl": {2: rights}}
                                for path in (sample.ITEMS, sample.CONTROL))).second
    for right, response, success in [
        ("R", server.read(ITEM), "2.05"),
        ("R", server.read(ITEM, formats.LINK), "2.05"),
        ("R", server.observe(f"{ITEM}/0").first, "2.05"),
        ("R", server.write_attributes(ITEM, "pmin=1"), "2.04"),
        ("W", server.put(f"{ITEM}/1", 5), "2.04"),
        ("W", server.update(ITEM, {1: 6}), "2.04"),
        ("E", server.execute(sample.RUN), "2.04"),
        ("D", server.delete(ITEM), "2.02"),
        ("C", server.create(sample.ITEMS, {0: "new"}), "2.01"),
    ]:
        assert response.code == (success if right in rights else "4.01"), right


def test_an_acl_key_with_no_value_is_not_set(lab):
    pair = with_access(lab, {"path": ITEM, "owner": 1, "acl": {"default": "R", 2: None}})
    assert pair.second.read(ITEM).code == "2.05"


@pytest.mark.parametrize("account, acl, complaint", [
    ({}, {1: "RWnone"}, "expected letters"),
    ({"object-versions": {"3": "1.0", "03": "1.1"}}, {}, "object 3 is given twice")])
def test_slips_in_rights_and_versions_are_refused(lab, account, acl, complaint):
    config = config_for("coap://127.0.0.1", account=account, access=[{"path": ITEM, "acl": acl}])
    assert complaint in lab.agent(config).run("--check").stderr


def test_own_rights_come_before_ownership_and_that_before_the_default(lab):
    pair = with_access(lab, {"path": ITEM, "owner": 1, "acl": {"default": "R"}},
                       {"path": f"{sample.TYPES}/0", "owner": 1, "acl": {1: "R", "default": "W"}})
    codes = [server.put(path, 1).code for path in (f"{ITEM}/1", NUMBER)
             for server in (pair.first, pair.second)]
    assert codes == ["2.04", "4.01", "4.01", "2.04"]
    assert pair.second.get(f"{ITEM}/1", int) == 1


def test_an_object_shows_only_the_instances_that_may_be_read(lab):
    pair = with_access(lab, {"path": sample.NODES, "acl": {2: "R"}},
                       {"path": f"{sample.NODES}/1", "owner": 1})
    assert pair.second.tlv(sample.NODES).keys() == {0, 2, 3}
    assert f"{sample.NODES}/1" not in pair.second.discover(sample.NODES)
    assert pair.first.tlv(sample.NODES).keys() == {1}
    assert (pair.first.tlv("/1").keys(), pair.second.tlv("/1").keys()) == ({0}, {1})
    assert pair.second.execute("/1/0/4").code == "4.01"
    assert pair.first.read(NUMBER).code == "4.01"


def test_a_single_server_may_do_everything(lab):
    server = lab.registered(config={"access": [{"path": ITEM, "acl": {1: "none"}}]}).server
    assert server.put(f"{ITEM}/1", 5).code == "2.04"
    assert server.create(sample.ITEMS, {0: "new"}).code == "2.01"


def test_an_entry_is_made_and_removed_with_its_instance(lab):
    pair = with_access(lab, {"path": sample.ITEMS, "acl": {2: "C"}})
    before = entries_of(pair.first)
    created = pair.second.create(sample.ITEMS, {0: "new"}).location
    assert entries_of(pair.first) == {**before, (31001, 1): 2}
    assert pair.first.read(created).code == "4.01"
    assert pair.first.update("/2/1", {2: {1: READ}}).code == "4.01"
    assert pair.second.update("/2/1", {2: {1: READ | DELETE}}).code == "2.04"
    assert pair.first.get(f"{created}/0") == "new"
    assert pair.first.delete(created).code == "2.02"
    assert entries_of(pair.first) == before


def test_losing_the_right_to_read_ends_notifications(lab):
    pair = with_access(lab, {"path": ITEM, "owner": 2, "acl": {1: "R"}}, OPEN_ACCESS[0])
    count = pair.first.observe(f"{ITEM}/1")
    items = pair.first.observe(sample.ITEMS, accept=formats.TLV)
    assert pair.second.update("/2/0", {2: {1: WRITE}}).code == "2.04"
    assert (count.next().code, items.next().payload) == ("4.01", b"")
    pair.change([5], f"{ITEM}/1")
    assert_silent(count)
    assert_silent(items)


@pytest.mark.parametrize("storing", [True, False])
def test_a_waiting_notification_is_not_sent_once_the_right_is_gone(lab, storing):
    pair = Pair(lab, {"store-notifications": storing},
                {"access": [{"path": ITEM, "owner": 2, "acl": {1: "R"}}, OPEN_ACCESS[0]]})
    blocker, count = pair.first.observe(NUMBER, None), pair.first.observe(f"{ITEM}/1")
    pair.change([1])
    pair.change([5], f"{ITEM}/1")
    assert pair.first.write_attributes(ITEM, "pmin=3600").code == "2.04"
    assert pair.second.update("/2/0", {2: {1: 0}}).code == "2.04"
    blocker.reaction = coap.ACK
    assert_silent(count)


def test_the_update_trigger(server):
    assert server.execute("/1/0/8").code == "2.04"
    assert server.next("update").payload == b""


def test_disable_answers_deregisters_and_comes_back(lab):
    server = lab.registered(account={"disable-timeout": 1}).server
    server.next("register")
    asked = time.monotonic()
    reply = server.execute("/1/0/4")
    farewell = server.next("deregister")
    assert reply.code == "2.04"
    assert server.received.index(reply) < server.received.index(farewell)
    assert server.next("register").time - asked >= 1


def test_a_disabled_server_is_not_served_until_a_restart(agent, server):
    assert server.execute("/1/0/4").code == "2.04"
    server.next("deregister")
    assert server.read(NUMBER).code == "5.03"
    agent.restart()
    server.wait_registered()


@pytest.mark.parametrize("delay", [0, 2])
def test_queue_mode_wakes_with_an_update(lab, bus, delay):
    pair = Pair(lab, {"queue-mode": True, "queue-delay": delay, "version": "1.0"}, IMPATIENT,
                system_bus=bus)
    assert pair.first.registration.parameters["b"] == "UQ"
    observation = pair.first.observe(NUMBER)
    pair.change([1])
    assert observation.next().text == "1"
    pair.agent.wait_log(OFFERED)
    wait_queue_mode_sleep(bus)
    assert pair.first.get(NUMBER, int) == 1
    assert not pair.first.requests["update"]
    changed = time.monotonic()
    pair.change([2, 3])
    update, notification = pair.first.next("update"), observation.next()
    assert changed + delay <= update.time <= notification.time
    assert [notification.text, observation.next().text] == ["2", "3"]


def test_a_server_turns_queue_mode_on(lab):
    server = lab.registered(account={"version": "1.0"}).server
    assert server.put("/1/0/7", "UQ").code == "2.04"
    assert server.next("update").query == {"b": "UQ"}
