"""Describing, changing and subscribing over D-Bus, checked by what a server sees."""
import dbus
import pytest

from harness import paused, sample, wait_until
from harness.agent import config_for
from harness.service import NAME, OFFERED, PATH, call, read, run_tool, serve, wait_asleep

TYPES = f"{sample.TYPES}/0"


@pytest.fixture(scope="module")
def module_agent(module_lab):
    return serve(module_lab, module_lab.bus())


@pytest.fixture(scope="module")
def app(module_lab, module_agent):
    return module_lab.app(module_agent.bus)


def test_list_and_describe(app):
    assert app.call("List", sample.VACANT) == [sample.VACANT]
    assert sample.RUN in app.call("List", "/")
    assert not [path for path in app.call("List", "/") if path.startswith("/0")]
    assert 0 not in [entry["id"] for entry in app.call("Describe", "/")]
    types, = app.call("Describe", TYPES)
    assert types["owner"] == "the plugin sample"
    assert {"id": 23, "name": "Percentage", "type": "Integer", "operations": "RW", "units": "%",
            "range": "0..100", "multiple": False, "mandatory": False,
            "private": False} in types["resources"]


def test_write_takes_plain_python_values(app, shared):
    assert app.call("Write", {TYPES: {"0": "new"}, f"{TYPES}/2": 7, f"{TYPES}/3": 2,
                              f"{TYPES}/5": dbus.ByteArray(b"\0\1"),
                              f"{TYPES}/7": (3, 65535), f"{TYPES}/10": ["z"],
                              f"{TYPES}/11/2": 5, f"{sample.ITEMS}/0/1": 9}) is None
    values = shared.values(TYPES)
    assert [shared.get(f"{TYPES}/{id}") for id in (0, 2, 5, 7)] == ["new", "7", "AAE=", "3:65535"]
    assert values[f"{TYPES}/3"] == 2
    assert {path[len(TYPES):]: value for path, value in values.items() if path.count("/") == 4} == {
        "/10/0": "z", "/11/0": 1, "/11/2": 5, "/11/300": -300}
    assert shared.get(f"{sample.ITEMS}/0/1") == "9"


@pytest.mark.parametrize("path, value, error", [
    (f"{TYPES}/1", "5", "Invalid: /31000/0/1: expected Integer, not String"),
    (f"{TYPES}/1", 1.5, "Invalid"),
    (f"{TYPES}/2", -1, "Invalid"),
    (f"{TYPES}/7", (1, 70000), "Invalid"),
    (f"{TYPES}/10", "one", "Invalid"),
    (f"{TYPES}/23", 101, "Invalid: /31000/0/23: the value is outside the range 0..100"),
    (f"{TYPES}/20", "x", "NotAllowed"),
    (f"{TYPES}/25", 1, "NotFound"),
    (TYPES, 1, "Invalid"),
    ("/0/0/0", "coap://localhost", "Unauthorized"),
    ("/0", {"0/0": "coap://localhost"}, "Unauthorized"),
])
def test_a_bad_value_changes_nothing(app, shared, path, value, error):
    before = sample.snapshot(shared)
    assert app.call("Write", {f"{sample.ITEMS}/0/1": 77, path: value}).startswith(error)
    assert sample.snapshot(shared) == before


def test_execute_create_delete(app, shared):
    assert app.call("Execute", sample.RUN, "0='x'") is None
    assert shared.get(sample.ARGUMENTS) == "0='x'"
    assert app.call("Create", sample.ITEMS, {"0": "one", "2": ["a"]}) == f"{sample.ITEMS}/1"
    assert shared.tlv(f"{sample.ITEMS}/1") == {0: b"one", 2: {0: b"a"}}
    assert "mandatory" in app.call("Create", f"{sample.ITEMS}/5", {})
    assert app.call("Delete", f"{sample.ITEMS}/1") is None
    assert list(shared.tlv(sample.ITEMS)) == [0]


def test_accounts_are_neither_created_nor_deleted(app):
    for number, error in enumerate(["Unauthorized", "NotAllowed", "NotAllowed"]):
        assert app.call("Create", f"/{number}", {}).startswith(error)
        assert app.call("Delete", f"/{number}/0").startswith(error)


def test_stock_tools_write_and_read_properties(module_agent, shared):
    bus = module_agent.bus
    busctl = ["busctl", f"--address={bus.address}"]
    run_tool(bus, *busctl, "call", NAME, PATH, NAME, "Write", "a{sv}", "1", f"{TYPES}/1", "i", "8",
             check=True)
    assert shared.get(f"{TYPES}/1") == "8"
    assert run_tool(bus, *busctl, "get-property", NAME, PATH, NAME,
                    "Endpoint").stdout == 's "test-agent"\n'


def test_changes_go_to_subscribers_alone(lab, module_agent, shared):
    first, second = lab.app(module_agent.bus), lab.app(module_agent.bus)
    assert first.call("Subscribe", sample.ITEMS) is second.call("Subscribe", f"{TYPES}/1") is None
    shared.create(sample.ITEMS, {0: "new"}, 4)
    shared.delete(f"{sample.ITEMS}/4")
    assert first.next("Changed") == [{f"{sample.ITEMS}/4/0": "new"}, [f"{sample.ITEMS}/4"], []]
    assert first.next("Changed") == [{}, [], [f"{sample.ITEMS}/4"]]
    assert second.call("Subscribe", f"{TYPES}/0") is None
    assert second.call("Unsubscribe", f"{TYPES}/0") is None
    shared.put(f"{TYPES}/0", "unseen")
    shared.put(f"{TYPES}/1", 3)
    assert second.next("Changed") == [{f"{TYPES}/1": 3}, [], []]


def test_polling_ends_when_the_subscriber_leaves(lab, module_agent):
    watcher = lab.app(module_agent.bus)
    watcher.call("Subscribe", sample.QUICK)
    assert watcher.next("Changed")[0][sample.QUICK] < watcher.next("Changed")[0][sample.QUICK]
    watcher.close()
    wait_asleep(module_agent, 1.5)


def test_a_stuck_subscriber_is_told_what_it_missed(lab, module_agent, shared):
    watcher = lab.app(module_agent.bus)
    watcher.call("Subscribe", f"{TYPES}/0")
    with paused(watcher.process):
        for letter in "abcdefgh":
            call(module_agent.bus, "Write", "a{sv}", {f"{TYPES}/0": letter * 300_000})
        read(module_agent.bus, f"{TYPES}/1")
    watcher.next("Missed")
    assert watcher.events["Changed"].qsize() == 4


def test_properties_follow_the_server(lab, bus):
    server = lab.server()
    server.always["register"] = "4.03"
    agent = lab.agent(config_for(server), system_bus=bus).start()
    agent.wait_log(OFFERED)

    def get():
        return call(bus, "Get", "ss", NAME, "Servers", interface=dbus.PROPERTIES_IFACE)[0]

    refused = wait_until(lambda: (now := get())["state"] == "retrying" and now)
    assert "4.03" in refused["last-error"] and refused["next-attempt"] >= refused["since"]
    app = lab.app(bus)
    app.call("List", "/")
    del server.always["register"]
    while app.next("PropertiesChanged")[1]["Servers"][0]["state"] != "registered":
        pass
    assert "last-error" not in get() and get()["stored"] == 0
    wait_asleep(agent, 1.5)
