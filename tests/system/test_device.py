"""The device plugin, on made-up system files and with mocks of logind and timedated."""
import os
import subprocess
import sys
import time
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from harness import wait_until
from harness.agent import config_for

DMI = "/sys/class/dmi/id/"
TREE = "/sys/firmware/devicetree/base/"
ZONEINFO = Path("/usr/share/zoneinfo")
LOGIND = "org.freedesktop.login1"
TIMEDATED = "org.freedesktop.timedate1"
MAY_2040 = 2220000000


def supply(name, **attributes):
    return {f"/sys/class/power_supply/{name}/{key}": f"{value}\n"
            for key, value in attributes.items()}


def put_files(agent, files):
    """A Path is the target of a link."""
    for path, content in files.items():
        draft = agent.write_system_file(path + ".new", "" if isinstance(content, Path) else content)
        if isinstance(content, Path):
            draft.unlink()
            draft.symlink_to(content)
        draft.replace(draft.with_suffix(""))


def start(lab, files=None, section=None, **options):
    server = lab.server()
    agent = lab.agent(config_for(server, plugins={"device": section}), plugins=["device"],
                      **options)
    agent.server = server
    put_files(agent, files or {})
    agent.start()
    server.wait_registered()
    return agent


def read(agent, *resources):
    """Of /3/0, the values of these resources or of all: {"9": 80, "6/0": 1}."""
    values = {path.removeprefix("/3/0/"): value
              for path, value in agent.server.values("/3/0").items()}
    return {name: value for name, value in values.items()
            if not resources or int(name.split("/")[0]) in resources}


def wait_for(agent, resources, expected):
    wait_until(lambda: read(agent, *resources) == expected, str(expected))


def test_a_machine_without_sources_invents_nothing(lab):
    agent = start(lab)
    before = int(time.time())
    values = read(agent)
    assert before <= values.pop("13") <= time.time()
    assert values.pop("19") in agent.run("--version").stdout.split()
    assert values == {"11/0": 0, "14": "+00:00", "15": "UTC", "16": "UQ"}
    assert list(agent.server.discover("/3/0")) == [
        "/3/0", *(f"/3/0/{resource}" for resource in (4, 5, 11, 12, 13, 14, 15, 16, 19))]
    assert agent.server.read("/3/0/9").code == "4.04"


@pytest.mark.parametrize("files, section, expected", [
    pytest.param(
        {DMI + "sys_vendor": 'A "B" & Co\n', DMI + "product_name": "GW-1  \n",
         DMI + "product_serial": "0001\n", DMI + "product_version": "rev 2\n",
         DMI + "board_name": "board\n",
         "/etc/os-release": 'VERSION_ID="12"\n#IMAGE_VERSION=0\nIMAGE_VERSION=\'4.1 beta\'\n'},
        None, {"0": 'A "B" & Co', "1": "GW-1", "2": "0001", "3": "4.1 beta", "18": "rev 2"},
        id="dmi"),
    pytest.param(
        {DMI + "sys_vendor": "To Be Filled By O.E.M.\n", DMI + "board_vendor": b"Caf\xe9\n",
         DMI + "product_name": "Default string\n", DMI + "product_serial": b"\xff\xff\n",
         DMI + "board_serial": "00000000\n", DMI + "product_version": " \n",
         "/usr/lib/os-release": "IMAGE_VERSION=\r\nVERSION_ID=3.19\r\n"},
        None, {"0": "Caf\ufffd", "3": "3.19"}, id="fillers"),
    pytest.param(
        {TREE + "compatible": "acme,gw1\0brcm,bcm2711\0", TREE + "model": "Acme GW-1\0",
         TREE + "serial-number": "10000000a1b2\0"},
        None, {"0": "acme", "1": "Acme GW-1", "2": "10000000a1b2"}, id="device-tree"),
    pytest.param(
        {DMI + "sys_vendor": "Found", DMI + "product_name": "Kept", DMI + "product_serial": "7"},
        {"manufacturer": "Zoë", "serial": "", "type": "router", "hardware-version": 2,
         "firmware-version": 1.5},
        {"0": "Zoë", "1": "Kept", "3": "1.5", "17": "router", "18": "2"}, id="configured"),
])
def test_identity(lab, files, section, expected):
    assert read(start(lab, files, section), 0, 1, 2, 3, 17, 18) == expected


@pytest.mark.parametrize("line, message", [
    ("modle: x", ":3: unknown key 'modle'; did you mean 'model'?"),
    ("serial: [1]", ":3: plugins.device.serial: expected a single value"),
    ("low-battery: 101", ":3: plugins.device.low-battery: expected a whole number from 0 to 100"),
])
def test_a_mistake_in_the_section_is_named(lab, line, message):
    result = lab.agent(f"plugins:\n  device:\n    {line}\n", plugins=["device"]).run("--check")
    assert result.returncode != 0
    assert message in result.stderr


def test_memory_is_current_and_in_kilobytes_of_1000(lab):
    meminfo = "MemTotal:  8000000000 kB\nMemFree:  1 kB\nMemAvailable:  {} kB\n"
    agent = start(lab, {"/proc/meminfo": meminfo.format(1000)})
    assert read(agent, 10, 21) == {"10": 1024, "21": 8192000000}
    put_files(agent, {"/proc/meminfo": meminfo.format(500)})
    wait_for(agent, [10], {"10": 512})


def test_memory_may_be_a_file_system(lab, tmp_path):
    values = read(start(lab, section={"storage": str(tmp_path)}))
    usage = os.statvfs(tmp_path)
    assert values["21"] == usage.f_blocks * usage.f_frsize // 1000
    assert 0 < values["10"] <= values["21"]


def test_the_hosts_own_memory_and_offset(lab):
    values = read(start(lab, root="/"))
    total = next(line for line in Path("/proc/meminfo").read_text().splitlines()
                 if line.startswith("MemTotal:"))
    assert values["21"] == int(total.split()[1]) * 1024 // 1000
    assert values["14"] == subprocess.check_output(["date", "+%:z"], text=True,
                                                   env={"PATH": os.environ["PATH"]}).strip()


def test_a_power_cut_comes_and_goes(lab):
    mains = supply("AC", type="Mains", online=1)
    charging = supply("BAT0", type="Battery", status="Charging", capacity=8, voltage_now=12345678,
                      current_now=500000)
    mouse = supply("A-mouse", type="Battery", scope="Device", capacity=1)
    on_mains = {"6/0": 6, "6/1": 1, "7/1": 12345, "8/1": 500, "9": 8, "11/0": 0, "20": 1}
    resources = [6, 7, 8, 9, 11, 20]
    agent = start(lab, mains | charging | mouse)
    assert read(agent, *resources) == on_mains

    put_files(agent, supply("AC", online=0)
              | supply("BAT0", status="Discharging", current_now=-250000))
    wait_for(agent, resources,
             {"6/1": 1, "7/1": 12345, "8/1": -250, "9": 8, "11/0": 1, "11/1": 2, "20": 4})
    assert agent.server.execute("/3/0/12").code == "2.04"
    assert read(agent, 11) == {"11/0": 1, "11/1": 2}

    put_files(agent, mains | charging)
    wait_for(agent, resources, on_mains)


@pytest.mark.parametrize("attributes, expected", [
    ({"status": "Discharging", "capacity": 31}, {"6/0": 1, "9": 31, "20": 0}),
    ({"status": "Discharging", "capacity": 30}, {"6/0": 1, "9": 30, "20": 4}),
    ({"status": "Full", "capacity": 104}, {"6/0": 1, "9": 100, "20": 2}),
    ({"status": "Full", "health": "Dead", "capacity": "?"}, {"6/0": 1, "20": 3}),
    ({"capacity_level": "Critical"}, {"6/0": 1, "20": 4}),
    ({"status": "Not charging"}, {"6/0": 1, "20": 6}),
    ({"present": 0, "capacity": 0, "voltage_now": 0}, {"20": 5}),
])
def test_battery_status(lab, attributes, expected):
    agent = start(lab, supply("BAT0", type="Battery", **attributes), {"low-battery": 30})
    assert read(agent, 6, 7, 9, 20) == expected


def test_an_idle_usb_port_is_no_power_cut(lab):
    assert read(start(lab, supply("usb", type="USB", online=0)), 6, 11) == {"11/0": 0}


def test_a_kill_for_memory_is_an_error_until_reset(lab):
    agent = start(lab, {"/proc/vmstat": "pgfault 9\noom_kill 3\n"})
    assert read(agent, 11) == {"11/0": 0}
    put_files(agent, {"/proc/vmstat": "pgfault 9\noom_kill 4\n"})
    wait_for(agent, [11], {"11/0": 5})
    assert agent.server.execute("/3/0/12").code == "2.04"
    assert read(agent, 11) == {"11/0": 0}


@pytest.mark.root
def test_a_supply_is_found_when_the_kernel_announces_it(lab, bus):
    """The agent has a network namespace of its own, so nothing else hears the announcement."""
    if subprocess.run(["unshare", "--net", "true"]).returncode != 0:
        pytest.skip("cannot make a network namespace")
    agent = lab.agent(plugins=["device"], system_bus=bus, prefix=["unshare", "--net"]).start()
    bus.wait_name("org.lwm2md.Agent1")
    service = bus.interface("org.lwm2md.Agent1", "/org/lwm2md/Agent1", "org.lwm2md.Agent1")
    put_files(agent, supply("ups", type="UPS", online=1))
    assert "/3/0/6/0" not in service.Read("/3/0")

    namespace = f"/proc/{agent.pid}/ns/net"
    assert os.readlink(namespace) != os.readlink("/proc/self/ns/net")
    announce = ("import socket; socket.socket(socket.AF_NETLINK, socket.SOCK_DGRAM, 15)"
                r".sendto(b'add@/ups\0ACTION=add\0SUBSYSTEM=power_supply\0', (0, 1))")
    subprocess.run(["nsenter", f"--net={namespace}", sys.executable, "-c", announce], check=True)
    assert wait_until(lambda: service.Read("/3/0").get("/3/0/6/0")) == 2


def test_the_zone_follows_the_system(lab):
    agent = start(lab, {"/usr/share/zoneinfo": ZONEINFO,
                        "/etc/localtime": Path("../usr/share/zoneinfo/Asia/Kathmandu")})
    assert read(agent, 14, 15) == {"14": "+05:45", "15": "Asia/Kathmandu"}

    put_files(agent, {"/etc/writable/localtime": ZONEINFO / "America/St_Johns",
                      "/etc/localtime": Path("writable/localtime")})
    offset = datetime.now(ZoneInfo("America/St_Johns")).isoformat()[-6:]
    wait_for(agent, [14, 15], {"14": offset, "15": "America/St_Johns"})

    put_files(agent, {"/etc/localtime": (ZONEINFO / "Asia/Tokyo").read_bytes(),
                      "/etc/timezone": "Asia/Tokyo\n"})
    wait_for(agent, [14, 15], {"14": "+09:00", "15": "Asia/Tokyo"})


@pytest.mark.parametrize("size", [0, 60, 200])
def test_a_truncated_zone_file_gives_no_offset(lab, size):
    agent = start(lab, {"/etc/localtime": (ZONEINFO / "Europe/Paris").read_bytes()[:size]})
    assert read(agent, 14, 15) == {}


def refusal(name):
    return f"raise dbus.exceptions.DBusException('refused', name='{name}')"


@pytest.fixture
def in_tokyo(lab, bus):
    return start(lab, {"/usr/share/zoneinfo": ZONEINFO, "/etc/localtime": ZONEINFO / "Asia/Tokyo"},
                 system_bus=bus)


@pytest.fixture
def timedated(bus, in_tokyo):
    """Starts after the agent, and moves the link below its root as the real one does."""
    mock = bus.mock_template("timedated", TIMEDATED, "/org/freedesktop/timedate1")
    link = str(in_tokyo.root / "etc/localtime")
    mock.control.AddMethod(TIMEDATED, "SetTimezone", "sb", "", "import os; "
                           f"os.remove({link!r}); os.symlink('{ZONEINFO}/' + args[0], {link!r})")
    bus.wait_name("org.lwm2md.Agent1")
    return mock


def test_time_and_zone_are_set_through_timedated(in_tokyo, timedated):
    written = {13: MAY_2040, 14: "+02:00", 15: "Europe/Paris"}
    assert in_tokyo.server.update("/3/0", written).code == "2.04"
    assert timedated.calls("SetTimezone") == [["Europe/Paris", False]]
    [[microseconds, relative, interactive]] = timedated.calls("SetTime")
    assert 0 <= microseconds / 1e6 - MAY_2040 < 30 and not relative and not interactive
    # The mock left the clock alone, and the agent reports the clock.
    values = read(in_tokyo)
    assert values["15"] == "Europe/Paris" and values["13"] <= time.time()


def test_an_offset_alone_selects_a_fixed_zone(in_tokyo, timedated):
    assert in_tokyo.server.put("/3/0/14", "+09:00").code == "2.04"
    assert timedated.calls("SetTimezone") == []
    for text, offset, zone in [("UTC+2", "+02:00", "Etc/GMT-2"), ("-0500", "-05:00", "Etc/GMT+5"),
                               ("Z", "+00:00", "UTC")]:
        assert in_tokyo.server.put("/3/0/14", text).code == "2.04"
        assert read(in_tokyo, 14, 15) == {"14": offset, "15": zone}


def test_a_bad_write_reaches_no_service(in_tokyo, timedated):
    for written in [{13: -1}, {13: 2**62}, {14: "+05:30"}, {14: "2"}, {14: "+15"}, {14: "+02:60"},
                    {14: "+"}, {15: ""}, {15: "Europe"}, {15: "Europe/Paris\0"}, {15: "zone.tab"},
                    {15: "../../../etc/localtime"}, {13: MAY_2040, 15: "Mars/Olympus"},
                    {14: "-07:00", 15: "Europe/Paris"}]:
        assert in_tokyo.server.update("/3/0", written).code == "4.00", written
    assert timedated.calls("SetTime") == timedated.calls("SetTimezone") == []


def test_a_refused_time_puts_the_zone_back(in_tokyo, timedated):
    for name, code in [(f"{TIMEDATED}.AutomaticTimeSyncEnabled", "4.05"),
                       ("org.freedesktop.DBus.Error.AccessDenied", "5.00")]:
        timedated.control.AddMethod(TIMEDATED, "SetTime", "xbb", "", refusal(name))
        assert in_tokyo.server.update("/3/0", {13: MAY_2040, 15: "Europe/Paris"}).code == code
        assert read(in_tokyo, 15) == {"15": "Asia/Tokyo"}
    assert [zone for zone, _ in timedated.calls("SetTimezone")] == ["Europe/Paris",
                                                                    "Asia/Tokyo"] * 2


@pytest.mark.parametrize("with_bus", [False, True])
def test_without_the_services_the_server_is_told(lab, with_bus):
    server = start(lab, system_bus=lab.bus() if with_bus else None).server
    assert server.put("/3/0/13", MAY_2040).code == "5.03"
    assert server.execute("/3/0/4").code == "5.03"


@pytest.fixture
def logind(bus):
    return bus.mock_template("logind", LOGIND, "/org/freedesktop/login1")


def test_the_reply_leaves_before_the_reboot(lab, bus, logind):
    agent = start(lab, system_bus=bus)
    bus.wait_name("org.lwm2md.Agent1")
    logind.control.AddMethod(f"{LOGIND}.Manager", "Reboot", "b", "",
                             f"import os; os.kill({agent.pid}, 9)")
    assert agent.server.execute("/3/0/4").code == "2.04"
    assert agent.wait_exit() == -9
    assert logind.calls("Reboot") == [[False]]


def test_a_reboot_that_logind_would_refuse_is_an_error(lab, bus, logind):
    agent = start(lab, system_bus=bus)
    bus.wait_name("org.lwm2md.Agent1")
    for answer in ("no", "challenge", "na"):
        logind.control.AddMethod(f"{LOGIND}.Manager", "CanReboot", "", "s", f"ret = '{answer}'")
        assert agent.server.execute("/3/0/4").code == "5.00"
    agent.stop()
    assert logind.calls("Reboot") == []
