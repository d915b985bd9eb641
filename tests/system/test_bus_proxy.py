"""Proxies, through a plugin that logs what they see of a mock service."""
import dbus
import dbus.lowlevel
import pytest

from harness import wait_until
from harness.service import ERROR, OFFERED, call, count_sleeps, read, wait_asleep

PEER, PATH, INTERFACE = "org.example.Peer", "/org/example/Thing", "org.example.Thing"
MANAGER = "org.freedesktop.DBus.ObjectManager"


class Probe:
    """Takes the plugin's log lines of each kind in order, so that an extra one fails a test."""

    def __init__(self, agent, bus):
        self.agent, self.bus, self.seen, self.peer = agent, bus, {}, None

    def next(self, kind):
        self.seen[kind] = self.seen.get(kind, 0) + 1
        return self.agent.wait_log(f"probe {kind}: ", self.seen[kind]).split(f"{kind}: ", 1)[1]

    def rest(self, kind):
        return self.agent.grep(f"probe {kind}: ")[self.seen.get(kind, 0):]

    def start_peer(self, level):
        """The peer takes its name only when it has its property."""
        self.peer = self.bus.mock("org.example.Starting", PATH, INTERFACE)
        self.peer.control.AddProperty(INTERFACE, "Level", dbus.Int32(level))
        self.add_method("TakeName", "", "", f"self.connection.request_name('{PEER}')")
        self.peer.object(interface=INTERFACE).TakeName()

    def add_method(self, name, takes, returns, code):
        self.peer.control.AddMethod(INTERFACE, name, takes, returns, code)

    def emit(self, name, signature, *arguments, interface=INTERFACE, path=PATH):
        self.peer.control.EmitSignalDetailed(
            interface, name, signature, dbus.Array(arguments, "v"), {"path": path})

    def announce(self, values, invalidated=(), interface=INTERFACE, path=PATH):
        self.emit("PropertiesChanged", "sa{sv}as", interface, dbus.Dictionary(values, "sv"),
                  dbus.Array(invalidated, "s"), interface=dbus.PROPERTIES_IFACE, path=path)

    def call(self, method, arguments, reply_type=""):
        self.emit("DoCall", "svs", method, arguments, reply_type)
        return self.next("reply")


@pytest.fixture
def alone(lab, bus):
    agent = lab.agent(plugins=["bus-probe"], system_bus=bus).start()
    agent.wait_log(OFFERED)
    return Probe(agent, bus)


@pytest.fixture
def probe(alone):
    alone.start_peer(1)
    assert (alone.next("plain"), alone.next("cached")) == ("ready", "level 1")
    return alone


def test_service_that_was_there_first(probe):
    probe.agent.restart()
    probe.agent.wait_log("probe cached: level 1")
    assert probe.agent.grep("probe malformed: refused")


def test_service_vanishes_and_returns(probe):
    probe.peer.stop()
    assert (probe.next("plain"), probe.next("cached")) == ("gone", "gone")
    probe.start_peer(2)
    assert (probe.next("plain"), probe.next("cached")) == ("ready", "level 2")
    assert len(probe.agent.grep("probe one-shot: freed")) == 1


def test_name_passes_straight_to_another_owner(probe):
    probe.bus.connection.request_name(PEER)
    probe.peer.stop()
    assert [probe.next("plain"), probe.next("plain")] == ["gone", "ready"]
    assert probe.next("cached") == "gone"


def test_bus_restart(probe):
    probe.bus.restart()
    assert (probe.next("plain"), probe.next("cached")) == ("gone", "gone")
    probe.start_peer(2)
    assert probe.next("cached") == "level 2"
    probe.announce({"Level": 3})
    assert probe.next("cached") == "level 3"


def test_property_changes(probe):
    probe.announce({"Level": 1})
    probe.announce({"Level": 5})
    assert probe.next("cached") == "level 5"
    probe.announce({"Level": "high"})
    assert probe.next("cached") == "no level"
    probe.emit("PropertiesChanged", "s", INTERFACE, interface=dbus.PROPERTIES_IFACE)
    probe.announce({}, invalidated=["Level"])
    assert probe.next("cached") == "level 1"


def test_object_comes_and_goes(alone):
    peer = alone.bus.mock(PEER, "/", "org.example.Root", object_manager=True)
    assert alone.next("plain") == "ready"
    for level in (4, 5):
        properties = dbus.Dictionary({"Level": level}, "sv")
        peer.control.EmitSignal(MANAGER, "InterfacesAdded", "oa{sa{sv}}",
                                [dbus.ObjectPath(PATH), {INTERFACE: properties}])
        assert alone.next("cached") == f"level {level}"
        for interface in ("org.example.Other", INTERFACE):
            peer.control.EmitSignal(MANAGER, "InterfacesRemoved", "oas",
                                    [dbus.ObjectPath(PATH), [interface]])
        assert alone.next("cached") == "gone"


def test_busy_service_is_asked_again(probe):
    probe.add_method("BeBusyOnce", "", "", """
def lookup(properties, interface):
    if properties.busy:
        properties.busy = False
        raise dbus.DBusException("busy", name="org.freedesktop.DBus.Error.NoReply")
    return {"Level": 8}
self.props = type("Properties", (dict,), {"busy": True, "__getitem__": lookup})(self.props)
""")
    probe.peer.object(interface=INTERFACE).BeBusyOnce()
    probe.announce({}, invalidated=["Level"])
    assert probe.next("cached") == "level 8"


def test_calls_and_sets(probe):
    probe.add_method("Echo", "sa{su}", "a{su}s", "ret = (args[1], args[0])")
    probe.add_method("Fail", "i", "", "raise dbus.DBusException('no', name='org.example.Refused')")
    arguments = dbus.Struct(("text", {"n": dbus.UInt32(7)}), signature="sa{su}")
    assert probe.call("Echo", arguments, "(a{su}s)") == "({'n': uint32 7}, 'text')"
    assert "the reply is '(a{su}s)', not '(i)'" in probe.call("Echo", arguments, "(i)")
    assert probe.call("Fail", dbus.Struct((1,))) == "org.example.Refused: no"
    assert probe.call("no name", arguments) == "'no name' is no method name"
    assert probe.call("Echo", 1) == "arguments are a tuple, not 'i'"
    probe.emit("DoSet", "sv", "Level", dbus.Int32(9))
    assert (probe.next("reply"), probe.next("cached")) == ("()", "level 9")


def test_freeing_drops_calls_in_flight(probe):
    probe.add_method("Measure", "", "i", "ret = 42")
    probe.emit("DoCallAndFree", "")
    wait_until(lambda: probe.peer.calls("Measure"))
    assert read(probe.bus, "/31900/1/14") == {"/31900/1/14": 42}
    probe.agent.stop()
    assert probe.rest("reply") == []


def test_service_that_dies_during_a_call(probe):
    probe.add_method("Measure", "", "i", "import os; os._exit(0)")
    with pytest.raises(dbus.DBusException) as caught:
        read(probe.bus, "/31900/1/14")
    assert caught.value.get_dbus_name() == ERROR + "Timeout"


@pytest.mark.parametrize("ending", ["bus", "agent"])
def test_read_that_waits_for_a_hung_service(alone, ending):
    bus = alone.bus
    bus.connection.request_name(PEER)  # and never answers
    slow = dbus.lowlevel.MethodCallMessage("org.lwm2md.Agent1", "/org/lwm2md/Agent1", None, "Read")
    slow.append("/31900/1/14")
    bus.connection.send_message(slow)
    assert read(bus, "/31900/0/4") == {"/31900/0/4": True}
    if ending == "bus":
        bus.restart()
        alone.agent.wait_log(OFFERED, count=2)
        alone.start_peer(1)
        alone.add_method("Measure", "", "i", "ret = 42")
        assert read(bus, "/31900/1/14") == {"/31900/1/14": 42}
    alone.agent.stop()


def test_only_the_owner_is_believed(probe):
    for path, interface, name, signature, arguments in [
        (PATH, INTERFACE, "Beep", "", []),
        (PATH, dbus.PROPERTIES_IFACE, "PropertiesChanged", "sa{sv}as",
         [INTERFACE, {"Level": 99}, []]),
        (dbus.BUS_DAEMON_PATH, dbus.BUS_DAEMON_IFACE, "NameOwnerChanged", "sss", [PEER, "", ""]),
    ]:
        signal = dbus.lowlevel.SignalMessage(path, interface, name)
        signal.set_destination("org.lwm2md.Agent1")
        signal.append(*arguments, signature=signature)
        probe.bus.connection.send_message(signal)
    call(probe.bus, "Ping", interface=dbus.PEER_IFACE)
    probe.emit("Beep", "i", 1)
    assert probe.next("signal") == "Beep (1,)"
    assert probe.rest("cached") == []


def test_unrelated_signals_of_the_service_do_not_wake_the_agent(probe):
    sleeps = wait_asleep(probe.agent)
    probe.announce({"Level": 2}, interface="org.example.Other")
    probe.announce({"Level": 2}, path=PATH + "/Child")
    probe.emit("Beep", "", interface="org.example.Other")
    probe.emit("Beep", "", path="/org/example")
    probe.emit("InterfacesRemoved", "oas", dbus.ObjectPath(PATH + "/Child"), [INTERFACE],
               interface=MANAGER, path="/")
    assert wait_asleep(probe.agent) == sleeps
    probe.announce({"Level": 3})
    assert probe.next("cached") == "level 3"
    wait_until(lambda: count_sleeps(probe.agent) > sleeps, "the wake-up to be counted")
