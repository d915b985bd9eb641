"""The order and retries of registrations, the bootstrap trigger, and Bootstrap-Pack."""
import time

import pytest

from harness import senml
from harness.agent import config_for
from harness.bootstrap import BootstrapServer, account, security
from harness.coap import CONTENT_FORMAT, Message
from harness.server import DEFER

ONE_TRY = {"retry-count": 1}


@pytest.fixture
def bootstrap(lab):
    return lab.own(BootstrapServer())


def start(lab, schedules, plugins=(), **sections):
    """`schedules` has the `registration:` of each server."""
    config = config_for(*schedules, account={"version": "1.2"}, **sections)
    for entry, schedule in zip(config["servers"], schedules.values()):
        entry["registration"] = schedule
    return lab.agent(config, plugins=plugins).start()


def offer_pack(bootstrap, instances):
    values = {f"{path}/{resource}": value for path, resources in instances.items()
              for resource, value in resources.items()}
    bootstrap.handlers["/bspack"] = lambda request: Message(
        code="2.05", payload=senml.encode(senml.SENML_CBOR, values)).add(CONTENT_FORMAT,
                                                                         senml.SENML_CBOR)


def test_servers_register_by_priority_and_others_at_once(lab):
    late, early, free = (lab.server() for _ in range(3))
    early.script("register", DEFER)
    start(lab, {late: {"priority": 2}, early: {"priority": 1}, free: {}})
    request = early.next("register")
    free.wait_registered()
    assert free.get("/1/2/0", int) == 3
    assert not late.received
    early.answer(request)
    late.wait_registered()
    assert late.get("/1/0/13", int) == 2


@pytest.mark.parametrize("block", [False, True])
def test_a_failure_blocks_the_next_only_if_told_to(lab, block):
    first, second = lab.server(), lab.server()
    first.always["register"] = "5.03"
    start(lab, {first: {"priority": 1, "failure-block": block}, second: {"priority": 2}})
    if block:
        for _ in range(4):
            first.next("register")
        assert not second.received
        first.always.clear()
    second.wait_registered()


def test_delay_retry_timer_and_sequences_and_then_the_usual_pauses(lab):
    server = lab.server()
    server.script("register", *["5.03"] * 5)
    begin = time.monotonic()
    agent = start(lab, {server: {"initial-delay": 1, "retry-count": 2, "retry-timer": 1,
                                 "sequence-delay": 2, "sequence-count": 2}})
    for earliest in (1, 2, 4, 5):
        server.next("register")
        assert time.monotonic() - begin >= earliest
    agent.wait_log("registered as")
    assert [server.get(f"/1/0/{resource}", int) for resource in (14, 17, 18, 19, 20)] == [
        1, 2, 1, 2, 2]


def test_bootstrap_on_registration_failure_overrules_a_working_server(lab, bootstrap):
    failing, working = lab.server(), lab.server()
    failing.always["register"] = "4.03"
    start(lab, {failing: {**ONE_TRY, "bootstrap-on-failure": True}, working: {}},
          bootstrap={"uri": bootstrap.uri, "after-failures": 0})
    bootstrap.asked()


def test_a_server_may_rule_a_bootstrap_out(lab, bootstrap):
    server = lab.server()
    server.always["register"] = "4.03"
    start(lab, {server: {**ONE_TRY, "bootstrap-on-failure": False}},
          bootstrap={"uri": bootstrap.uri, "after-failures": 1})
    for _ in range(4):
        server.next("register")
    assert not bootstrap.received


def test_the_trigger_brings_new_accounts(lab, bootstrap):
    old, new = lab.server(), lab.server()
    start(lab, {old: {}}, bootstrap={"uri": bootstrap.uri}).wait_log("registered as")
    assert old.execute("/1/0/9").code == "2.04"
    bootstrap.provision(new, instance=5)
    old.next("deregister")
    assert new.wait_registered().parameters["lwm2m"] == "1.1"
    assert abs(new.get("/1/5/12", int) - time.time()) < 60
    assert new.get("/1/5/23", bool) is False
    assert not bootstrap.requests["/bspack"]


def test_the_trigger_needs_a_bootstrap_account(lab):
    assert lab.registered((), account={"version": "1.1"}).server.execute("/1/0/9").code == "4.05"


def test_a_pack_replaces_the_accounts_and_outlasts_a_kill(lab, bootstrap):
    old, new = lab.server(), lab.server()
    offer_pack(bootstrap, {"/0/5": security(new.uri, 7), "/1/5": {**account(7), 99: 1},
                           "/31000/0": {0: "packed", 25: 1}, "/999/0": {0: 1},
                           "/31001/4": {0: "only"}})
    agent = start(lab, {old: {}}, ["sample"], bootstrap={"uri": bootstrap.uri, "version": "1.2"})
    agent.wait_log("registered as")
    assert old.execute("/1/0/9").code == "2.04"
    request = bootstrap.next("/bspack")
    assert (request.code, request.query["ep"]) == ("GET", "test-agent")
    links = new.wait_registered().links
    assert [path for path in links if path.startswith("/1/")] == ["/1/5"]
    assert new.get("/31000/0/0") == "packed"
    assert new.values("/31001") == {"/31001/4/0": "only"}
    old.next("deregister")
    agent.kill()
    agent.start().wait_log("registered as")
    assert len(new.requests["register"]) == 2
    assert (len(bootstrap.requests["/bspack"]), bootstrap.requests["/bs"]) == (1, [])


@pytest.mark.parametrize("answer", ["4.04", "4.05", "5.01", "2.05", "half an account"])
def test_without_a_usable_pack_a_bootstrap_request_follows(lab, bootstrap, answer):
    server = lab.server()
    offer_pack(bootstrap, {"/0/5": security(server.uri, 9)})
    if answer[0].isdigit():
        bootstrap.script("/bspack", answer)
    start(lab, {}, bootstrap={"uri": bootstrap.uri, "version": "1.2"})
    bootstrap.asked()
    assert "/0/5" not in bootstrap.discover("/0")
    bootstrap.give(server)
    assert bootstrap.finish().code == "2.04"
    assert server.wait_registered().parameters["lwm2m"] == "1.2"
    assert len(bootstrap.requests["/bspack"]) == 1


def test_a_pack_with_a_wrong_value_deletes_no_instance(lab, bootstrap):
    old, new = lab.server(), lab.server()
    offer_pack(bootstrap, {"/0/5": security(new.uri, 7), "/1/5": account(7),
                           "/31001/4": {0: "only"}, "/31000/0": {23: 101}})
    agent = start(lab, {old: {}}, ["sample"], bootstrap={"uri": bootstrap.uri, "version": "1.2"})
    agent.wait_log("registered as")
    assert old.execute("/1/0/9").code == "2.04"
    bootstrap.asked()
    agent.wait_log("the Bootstrap-Pack is refused")
    assert "/31001/0" in bootstrap.discover("/31001")
