"""Bootstrap against the suite's own bootstrap server."""
import pytest

from harness import coap, formats, sample, spare_port
from harness.agent import config_for
from harness.bootstrap import BootstrapServer, account, security


@pytest.fixture
def bootstrap(lab):
    return lab.own(BootstrapServer())


def start(lab, bootstrap, *servers, plugins=(), **keys):
    keys = {name.replace("_", "-"): value for name, value in keys.items()}
    config = config_for(*servers, bootstrap={"uri": bootstrap.uri, **keys})
    return lab.agent(config, plugins=plugins).start()


def test_new_accounts_are_used_and_outlast_a_kill(lab, bootstrap):
    server = lab.server()
    agent = start(lab, bootstrap)
    bootstrap.provision(server)
    assert bootstrap.requests["/bs"][0].query["ep"] == "test-agent"
    assert server.next("register").query["lt"] == "300"
    assert server.get("/1/1/0", int) == 7

    agent.kill()
    agent.start()
    server.next("register")
    assert len(bootstrap.requests["/bs"]) == 1


def test_a_kill_before_finish_leaves_the_old_accounts(lab, bootstrap):
    server = lab.server()
    agent = start(lab, bootstrap)
    bootstrap.asked()
    bootstrap.give(server)
    agent.kill()
    agent.start()
    bootstrap.asked()
    assert list(bootstrap.discover("/0")) == ["/", "/0", "/0/0"]
    assert not server.requests["register"]


def test_a_server_in_the_file_needs_no_bootstrap(lab, bootstrap):
    server = lab.server()
    start(lab, bootstrap, server)
    server.wait_registered()
    assert server.get("/1/0/0", int) == 1
    assert not bootstrap.received


def test_delete_spares_the_bootstrap_account_and_hardware(lab, bootstrap):
    start(lab, bootstrap, plugins=["device"])
    bootstrap.asked()
    bootstrap.give(lab.server())
    links = bootstrap.discover("/")
    assert links["/0/1"]["ssid"] == links["/1/1"]["ssid"] == "7"
    assert "lwm2m" in links["/"] and "ssid" not in links["/0/0"]

    for path in ("/0/0", "/3/0", "/1/1/1"):
        assert bootstrap.delete(path).code == "4.00"
    assert bootstrap.delete("/1/55").code == "2.02"
    assert bootstrap.delete("/").code == "2.02"
    assert {path for path in bootstrap.discover("/") if path.count("/") == 2} == {"/0/0", "/3/0"}


def test_read_shows_accounts_but_no_keys(lab, bootstrap):
    start(lab, bootstrap, plugins=["device"])
    bootstrap.asked()
    bootstrap.give(lab.server())
    assert bootstrap.values("/1")["/1/1/1"] == 300
    assert bootstrap.read("/2", formats.TLV).code == "2.05"
    for path in ("/", "/0", "/0/1", "/0/1/5", "/3/0"):
        assert bootstrap.read(path, formats.TLV).code == "4.00"


def test_writes_of_objects_resources_and_unknown_resources(lab, bootstrap):
    first, second = lab.server(), lab.server()
    start(lab, bootstrap, plugins=["sample"])
    bootstrap.asked()
    writes = {
        "/0": {4: security(first.uri, 1, r6=3, r9=""), 5: security(second.uri, 2)},
        "/1": {0: {**account(1), 99: 1}, 1: account(2)},
        "/2": {0: {0: int(sample.TYPES.split("/")[1]), 1: 0, 2: {2: 1}, 3: 65535}},
    }
    for path, instances in writes.items():
        assert bootstrap.write(path, formats.to_tlv_instances(instances)).code == "2.04"
    assert bootstrap.put("/1/1/1", 77).code == "2.04"
    assert bootstrap.put("/1/1/99", 1).code == "2.04"
    assert bootstrap.write("/999/0", {0: 1}).code == "4.04"
    assert bootstrap.finish().code == "2.04"

    first.wait_registered()
    assert second.wait_registered().parameters["lt"] == "77"
    assert second.read(sample.TYPES + "/0").code == "2.05"
    assert first.read(sample.TYPES + "/0").code == "4.01"


@pytest.mark.parametrize("writes, cause", [
    ({}, "no management account"),
    ({"/0/1": security("coap://127.0.0.1:9", 7)}, "no Server instance"),
    ({"/0/1": security("http://127.0.0.1:9", 7), "/1/0": account(7)}, "scheme"),
    ({"/0/1": security("coap://127.0.0.1:9", 7), "/1/0": {0: 7}}, "lacks resource 1"),
    ({"/0/1": security("coap://127.0.0.1:9", 7), "/1/0": account(7), "/1/1": account(8)},
     "/1/1 has no Security instance"),
    ({"/0/1": security("coap://127.0.0.1:9", 7), "/1/0": account(7),
      "/0/2": security("coap://127.0.0.1:9", 0, r1=True)}, "second account for a bootstrap"),
    ({"/0/0": {0: "nonsense"}, "/0/1": security("coap://127.0.0.1:9", 7), "/1/0": account(7)},
     "/0/0"),
])
def test_finish_refuses_inconsistent_accounts_and_takes_them_back(lab, bootstrap, writes, cause):
    agent = start(lab, bootstrap)
    bootstrap.asked()
    for path, resources in writes.items():
        assert bootstrap.write(path, resources).code == "2.04"
    response = bootstrap.finish()
    assert response.code == "4.06" and cause in response.payload.decode()
    agent.wait_log("the new accounts are refused")

    bootstrap.asked()
    assert {path for path in bootstrap.discover("/") if path.count("/") == 2} == {"/0/0"}


def test_a_repeated_finish_changes_nothing(lab, bootstrap):
    server = lab.server()
    start(lab, bootstrap)
    bootstrap.asked()
    bootstrap.give(server)
    finish = bootstrap.stamp(coap.request("POST", "/bs"))
    assert bootstrap.exchange(finish).code == "2.04"
    server.wait_registered()
    assert bootstrap.exchange(finish).code == bootstrap.finish().code == "2.04"
    assert server.get("/1/1/0", int) == 7
    assert len(server.requests["register"]) == 1


def test_a_refused_request_is_repeated_and_logged_once(lab, bootstrap):
    bootstrap.script("/bs", "4.00", "4.00", "4.00")
    agent = start(lab, bootstrap)
    for _ in range(3):
        bootstrap.asked()
    server = lab.server()
    bootstrap.provision(server)
    server.wait_registered()
    agent.wait_log("registered as")
    assert len(agent.grep("Bootstrap-Request refused with 4.00")) == 1


def test_a_server_that_never_finishes_is_asked_again(lab, bootstrap):
    config = config_for(bootstrap={"uri": bootstrap.uri}, network={"max-retransmit": 1})
    agent = lab.agent(config).start()
    bootstrap.asked()
    bootstrap.give(lab.server())
    bootstrap.next("/bs", timeout=30)
    agent.wait_log("fell silent")
    assert "/0/1" not in bootstrap.discover("/0")


def test_accounts_that_never_register_lead_to_another_bootstrap(lab, bootstrap):
    refusing, good = lab.server(), lab.server()
    refusing.always["register"] = "4.03"
    start(lab, bootstrap, after_failures=3)
    bootstrap.provision(refusing)
    bootstrap.provision(good)
    good.wait_registered()
    assert len(refusing.requests["register"]) >= 3


def test_old_accounts_keep_trying_while_the_bootstrap_server_refuses(lab, bootstrap):
    server = lab.server()
    server.always["register"] = bootstrap.always["/bs"] = "5.03"
    start(lab, bootstrap, server, after_failures=2)
    bootstrap.asked()
    del server.always["register"]
    server.wait_registered()


def test_the_server_may_begin_during_the_hold_off(lab, bootstrap):
    server, port = lab.server(), spare_port()
    agent = start(lab, bootstrap, hold_off=3600, local_port=port)
    agent.wait_log("waiting for it to begin")
    bootstrap.peer = ("127.0.0.1", port)
    bootstrap.give(server)
    assert bootstrap.finish().code == "2.04"
    server.wait_registered()
    assert not bootstrap.requests["/bs"]


def test_the_agent_asks_after_the_hold_off(lab, bootstrap):
    agent = start(lab, bootstrap, hold_off=1)
    bootstrap.asked()
    agent.wait_log("waiting for it to begin")


def test_a_server_initiated_bootstrap_moves_a_registered_agent(lab, bootstrap):
    old, new, port = lab.server(), lab.server(), spare_port()
    start(lab, bootstrap, old, server_initiated=True, local_port=port)
    old.wait_registered()
    bootstrap.peer = ("127.0.0.1", port)
    assert "/1/0" in bootstrap.discover("/")
    assert old.get("/1/0/0", int) == 1

    assert bootstrap.delete("/").code == "2.02"
    old.next("deregister")
    bootstrap.give(new, instance=5)
    assert bootstrap.finish().code == "2.04"
    assert "/1/5" in new.wait_registered().links


@pytest.mark.parametrize("goes_on", [False, True])
def test_a_bootstrap_that_a_reload_took_back_cannot_finish(lab, bootstrap, goes_on):
    old, new, port = lab.server(), lab.server(), spare_port()
    agent = start(lab, bootstrap, old, server_initiated=True, local_port=port)
    agent.wait_log("registered as")
    bootstrap.peer = ("127.0.0.1", port)
    bootstrap.give(new, instance=5)
    agent.reload()
    agent.wait_log("registered as", 2)
    if goes_on:
        assert bootstrap.put("/1/0/1", 77).code == "2.04"
    response = bootstrap.finish()
    assert response.code == "4.06" and b"interrupted" in response.payload
    assert not new.requests["register"]

    bootstrap.give(new, instance=5)
    assert bootstrap.finish().code == "2.04"
    new.wait_registered()


def test_editing_the_hold_off_keeps_the_bootstrap_server_s_own_change(lab, bootstrap):
    server, successor = lab.server(), lab.own(BootstrapServer())
    agent = start(lab, bootstrap)
    bootstrap.asked()
    assert bootstrap.put("/0/0/0", successor.uri).code == "2.04"
    bootstrap.give(server)
    assert bootstrap.finish().code == "2.04"
    agent.wait_log("registered as")
    agent.configure(config_for(bootstrap={"uri": bootstrap.uri, "hold-off": 1}))
    agent.restart().wait_log("registered as")
    assert server.execute("/1/1/9").code == "2.04"
    successor.asked()


def test_the_bootstrap_account_times_out_once_the_new_one_works(lab, bootstrap):
    server = lab.server()
    agent = start(lab, bootstrap)
    bootstrap.asked()
    assert bootstrap.put("/0/0/12", 1).code == "2.04"
    bootstrap.give(server)
    assert bootstrap.finish().code == "2.04"
    agent.wait_log("its account has timed out")
    assert server.get("/1/1/0", int) == 7


def test_the_bootstrap_account_still_times_out_after_a_bootstrap_that_failed(lab, bootstrap):
    server = lab.server()
    agent = start(lab, bootstrap, server_initiated=True)
    bootstrap.asked()
    assert bootstrap.put("/0/0/12", 8).code == "2.04"
    bootstrap.give(server)
    assert bootstrap.finish().code == "2.04"
    agent.wait_log("registered as")
    assert bootstrap.delete("/").code == "2.02"
    assert bootstrap.finish().code == "4.06"
    agent.wait_log("its account has timed out")


def test_factory_reset_returns_to_the_file(lab, bootstrap):
    server = lab.server()
    agent = start(lab, bootstrap, plugins=["device"])
    bootstrap.provision(server)
    server.wait_registered()
    assert server.write_attributes("/3/0", "pmax=50").code == "2.04"
    assert server.execute("/3/0/5").code == "2.04"
    server.next("deregister")

    bootstrap.provision(server)
    server.wait_registered()
    assert "pmax" not in server.discover("/3/0")["/3/0"]
    agent.wait_log("Factory reset")


def test_a_factory_reset_that_is_cut_short_ends_at_the_next_start(lab):
    agent = lab.registered(["device"], account={"lifetime": 500})
    server = agent.server
    assert server.put("/1/0/1", 60).code == "2.04"
    assert server.execute("/3/0/5").code == "2.04"
    agent.kill()
    server.forget()
    agent.start()
    server.wait(lambda: server.registration and server.registration.parameters["lt"] == "500")
