"""Object 6. The scripted modem has no GNSS receiver, so a mock ModemManager stands in for one."""
import calendar
import struct
import time

import dbus
import pytest

from harness import paused, wait_until
from harness.agent import config_for
from harness.gateway import Gateway
from harness.modem import MODEM, NAME, PATH
from harness.service import OFFERED, count_sleeps, send_read, wait_asleep

LOCATION = MODEM + ".Location"
MODEM_PATH = PATH + "/Modem/0"
CELL, RAW, NMEA, UNMANAGED = 1, 2, 4, 16
NOBODY = 65534
TIME_OUT = "raise dbus.exceptions.DBusException('late', name='org.freedesktop.DBus.Error.NoReply')"

FIXED = {"latitude": -43.5723, "longitude": 153.2176, "altitude": -2.5, "radius": 10}
RMC = "$GNRMC,235959.00,A,4807.038,N,01131.000,E,100.0,300.5,311239,,,A*00"


class Receiver:
    """A modem's Location interface, which keeps what Setup gives it."""

    def __init__(self, bus, enabled=CELL, announced=False):
        self.mock = bus.mock(NAME, PATH, NAME, object_manager=True)
        self.mock.control.AddObject(MODEM_PATH, MODEM, {"State": dbus.Int32(8)}, [])
        self.modem = self.mock.object(MODEM_PATH)
        self.modem.AddProperties(LOCATION, {"Capabilities": dbus.UInt32(CELL | RAW | NMEA),
                                            "Enabled": dbus.UInt32(enabled),
                                            "SignalsLocation": announced})
        self.modem.AddMethod(LOCATION, "Setup", "ub", "",
                             f"self.UpdateProperties({LOCATION!r}, {{'Enabled': args[0]}})")
        self.report()

    def report(self, nmea=None, clock="235959.00", **position):
        sources = {CELL: "001,01,0,1,1"}
        if position:
            sources[RAW] = {"utc-time": clock, **position}
        if nmea:
            sources[NMEA] = nmea
        self.answer(f"ret = {{key: dbus.Dictionary(value, 'sv') if key == {RAW} else value"
                    f" for key, value in {sources!r}.items()}}")

    def answer(self, code):
        self.modem.AddMethod(LOCATION, "GetLocation", "", "a{uv}", code)

    def calls(self, method):
        return self.mock.calls(method, MODEM_PATH)


def start(lab, bus=None, **section):
    return lab.registered(["location"], system_bus=bus, config={"plugins": {"location": section}})


def wait_fix(agent, present=True):
    wait_until(lambda: ("/6/0" in agent.server.registration.links) == present, "the instance")


def test_a_fixed_position(lab):
    before = int(time.time())
    values = start(lab, fixed=FIXED).server.values("/6")
    assert before <= values.pop("/6/0/5") <= time.time()
    assert values == {"/6/0/0": -43.5723, "/6/0/1": 153.2176, "/6/0/2": -2.5, "/6/0/3": 10}


@pytest.mark.root
def test_the_position_is_private(lab, bus):
    start(lab, bus, fixed=FIXED).wait_log(OFFERED)
    assert "-43.5723" in send_read(bus, "/6")
    assert "/6/0/" not in send_read(bus, "/", user=NOBODY, group=NOBODY, extra_groups=[])


@pytest.mark.parametrize("fixed, message", [
    ({"latitude": 1}, "both a latitude and a longitude"),
    ({"latitude": 90.1, "longitude": 0}, "from -90 to 90"),
    ({**FIXED, "radius": -1}, "from 0 to"),
])
def test_mistakes_are_named(lab, fixed, message):
    config = config_for("coap://127.0.0.1", plugins={"location": {"fixed": fixed}})
    result = lab.agent(config, plugins=["location"]).run("--check")
    assert result.returncode != 0 and message in result.stderr


def test_the_instance_follows_the_fix(lab, bus):
    receiver = Receiver(bus)
    agent = start(lab, bus, interval=1)
    server = agent.server
    wait_until(lambda: receiver.calls("GetLocation"), "a search")
    assert receiver.calls("Setup") == [[CELL | RAW | NMEA, False]]
    assert server.tlv("/6") == {}

    receiver.report(f"$GPGSV,1,1,00*79\r\n{RMC}", "000001.00", latitude=48.1173, longitude=-11.5,
                    altitude=545.4)
    wait_fix(agent)
    assert [server.get(f"/6/0/{id}", float) for id in (0, 1, 2, 6)] == [
        48.1173, -11.5, 545.4, pytest.approx(51.4444, abs=1e-4)]
    assert server.read("/6/0/4", accept=42).payload == struct.pack(">HH", 300, 185)
    # The date is from a sentence before midnight, and the position from one after.
    assert server.get("/6/0/5", int) == calendar.timegm((2040, 1, 1, 0, 0, 1))

    observation = server.observe("/6/0/0", accept=0)
    earlier = int(time.time()) - 60
    receiver.report(RMC.replace(",A,", ",V,"), time.strftime("%H%M%S", time.gmtime(earlier)),
                    latitude=1.5, longitude=2.5)
    assert observation.next().payload == b"1.5"
    assert server.values("/6/0") == {"/6/0/0": 1.5, "/6/0/1": 2.5, "/6/0/5": earlier}

    receiver.report(latitude=91.0, longitude=0.0)
    wait_fix(agent, False)
    receiver.report(latitude=3.5, longitude=2.5)
    wait_fix(agent)
    receiver.mock.stop()
    wait_fix(agent, False)


def test_a_fix_that_nobody_asks_for_costs_nothing(lab, bus):
    receiver = Receiver(bus, announced=True)
    receiver.report(latitude=1.5, longitude=2.5)
    agent = start(lab, bus, interval=1)
    wait_fix(agent)
    assert receiver.calls("Setup") == [[CELL | RAW | NMEA, True]]
    sleeps, queries = wait_asleep(agent, 1.2), len(receiver.calls("GetLocation"))
    receiver.report(latitude=3.5, longitude=2.5)
    time.sleep(1.2)
    assert (count_sleeps(agent), len(receiver.calls("GetLocation"))) == (sleeps, queries)

    with paused(receiver.mock.process):
        assert agent.server.values("/6/0")["/6/0/0"] == 1.5
    wait_until(lambda: agent.server.get("/6/0/0", float) == 3.5, "the new position")


def test_a_query_that_times_out_leaves_the_last_fix(lab, bus):
    receiver = Receiver(bus)
    receiver.report(latitude=1.5, longitude=2.5)
    agent = start(lab, bus)
    wait_fix(agent)
    receiver.answer(TIME_OUT)
    wait_until(lambda: agent.server.read("/6/0") and agent.grep("cannot get the modem's position"))
    assert agent.server.get("/6/0/0", float) == 1.5


def test_a_listing_of_modems_that_times_out_is_repeated(lab, bus):
    receiver = Receiver(bus)
    receiver.report(latitude=1.5, longitude=2.5)
    receiver.mock.control.AddMethod(
        "org.freedesktop.DBus.ObjectManager", "GetManagedObjects", "", "a{oa{sa{sv}}}",
        "if not hasattr(self, 'asked'):\n"
        "    self.asked = True\n"
        f"    {TIME_OUT}\n"
        f"ret = {{{MODEM_PATH!r}: {{{MODEM!r}: {{}}}}}}")
    agent = start(lab, bus)
    agent.wait_log("cannot list ModemManager's modems")
    wait_fix(agent)


def test_an_unmanaged_receiver_is_left_alone_and_a_refusal_logged_once(lab, bus):
    receiver = Receiver(bus, enabled=UNMANAGED)
    receiver.answer("raise dbus.exceptions.DBusException('no', name='org.example.Refused')")
    agent = start(lab, bus)
    wait_asleep(agent)
    assert receiver.calls("Setup") == []

    receiver.modem.UpdateProperties(LOCATION, {"Enabled": dbus.UInt32(0)})
    wait_until(lambda: len(receiver.calls("GetLocation")) >= 3, "a search")
    assert len(agent.grep("cannot get the modem's position: .*Refused")) == 1
    assert agent.server.tlv("/6") == {}


@pytest.mark.root
def test_a_real_modem_without_a_receiver_keeps_its_cell(lab):
    gateway = Gateway(lab)
    modem, manager = gateway.modem(), gateway.modem_manager()
    gateway.configure("wwan0", 64)
    manager.plug(modem)
    manager.start().connect(modem, "iot")
    gateway.start(["connectivity", "location"])
    gateway.expect("/4/0", {8: modem.cell})
    assert gateway.server.tlv("/6") == {} and not gateway.agent.grep("GNSS")
