"""org.lwm2md.Agent1, as local programs of different users see it."""
import subprocess
from xml.etree import ElementTree

import dbus
import pytest

from harness.agent import SOURCE, config_for
from harness.service import (ERROR, NAME, OFFERED, PATH, SYSTEM_POLICY, call, read, run_tool,
                             send_read)

NOBODY, GROUP, OTHER_GROUP = 65534, 4242, 4243

PUBLIC = {
    "/31900/0/0": (dbus.String("Grün <&>"), 'string "Grün <&>"'),
    "/31900/0/1": (dbus.Int64(-2**63), "int64 -9223372036854775808"),
    "/31900/0/2": (dbus.UInt64(2**64 - 1), "uint64 18446744073709551615"),
    "/31900/0/3": (dbus.Double(-2.5), "double -2.5"),
    "/31900/0/4": (dbus.Boolean(True), "boolean true"),
    "/31900/0/5": (dbus.ByteArray(b"\x00\xff\x10"), "array of bytes [ 00 ff 10 ]"),
    "/31900/0/6": (dbus.Int64(4102444800), "int64 4102444800"),
    "/31900/0/7": (dbus.Struct((3, 65535)), "struct { uint16 3 uint16 65535 }"),
    "/31900/0/8": (dbus.String("</3/0>"), 'string "</3/0>"'),
    "/31900/0/9/2": (dbus.Int64(-1), "int64 -1"),
    "/31900/0/9/10": (dbus.Int64(7), "int64 7"),
}
PRIVATE = ["/31900/0/11", "/31900/0/12/0"]


def offer(lab, bus):
    agent = lab.agent(config_for(lab.server()), plugins=["bus-probe"], system_bus=bus)
    agent.write_system_file("/etc/group", f"lwm2md:x:{OTHER_GROUP}:\nlwm2m:x:{GROUP}:\n")
    agent.start().wait_log(OFFERED)
    return bus


@pytest.fixture(scope="module")
def open_bus(module_lab):
    return offer(module_lab, module_lab.bus())


@pytest.fixture(scope="module")
def system_bus(module_lab):
    """A bus with the shipped policy."""
    return offer(module_lab, module_lab.bus(policy=SYSTEM_POLICY))


@pytest.mark.parametrize("path", PUBLIC)
def test_each_type(open_bus, path):
    value, printed = PUBLIC[path]
    values = read(open_bus, path)
    assert values == {path: value}
    assert type(values[path]) is type(value)
    assert f'dict entry( string "{path}" variant {printed} )' in send_read(open_bus, path)


def test_instance_is_read_in_order(open_bus):
    assert list(read(open_bus, "/31900/0")) == [*PUBLIC, *PRIVATE]


def test_lists(open_bus):
    assert read(open_bus, "31900/0/9/") == {"/31900/0/9/2": -1, "/31900/0/9/10": 7}
    assert read(open_bus, "/31900/0/10") == {}


def test_root_has_all_but_security_and_failing_sources(open_bus):
    values = read(open_bus, "/")
    assert {path.split("/")[1] for path in values} == {"1", "31900"}
    assert values["/1/0/0"] == 1
    assert "/31900/1/14" not in values


@pytest.mark.parametrize("path, name, text", [
    ("/0", "Unauthorized", "never served"),
    ("/0/0/5", "Unauthorized", "never served"),
    ("/777", "NotFound", "777"),
    ("/31900/5", "NotFound", "5"),
    ("/31900/0/9/3", "NotFound", "3"),
    ("/31900/0/13", "NotAllowed", "cannot be read"),
    ("/31900/1/14", "Unavailable", "org.freedesktop.DBus.Error.ServiceUnknown"),
    ("/65535", "Invalid", "65535"),
    ("/1/2/3/4/5", "Invalid", "at most four ids"),
    ("%s%n", "Invalid", "%s%n"),
    pytest.param("ü" * 100_000, "Invalid", "", id="long"),
])
def test_errors_are_named(open_bus, path, name, text):
    with pytest.raises(dbus.DBusException) as caught:
        read(open_bus, path)
    assert caught.value.get_dbus_name() == ERROR + name
    assert text in caught.value.get_dbus_message()
    assert len(caught.value.get_dbus_message()) <= 1024


@pytest.mark.parametrize("request_, name", [
    (("Read",), "InvalidArgs"),
    (("Read", "i", 3), "InvalidArgs"),
    (("Read", "ss", "/1", "/1"), "InvalidArgs"),
    (("Frobnicate",), "UnknownMethod"),
])
def test_malformed_calls(open_bus, request_, name):
    with pytest.raises(dbus.DBusException) as caught:
        call(open_bus, *request_)
    assert caught.value.get_dbus_name() == f"org.freedesktop.DBus.Error.{name}"


def test_interface_may_be_left_out(open_bus):
    assert call(open_bus, "Read", "s", "/31900/0/4", interface=None) == {"/31900/0/4": True}


def test_introspection_is_the_shipped_file_and_true(open_bus):
    xml = call(open_bus, "Introspect", interface=dbus.INTROSPECTABLE_IFACE)
    assert xml == (SOURCE / f"dbus/{NAME}.xml").read_text()
    for method in ElementTree.fromstring(xml).findall(f"interface[@name='{NAME}']/method"):
        signature = "".join(arg.get("type") for arg in method.findall("arg[@direction='in']"))
        with pytest.raises(dbus.DBusException) as caught:
            call(open_bus, method.get("name"), "yy", 0, 0)
        assert f"takes ({signature})" in caught.value.get_dbus_message()
    assert call(open_bus, "Ping", interface=dbus.PEER_IFACE) is None


def test_busctl(open_bus):
    def busctl(*arguments):
        return run_tool(open_bus, "busctl", f"--address={open_bus.address}", *arguments,
                        check=True).stdout.split()

    assert busctl("--list", "tree", NAME) == ["/", "/org", "/org/lwm2md", PATH]
    assert ".Read method s a{sv}" in " ".join(busctl("introspect", NAME, PATH))
    assert busctl("call", NAME, PATH, NAME, "Read", "s", "/31900/0/7") == [
        "a{sv}", "1", '"/31900/0/7"', "(qq)", "3", "65535"]


def test_more_callers_than_are_remembered(open_bus):
    for _ in range(150):
        connection = dbus.bus.BusConnection(open_bus.address)
        values = connection.call_blocking(NAME, PATH, NAME, "Read", "s", [PRIVATE[0]])
        connection.close()
        assert values == {PRIVATE[0]: "51.5N"}


def test_caller_that_leaves_before_its_reply(open_bus):
    for _ in range(5):
        run_tool(open_bus, "dbus-send", "--system", "--type=method_call", f"--dest={NAME}", PATH,
                 f"{NAME}.Read", "string:/", check=True)
    assert read(open_bus, "/31900/0/4") == {"/31900/0/4": True}


@pytest.mark.root
@pytest.mark.parametrize("groups", [[], [OTHER_GROUP]])
def test_private_resources_are_kept_from_other_users(system_bus, groups):
    user = {"user": NOBODY, "group": NOBODY, "extra_groups": groups}
    assert set(PRIVATE) <= set(read(system_bus, "/"))
    for scope in ("/", "/31900", "/31900/0"):
        reply = send_read(system_bus, scope, **user)
        assert [path for path in [*PUBLIC, *PRIVATE] if f'"{path}"' in reply] == list(PUBLIC)
    for path in (*PRIVATE, "/31900/0/12", "/31900/0/12/9"):
        assert f"{ERROR}Unauthorized: {path}: private" in send_read(system_bus, path, **user)


@pytest.mark.root
@pytest.mark.parametrize("group, groups", [(GROUP, []), (NOBODY, [OTHER_GROUP, GROUP])])
def test_the_group_reads_private_resources_but_no_keys(system_bus, group, groups):
    user = {"user": NOBODY, "group": group, "extra_groups": groups}
    assert 'string "51.5N"' in send_read(system_bus, PRIVATE[0], **user)
    assert f"{ERROR}Unauthorized" in send_read(system_bus, "/0", **user)


@pytest.mark.root
def test_policy_lets_anyone_look_but_not_own_the_name(system_bus):
    def busctl(*arguments):
        return run_tool(system_bus, "busctl", f"--address={system_bus.address}", *arguments,
                        user=NOBODY, group=NOBODY, extra_groups=[], check=True).stdout

    assert PATH in busctl("tree", NAME)
    with pytest.raises(subprocess.CalledProcessError) as caught:
        busctl("call", dbus.BUS_DAEMON_NAME, dbus.BUS_DAEMON_PATH, dbus.BUS_DAEMON_IFACE,
               "RequestName", "su", NAME, "0")
    assert "Access denied" in caught.value.stderr
