"""Object 4 with the real ModemManager and the real NetworkManager."""
import re
from pathlib import Path

import dbus
import pytest

from harness import networkmanager, paused, wait_until
from harness.gateway import SERVER_IPV4, Gateway
from harness.modem import GSM, MODEM, NAME, PATH, UMTS

pytestmark = pytest.mark.root

BEARER, AVAILABLE, SIGNAL, QUALITY, ADDRESSES, ROUTERS = range(6)
APN, CELL, MNC, MCC, SNR, AREA = range(7, 13)

ON_LTE = {BEARER: 6, SIGNAL: -95, QUALITY: -11, APN: ["iot"], CELL: 13828438, MNC: 1, MCC: 1,
          SNR: None, AREA: 0xAB}
# Without ModemManager, the modem's link looks like any other.
NO_MODEM = {**dict.fromkeys(ON_LTE), BEARER: 41, SIGNAL: 0}

QUICK = {"plugins": {"connectivity": {"signal-interval": 1}}}


@pytest.fixture
def gateway(lab):
    return Gateway(lab, version="1.2")


@pytest.fixture
def modem(gateway):
    made = gateway.modem()
    gateway.configure("wwan0", 64, metric=700)
    return made


@pytest.fixture
def manager(gateway, modem):
    """ModemManager, not started yet, with the modem plugged in."""
    made = gateway.modem_manager()
    made.plug(modem)
    return made


def test_reports_the_serving_network_as_it_changes(gateway, modem, manager):
    manager.start().connect(modem, "iot")
    gateway.start(host=SERVER_IPV4, config=QUICK)
    gateway.expect("/4/0", {**ON_LTE, AVAILABLE: [6], ROUTERS: ["10.64.0.1"]})
    assert gateway.server.read("/4/0/2", accept=11542).payload == bytes.fromhex("C1 02 A1")
    assert gateway.server.read("/4/0/3", accept=11542).payload == bytes.fromhex("C1 03 F5")

    modem.move(cell=0xFFFFFFE, strength=-120)
    gateway.expect("/4/0", {CELL: 0xFFFFFFE, SIGNAL: -120})
    modem.move(technology=UMTS, area=0x1F, strength=-80)
    gateway.expect("/4/0", {BEARER: 2, AVAILABLE: [2], SIGNAL: -80, QUALITY: None, AREA: 0x1F})
    modem.move(registered=False)
    gateway.expect("/4/0", {SIGNAL: 0, CELL: None, MCC: None, MNC: None, AREA: None})
    modem.move(registered=True, technology=GSM, operator="310260", cell=0x1234, strength=-71)
    gateway.expect("/4/0", {BEARER: 0, SIGNAL: -71, MCC: 310, MNC: 260, CELL: 0x1234})


def test_modem_manager_starts_late_crashes_returns_and_leaves(gateway, modem, manager):
    gateway.start()
    gateway.expect("/4/0", NO_MODEM)
    for end in (manager.kill, manager.stop):
        manager.start().connect(modem, "iot")
        gateway.expect("/4/0", ON_LTE)
        end()
        gateway.expect("/4/0", NO_MODEM)


def test_only_the_modem_that_carries_the_session_is_reported(gateway, modem, manager):
    spare = gateway.modem("wwan1", 65)
    spare.move(operator="22201", technology=UMTS, strength=-60)
    manager.plug(spare)
    manager.start().connect(modem, "iot")
    manager.connect(spare, "spare")
    gateway.configure("wwan1", 65, metric=800)
    gateway.add_uplink("eth0", 10)
    gateway.start()
    gateway.expect("/4/0", {**NO_MODEM, AVAILABLE: [2, 6, 41]})
    assert "+CESQ" not in modem.commands + spare.commands

    gateway.box.ip("link delete eth0")
    gateway.expect("/4/0", {**ON_LTE, AVAILABLE: [2, 6]})

    manager.unplug(modem)
    gateway.box.ip("link delete wwan0")
    gateway.expect("/4/0", {BEARER: 2, AVAILABLE: [2], SIGNAL: -60, APN: ["spare"], MCC: 222})

    gateway.add_uplink("wwan0", 64)
    manager.plug(modem)
    manager.connect(modem, "iot")
    gateway.expect("/4/0", ON_LTE)


def test_a_refusing_or_hanging_modem_manager_costs_only_its_values(gateway, modem, manager):
    manager.start().connect(modem, "iot")
    manager.authorize(False)
    gateway.start()
    gateway.agent.wait_log("cannot have the modem's signal measured: .*Unauthorized")
    for _ in range(3):
        gateway.expect("/4/0", {**ON_LTE, SIGNAL: 0, QUALITY: None, CELL: None, AREA: None})
    gateway.agent.wait_log("cannot get the modem's serving cell")
    assert len(gateway.agent.grep("cannot .* the modem's")) == 2

    manager.authorize(True)
    gateway.expect("/4/0", {CELL: 13828438})
    with paused(manager.process):
        resources = gateway.read("/4/0")
    assert resources[MCC] == 1 and CELL not in resources
    gateway.expect("/4/0", {CELL: 13828438})


def test_another_clients_signal_rate_is_kept(gateway, modem, manager):
    path = manager.start().enable(modem)
    manager.interface(path, MODEM + ".Signal").Setup(77)
    gateway.start()
    gateway.expect("/4/0", {SIGNAL: -95, APN: None})
    assert manager.get(path, MODEM + ".Signal", "Rate") == 77

    manager.interface(path, MODEM + ".Signal").Setup(0)
    wait_until(lambda: manager.get(path, MODEM + ".Signal", "Rate") == 30, "the agent's rate")


def test_network_manager_fails_over_to_the_modem_and_outlasts_modem_manager(gateway):
    modem, manager = gateway.modem(), gateway.modem_manager()
    gateway.add_link("eth0", 10)
    manager.plug(modem)
    manager.start()
    network_manager = gateway.network_manager().start()
    network_manager.connect_ethernet("eth0", "10.10.0.2/24", "10.10.0.1")
    network_manager.connect_modem(modem, "iot")
    gateway.start()
    gateway.expect("/4/0", {**NO_MODEM, AVAILABLE: [6, 41], ADDRESSES: ["10.10.0.2"]})

    network_manager.nmcli("connection", "down", "eth0")
    gateway.expect("/4/0", {**ON_LTE, ADDRESSES: ["10.64.0.2"], ROUTERS: ["10.64.0.1"]})

    network_manager.nmcli("connection", "up", "eth0")
    manager.kill()
    gateway.expect("/4/0", {**NO_MODEM, AVAILABLE: [41], ADDRESSES: ["10.10.0.2"]})


def test_network_manager_starts_late_crashes_and_returns(gateway):
    gateway.start()
    gateway.agent.write_system_file("/sys/class/net/wlan0/uevent", "DEVTYPE=wlan\n")
    gateway.add_link("wlan0", 20)
    network_manager = gateway.network_manager().start()
    network_manager.connect_ethernet("wlan0", "10.20.0.2/24", "10.20.0.1")
    gateway.expect("/4/0", {BEARER: 21, ADDRESSES: ["10.20.0.2"], ROUTERS: ["10.20.0.1"]})

    network_manager.kill()
    network_manager.start().wait_device("wlan0")
    network_manager.nmcli("connection", "modify", "wlan0", "ipv4.addresses", "10.20.0.7/24")
    network_manager.nmcli("connection", "up", "wlan0")
    gateway.expect("/4/0", {BEARER: 21, ADDRESSES: ["10.20.0.7"]})

    # Only NetworkManager can tell what lies under a tunnel: the routes suggest Ethernet.
    gateway.add_uplink("unmanaged0", 10, metric=50)
    with gateway.box.tunnel("unmanaged1"):
        gateway.box.ip("address add 10.30.0.2/24 dev unmanaged1",
                       "route add default via 10.30.0.1 metric 10")
        gateway.expect("/4/0", {BEARER: 21, ROUTERS: ["10.30.0.1"]})

        # Held still, it neither restores its route nor names another primary connection.
        with paused(network_manager.process):
            gateway.box.ip("route flush exact 0/0", "route add default via 10.30.0.3")
            gateway.expect("/4/0", {BEARER: 21, ROUTERS: ["10.30.0.3"]})
            network_manager.kill()
        gateway.expect("/4/0", {BEARER: 41, ROUTERS: ["10.30.0.3"]})


def test_a_profile_with_no_apn_shows_the_one_that_the_modem_attached_with(gateway):
    """The scripted modem has no initial bearer, so both services are mocks here."""
    gateway.add_uplink("wwan0", 64)
    path, bearer = f"{PATH}/Modem/0", f"{PATH}/Bearer/0"
    mock = gateway.bus.mock(NAME, PATH, NAME, object_manager=True)
    mock.control.AddObject(bearer, f"{NAME}.Bearer",
                           {"Properties": dbus.Dictionary({"apn": "attach"}, "sv")}, [])
    mock.control.AddObject(path, MODEM, {
        "State": dbus.Int32(11), "Ports": dbus.Array([("wwan0", dbus.UInt32(2))], "(su)")}, [])
    mock.object(path).AddProperties(f"{MODEM}.Modem3gpp",
                                    {"InitialEpsBearer": dbus.ObjectPath(bearer)})

    name, root = networkmanager.NAME, "/org/freedesktop/NetworkManager"
    mock = gateway.bus.mock(name, root, name)
    mock.control.AddObject(f"{root}/Devices/1", f"{name}.Device",
                           {"DeviceType": dbus.UInt32(8), "IpInterface": "wwan0"}, [])
    device = mock.object(f"{root}/Devices/1")
    device.AddProperties(f"{name}.Device.Modem", {"Apn": "chosen"})
    mock.control.AddProperty(name, "Devices", dbus.Array([f"{root}/Devices/1"], "o"))
    gateway.start()
    gateway.expect("/4/0", {APN: ["chosen"]})
    device.UpdateProperties(f"{name}.Device.Modem", {"Apn": ""})
    gateway.expect("/4/0", {APN: ["attach"]})


def test_a_steady_modem_does_not_wake_the_agent(gateway, modem, manager):
    def wakeups():
        status = Path(f"/proc/{gateway.agent.pid}/status").read_text()
        return int(re.search(r"^voluntary_ctxt_switches:\s*(\d+)", status, re.MULTILINE)[1])

    def sleeps_through_measurements():
        before, measurements = wakeups(), modem.commands.count("+CESQ")
        wait_until(lambda: modem.commands.count("+CESQ") >= measurements + 4, "measurements")
        return wakeups() == before

    manager.start().connect(modem, "iot")
    gateway.network_manager().start().wait_device(modem.port)
    gateway.configure("wwan0", 64)
    gateway.start(config=QUICK)
    gateway.expect("/4/0", {SIGNAL: -95})
    wait_until(sleeps_through_measurements, "the agent to rest")
