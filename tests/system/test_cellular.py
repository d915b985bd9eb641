"""Objects 10 and 11 with the real NetworkManager and ModemManager, and a scripted modem."""
import configparser
import subprocess

import dbus
import pytest

from harness import networkmanager, wait_until
from harness.agent import config_for
from harness.app import lamp_xml
from harness.bootstrap import BootstrapServer
from harness.gateway import SERVER_IPV4, Gateway
from harness.server import SILENT
from harness.service import OFFERED, wait_asleep

NAME, APN, AUTOMATIC, ENABLED, AUTHENTICATION, USER, SECRET = range(7)
PDN_TYPE = 24
KEPT, UNDONE = "APN profiles is kept", "APN profiles is undone"
PASSWORD = "open-sesame"


def timeout(seconds):
    return {"plugins": {"cellular": {"rollback-timeout": seconds}}}


class Box(Gateway):
    """A gateway whose only uplink is a modem. Any APN connects, but a "typo" leads nowhere."""

    def __init__(self, lab):
        super().__init__(lab)
        self.radio, self.mm = self.modem(), self.modem_manager()
        self.dialled = []
        self._activate = self.radio.script[r"\+CGACT=([01]),(\d+)"]
        self.radio.script[r"\+CGACT=([01]),(\d+)"] = self._dial
        self.mm.plug(self.radio)
        self.mm.start()
        self.nm = self.network_manager().start()
        self.nm.connect("main", "gsm", self.radio.port,
                        {"gsm.apn": "iot", "gsm.username": "me", "gsm.password": PASSWORD,
                         "gsm.pin": "1234", "ipv6.method": "disabled"})

    def _dial(self, state, number):
        if state == "1":
            apn = self.radio.contexts[int(number)][1]
            way_back = "lo" if apn == "typo" else "to-wwan0"
            self.world.ip(f"route replace {self.radio.address} dev {way_back}")
            self.dialled.append(apn)
        return self._activate(state, number)

    def start(self, seconds):
        super().start(["cellular"], host=SERVER_IPV4, config=timeout(seconds), args=["--verbose"])
        self.wait_links("/10/0", "/11/0")

    def wait_links(self, *paths):
        wait_until(lambda: set(paths) <= set(self.server.registration.links), f"{paths}")

    def activated(self):
        return self.server.read("/10/0/11", accept=11542).payload

    def wait_online(self, apn):
        wait_until(lambda: self.dialled[-1] == apn and self.box.query("route show default"), apn)
        updates = len(self.server.requests["update"]) + len(self.server.requests["register"])
        assert self.server.execute("/1/0/8").code == "2.04"
        wait_until(lambda: updates < sum(len(self.server.requests[kind])
                                         for kind in ("update", "register")), "an Update")

    def change(self, outcome, operation, *arguments):
        count = len(self.agent.grep(outcome))
        response = operation(*arguments)
        assert response.code.startswith("2."), response
        self.agent.wait_log(outcome, count + 1)


def stored(manager, name, *fields):
    """From the profile's file, as nmcli may show no secrets while the profile connects."""
    for file in manager.directory.glob("etc/system-connections/*.nmconnection*"):
        profile = configparser.ConfigParser()
        profile.read(file)
        if profile.get("connection", "id", fallback=None) == name:
            return [profile.get(*field.split("."), fallback="") for field in fields]
    raise AssertionError(f"the profile {name} is not stored")


def link_to(instance):
    return bytes.fromhex("86 0B 44 00 00 0B 00") + bytes([instance])


@pytest.fixture
def box(lab):
    return Box(lab)


@pytest.mark.root
def test_changes_that_work_are_kept(box):
    box.start(600)
    server = box.server
    assert box.read("/11/0") == {NAME: "main", APN: "iot", AUTOMATIC: False, ENABLED: True,
                                 AUTHENTICATION: 2, USER: "me", PDN_TYPE: 1}
    assert box.activated() == link_to(0)

    box.change(KEPT, server.update, "/11/0", {APN: "better", SECRET: PASSWORD + "2"})
    assert box.dialled == ["iot", "better"]
    assert stored(box.nm, "main", "gsm.password", "gsm.pin") == [PASSWORD + "2", "1234"]
    assert server.read("/11/0/6").code == "4.05"

    box.change(KEPT, server.write, "/11/0", {**box.read("/11/0"), NAME: "renamed"})
    assert box.dialled == ["iot", "better"]

    box.change(KEPT, server.create, "/11",
               {NAME: "new", APN: "other", ENABLED: True, AUTHENTICATION: 3, PDN_TYPE: 1}, 7)
    assert box.dialled[-1] == "other" and box.activated() == link_to(7)
    box.change(KEPT, server.delete, "/11/0")
    assert "renamed" not in box.nm.nmcli("connection", "show")

    server.always["update"] = SILENT
    assert server.put("/11/7/1", "last").code == "2.04"
    box.agent.kill()
    del server.always["update"]
    box.agent.start().wait_log(KEPT)
    assert box.dialled[-1] == "last"
    wait_asleep(box.agent, 1.2)
    assert PASSWORD not in box.agent.log
    assert not [file for file in box.agent.state_dir.rglob("*")
                if file.is_file() and PASSWORD.encode() in file.read_bytes()]


@pytest.mark.root
def test_changes_that_cut_the_agent_off_are_undone(box):
    box.start(4)
    server, before = box.server, box.read("/11/0")
    fields = ("connection.uuid", "gsm.apn", "gsm.password", "gsm.pin")
    settings = stored(box.nm, "main", *fields)
    stray = {NAME: "stray", APN: "typo", ENABLED: True, AUTHENTICATION: 3, PDN_TYPE: 1}
    for change in ((server.update, "/11/0", {APN: "typo", SECRET: "wrong"}),
                   (server.put, "/11/0/3", False), (server.delete, "/11/0"),
                   (server.create, "/11", stray)):
        box.change(UNDONE, *change)
        box.wait_online("iot")
        assert stored(box.nm, "main", *fields) == settings
        box.expect("/11/0", before)
        assert list(server.tlv("/11")) == [0]
    assert "typo" in box.dialled and not box.agent.grep(KEPT)


@pytest.mark.root
def test_a_change_is_undone_across_a_reboot_and_a_second_restart(box):
    box.nm.nmcli("connection", "modify", "main", "connection.autoconnect", "yes")
    box.start(600)
    assert box.server.put("/11/0/1", "typo").code == "2.04"
    wait_until(lambda: box.dialled[-1] == "typo", "the change")
    box.agent.kill()
    box.nm.stop()
    box.agent.configure(config_for(box.server, **timeout(1)))
    box.agent.start().wait_log("undoing .*: no server was reached in time")
    box.agent.kill()
    box.agent.configure(config_for(box.server, **timeout(600)))
    box.agent.start()
    box.nm.start()
    box.agent.wait_log(UNDONE)
    box.agent.wait_log("registered as")
    box.wait_online("iot")

    box.wait_links("/11/0")
    assert box.server.put("/11/0/1", "typo").code == "2.04"
    wait_until(lambda: box.dialled[-1] == "typo", "the change")
    box.agent.kill()
    box.agent.start().wait_log("still on trial")
    box.agent.kill()
    box.agent.start().wait_log("undoing .*: the agent has restarted twice")
    box.agent.wait_log("registered as")
    assert stored(box.nm, "main", "gsm.apn", "gsm.password") == ["iot", PASSWORD]


@pytest.mark.root
def test_profiles_without_a_modem(lab):
    gateway = Gateway(lab)
    manager = gateway.network_manager().start()
    gateway.start(["cellular"], config=timeout(0))
    agent, server = gateway.agent, gateway.server

    def change(operation, *arguments):
        count = len(agent.grep(KEPT))
        assert operation(*arguments).code.startswith("2.")
        agent.wait_log(KEPT, count + 1)

    def names():
        return {path: name for path, name in server.values("/11").items() if path.endswith("/0")}

    for name in ("a", "b"):
        manager.nmcli("connection", "add", "type", "gsm", "con-name", name, "gsm.apn", name)
    manager.nmcli("connection", "add", "type", "ethernet", "con-name", "wired")
    manager.nmcli("connection", "modify", "b", "gsm.apn", "edited")
    gateway.server.wait(lambda: "/11/1" in server.registration.links, "the profiles")
    gateway.expect("/11/1", {NAME: "b", APN: "edited", PDN_TYPE: 3})
    assert server.tlv("/10") == {}

    for bad in ({APN: "two words"}, {APN: "a" * 65}, {NAME: ""}, {AUTHENTICATION: 4},
                {PDN_TYPE: 0}, {AUTOMATIC: True, APN: "x"}):
        assert server.update("/11/1", bad).code == "4.00", bad
    change(server.update, "/11/1", {USER: "u", SECRET: "s", AUTHENTICATION: 1, PDN_TYPE: 2})
    assert stored(manager, "b", "gsm.password", "ppp.refuse-pap", "ppp.refuse-chap",
                  "ipv4.method") == ["s", "true", "", "disabled"]
    change(server.put, "/11/1/6", "")
    assert stored(manager, "b", "gsm.apn", "gsm.password") == ["edited", ""]
    change(server.update, "/11/1", {AUTOMATIC: True, ENABLED: False})
    gateway.expect("/11/1", {APN: None, AUTOMATIC: True, ENABLED: False, AUTHENTICATION: 1})
    change(server.update, "/11/1", {APN: "manual", ENABLED: True})
    gateway.expect("/11/1", {APN: "manual", AUTOMATIC: False, ENABLED: True})

    agent.stop()
    manager.nmcli("connection", "delete", "a")
    manager.nmcli("connection", "add", "type", "gsm", "con-name", "c")
    manager.stop()
    agent.start().wait_log("registered as")
    assert server.tlv("/11") == {}
    manager.start()
    wait_until(lambda: names() == {"/11/1/0": "b", "/11/2/0": "c"}, "the same ids")


@pytest.mark.root
def test_a_bootstrap_servers_delete_of_everything_spares_the_profiles(lab):
    gateway = Gateway(lab)
    manager = gateway.network_manager().start()
    manager.nmcli("connection", "add", "type", "gsm", "con-name", "a")
    bootstrap = lab.own(BootstrapServer())
    lab.agent(config_for(bootstrap={"uri": bootstrap.uri}), plugins=["cellular"],
              system_bus=gateway.bus).start()
    bootstrap.asked()
    wait_until(lambda: "/11/0" in bootstrap.discover("/"), "the profile")
    assert bootstrap.delete("/").code == "2.02"
    assert "/11/0" in bootstrap.discover("/")
    assert bootstrap.delete("/11").code == "2.02"
    wait_until(lambda: "gsm" not in manager.nmcli("connection", "show"), "the deletion")


@pytest.mark.root
def test_a_change_that_network_manager_refuses_blocks_no_later_one(box):
    def remount(mode):
        subprocess.run(["nsenter", f"--target={box.nm.process.pid}", "--mount", "mount", "-o",
                        f"remount,bind,{mode}", "/etc/NetworkManager"], check=True)

    box.start(300)
    remount("ro")
    box.change("undoing the change", box.server.put, "/11/0/1", "other")
    box.expect("/11/0", {APN: "iot"})
    assert box.server.put("/11/0/0", "renamed").code == "2.04"
    box.agent.wait_log("undoing the change", 2)
    remount("rw")
    box.change(KEPT, box.server.put, "/11/0/1", "other")


@pytest.mark.root
def test_a_change_waits_for_the_rest_of_its_request(box):
    box.start(0)
    box.agent.wait_log(OFFERED)
    app, writer = box.lab.app(box.bus), box.lab.app(box.bus)
    assert app.call("Provide", lamp_xml(32000), {"handler": "/app"}) == "/32000"
    assert app.call("Push", {"/32000/0/0": "hall"}) is None
    reply = writer.call("Write", {"/11/0/1": "other", "/32000/0/0": "freeze"})
    assert reply.startswith("Timeout")
    box.expect("/11/0", {APN: "iot"})
    assert box.dialled == ["iot"]


def test_refusals(lab, bus):
    agent = lab.registered(["cellular"], system_bus=bus)
    server, profile = agent.server, {NAME: "new", AUTHENTICATION: 3}
    assert server.tlv("/10") == server.tlv("/11") == {}
    assert server.create("/11", profile).code == "5.03"

    name, path = networkmanager.NAME, "/org/freedesktop/NetworkManager"
    mock = bus.mock(name + ".Preparing", path, name)
    mock.control.AddProperty(name, "Devices", dbus.Array([], "o"))
    mock.control.AddMethod(name, "GetPermissions", "", "a{ss}",
                           f"ret = {{'{name}.settings.modify.system': 'auth'}}")
    mock.control.AddObject(path + "/Settings", name + ".Settings", {"CanModify": True}, [
        ("ListConnections", "", "ao", "ret = []"),
        ("AddConnection", "a{sa{sv}}", "o", "raise dbus.exceptions.DBusException('read-only')")])
    mock.control.AddMethod(name, "Appear", "", "", f"self.connection.request_name('{name}')")
    mock.object(interface=name).Appear()
    wait_until(lambda: b"polkit action" in server.create("/11", profile).payload, "a refusal")
    assert mock.calls("AddConnection", path + "/Settings") == []

    mock.control.AddMethod(name, "GetPermissions", "", "a{ss}",
                           f"ret = {{'{name}.settings.modify.system': 'yes',"
                           f" '{name}.network-control': 'yes'}}")
    assert server.create("/11", profile).code == "2.01"
    agent.wait_log("undoing .*read-only")
    agent.wait_log(UNDONE)
    assert server.tlv("/11") == {}
