"""Objects that apps provide, and what each kind of user may do."""
import signal

import pytest

from harness import coap, formats, paused, sample
from harness.app import lamp_xml
from harness.service import SYSTEM_POLICY, run_tool, serve

NOBODY, GROUP = 65534, 4242
ANYONE = {"user": NOBODY, "group": NOBODY, "extra_groups": []}
MEMBER = {**ANYONE, "extra_groups": [GROUP]}


@pytest.fixture
def agent(lab, bus):
    return serve(lab, bus)


def provide(lab, agent, number=32000, user=None, **options):
    app = lab.app(agent.bus, **user or {})
    assert app.call("Provide", lamp_xml(number), {"handler": "/app", **options}) == f"/{number}"
    assert app.call("Push", {f"/{number}/0/0": "hall", f"/{number}/0/1": 0}) is None
    return app


def wait_listed(server, link, present=True):
    server.wait(lambda: (link in server.registration.links) == present, link)


def test_objects_come_and_go_with_their_app(lab, agent, server):
    first, second = provide(lab, agent), provide(lab, agent, 32001)
    wait_listed(server, "/32001/0")
    assert "already served by the app :" in second.call("Provide", lamp_xml(32000), {})
    assert second.call("Push", {"/32000/0/1": 1}).startswith("Unauthorized")
    assert second.call("Withdraw", sample.TYPES).startswith("Unauthorized")
    first.close()
    wait_listed(server, "/32000/0", False)
    assert second.call("Withdraw", "/32001/0/1") is None
    assert server.values("/32001") == {"/32001/0/0": "hall"}
    assert second.call("Withdraw", "/32001") is None
    wait_listed(server, "/32001/0", False)
    assert second.call("Provide", lamp_xml(32000), {}) == "/32000"


def test_every_pushed_value_is_notified(lab, agent, server):
    app = provide(lab, agent)
    observation = server.observe("/32000/0/1")
    assert app.burst([("Push", {"/32000/0/1": level}) for level in range(1, 101)]) is None
    assert [int(observation.next().payload) for _ in range(100)] == list(range(1, 101))


def test_bad_input_is_named_and_changes_nothing(lab, agent, server):
    app = provide(lab, agent)
    for path, value, error in [("1", "x", "Invalid"), ("1", 1001, "Invalid"), ("2", "x", "Invalid"),
                               ("3", 1, "Invalid"), ("9", 1, "NotFound")]:
        reply = app.call("Push", {"/32000/0/0": "other", f"/32000/1/{path}": value})
        assert reply.startswith(f"{error}: /32000/1/{path}")
    assert server.values("/32000") == {"/32000/0/0": "hall", "/32000/0/1": 0}
    assert "definition:2" in app.call("Provide", "<LWM2M>\n</Object>", {})
    assert "option 'colour'" in app.call("Provide", lamp_xml(32001), {"colour": 1})
    assert app.call("Provide", lamp_xml(32001), {"handler": "no path"}).startswith("Invalid")
    assert server.read("/32001").code == "4.04"


def test_the_app_is_asked_and_may_refuse(lab, agent, server):
    app = provide(lab, agent, creatable=True)
    assert server.put("/32000/0/0", "porch").code == "2.04"
    assert app.next("Write") == ["/32000/0", {"/32000/0/0": "porch"},
                                 {"undo": False, "removed": []}]
    assert server.put("/32000/0/0", "refuse").code == "4.00"
    assert server.get("/32000/0/0") == "porch"
    assert server.create("/32000", {0: "refuse"}).code == "4.00"
    assert server.create("/32000", {0: "shed"}, 7).code == "2.01"
    assert [app.next("Create") for _ in range(2)][1] == ["/32000/7", {"/32000/7/0": "shed"}]
    assert server.execute("/32000/7/3", "0='x'").code == "2.04"
    assert app.next("Execute") == ["/32000/7/3", "0='x'"]
    assert server.execute("/32000/7/3", "0='refuse'").code == "4.00"
    assert server.delete("/32000/7").code == "2.02"
    assert app.next("Delete") == ["/32000/7"]
    assert list(server.tlv("/32000")) == [0]


def test_a_refusal_takes_back_the_write_to_another_app(lab, agent, server):
    first, _ = provide(lab, agent), provide(lab, agent, 32001)
    reply = lab.app(agent.bus).call("Write", {"/32000/0/0": "porch", "/32001/0/0": "refuse"})
    assert reply == "Invalid: the app says no"
    assert first.next("Write")[1] == {"/32000/0/0": "porch"}
    assert first.next("Write")[1:] == [{"/32000/0/0": "hall"}, {"undo": True, "removed": []}]
    assert server.get("/32000/0/0") == "hall"


def test_a_hung_app_costs_only_its_own_requests(lab, agent, server):
    hung, _, writer = provide(lab, agent), provide(lab, agent, 32001), lab.app(agent.bus)
    with paused(hung.process):
        assert writer.burst([("Write", {"/32000/0/0": "late"}), ("List", "/32001/0/0")])
        assert server.put("/32001/0/0", "porch").code == "2.04"
        assert server.get("/32000/0/0") == "hall"
        assert not agent.grep("does not answer")
        assert writer.call("Execute", "/32000/0/3", "").startswith("Timeout")
        assert server.put("/32000/0/1", 5).code == "5.03"
    assert hung.next("Write")[1] == {"/32000/0/0": "late"}
    assert hung.next("Write")[1:] == [{"/32000/0/0": "hall"}, {"undo": True, "removed": []}]
    # This call reaches the agent after the app's late answers do.
    assert hung.call("List", "/32000/0/1")
    assert server.put("/32000/0/1", 5).code == "2.04"


def test_an_app_that_is_late_for_one_instance_takes_back_the_other_too(lab, agent):
    app, writer = provide(lab, agent), lab.app(agent.bus)
    assert app.call("Push", {"/32000/1/0": "yard"}) is None
    reply = writer.call("Write", {"/32000/0/0": "porch", "/32000/1/0": "freeze"})
    assert reply.startswith("Timeout")
    app.process.send_signal(signal.SIGCONT)
    calls = [app.next("Write")[1:] for _ in range(4)]
    assert [values for values, details in calls if details["undo"]] == [
        {"/32000/0/0": "hall"}, {"/32000/1/0": "yard"}]


def test_a_write_of_an_item_keeps_one_that_came_while_it_waited(lab, agent, server):
    app, writer = provide(lab, agent), lab.app(agent.bus)
    assert app.call("Push", {"/32000/0/2": ["a"], "/32000/1/2": ["x"]}) is None
    with paused(app.process):
        assert writer.burst([("Write", {"/32000/0/2/1": "b"}),
                             ("Write", {"/32000/0/2/2": "c", "/32000/1/2": ["y"]}),
                             ("List", "/32000/0/0")])
    assert writer.call("Write", {"/32000/0/1": 1}) is None
    assert list(server.values("/32000/0/2").values()) == ["a", "b", "c"]
    assert list(server.values("/32000/1/2").values()) == ["y"]


@pytest.mark.parametrize("ending", ["app", "bus", "agent"])
def test_an_end_in_the_middle_of_a_request(lab, agent, server, ending):
    app = provide(lab, agent, creatable=True)
    wait_listed(server, "/32000/0")
    with paused(app.process):
        server.begin(coap.request("POST", "/32000", formats.to_tlv({0: "x"}), format=formats.TLV))
        assert server.get("/32000/0/0") == "hall"
        {"app": app.close, "bus": agent.bus.stop, "agent": agent.stop}[ending]()
    if ending != "agent":
        wait_listed(server, "/32000/0", False)


@pytest.mark.root
def test_what_each_role_may_do_under_the_shipped_policy(lab):
    agent = serve(lab, lab.bus(policy=SYSTEM_POLICY))
    agent.write_system_file("/etc/group", f"lwm2m:x:{GROUP}:\n")
    member = provide(lab, agent, user=MEMBER, private=[4])
    anyone, root = lab.app(agent.bus, **ANYONE), lab.app(agent.bus)

    def allowed(*call):
        replies = [str(app.call(*call)) for app in (anyone, member, root)]
        assert not any(reply.startswith("AccessDenied") for reply in replies)
        return [not reply.startswith("Unauthorized") for reply in replies]

    for method in ("Read", "List", "Describe", "Subscribe"):
        assert allowed(method, "/32000") == [True, True, True]
        assert allowed(method, "/32000/0/4") == [False, True, True]
        assert allowed(method, "/0") == [False, False, False]
    assert member.call("Push", {"/32000/0/4": "51.5N", "/32000/0/1": 1}) is None
    assert anyone.next("Changed")[0] == {"/32000/0/1": 1}
    assert member.next("Changed")[0] == {"/32000/0/1": 1, "/32000/0/4": "51.5N"}
    assert allowed("Provide", lamp_xml(32001), {}) == [False, True, True]
    assert allowed("Push", {"/32000/0/1": 2}) == [False, True, False]
    assert allowed("Withdraw", "/32000/0/4") == [False, True, False]
    for call in [("Write", {f"{sample.TYPES}/0/1": 1}), ("Execute", sample.RUN, ""),
                 ("Create", sample.ITEMS, {"0": "x"}), ("Delete", f"{sample.ITEMS}/1")]:
        assert allowed(*call) == [False, False, True]

    # The agent's calls reach the member's handler, and nobody else's do.
    assert agent.server.put("/32000/0/0", "porch").code == "2.04"
    assert agent.server.put("/32000/0/0", "refuse").code == "4.00"
    owner = root.call("Describe", "/32000")[0]["owner"].split()[-1]
    assert "AccessDenied" in run_tool(agent.bus, "dbus-send", "--system", "--print-reply",
                                      f"--dest={owner}", "/app", "org.lwm2md.Handler1.Delete",
                                      **ANYONE).stderr
