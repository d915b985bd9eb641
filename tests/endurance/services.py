"""The agent's peers on the bus. They live in the driver's process, so a restart costs little."""
import socket

import dbus
import dbus.lowlevel
from dbus.mainloop.glib import DBusGMainLoop

from harness.service import NAME, PATH
from peer import run_until

PROPERTIES = "org.freedesktop.DBus.Properties"
MM, NM = "org.freedesktop.ModemManager1", "org.freedesktop.NetworkManager"
FAN = "org.example.Fan"
U = dbus.UInt32


class Program:
    """A connection that serves `objects`, as {path: {interface: properties}}.

    It accepts any other call, with the signature and the arguments that `replies` has for it.
    """

    def __init__(self, bus, name=None, objects=None, replies=None):
        self.objects, self.replies = objects or {}, replies or {}
        self.asked = set()  # the paths that calls have come for
        self.answered = 0
        self.connection = dbus.bus.BusConnection(bus.address, mainloop=DBusGMainLoop())
        self.connection.set_exit_on_disconnect(False)
        self._filter = self._take  # libdbus must be given the same object to remove
        self.connection.add_message_filter(self._filter)
        if name:
            self.connection.request_name(name)

    def close(self):
        self.connection.remove_message_filter(self._filter)
        self.connection.close()

    def announce(self):
        """Says that every property has changed."""
        for path, interfaces in self.objects.items():
            for interface, properties in interfaces.items():
                signal = dbus.lowlevel.SignalMessage(path, PROPERTIES, "PropertiesChanged")
                signal.append(interface, properties, [], signature="sa{sv}as")
                self.connection.send_message(signal)

    def wait_for_agent(self):
        owners = []
        watch = self.connection.watch_name_owner(NAME, owners.append)
        run_until(lambda: any(owners), "the agent to join the bus")
        watch.cancel()

    def call(self, *calls):
        """Each is the expected error or None, a method of the agent, a signature and arguments."""
        outcomes = {}
        for index, (_, method, signature, *arguments) in enumerate(calls):
            self.connection.call_async(
                NAME, PATH, NAME, method, signature, arguments,
                lambda *_, index=index: outcomes.update({index: None}),
                lambda error, index=index: outcomes.update({index: error}))
        run_until(lambda: len(outcomes) == len(calls), "the agent's answers on the bus")
        for index, (expected, *call) in enumerate(calls):
            error = outcomes[index]
            assert (error and error.get_dbus_name().split(".")[-1]) == expected, f"{call}: {error}"
        self.answered += len(calls)

    def _take(self, connection, message):
        if not isinstance(message, dbus.lowlevel.MethodCallMessage):
            return dbus.lowlevel.HANDLER_RESULT_NOT_YET_HANDLED
        self.asked.add(message.get_path())
        signature, *arguments = self._answer(message)
        reply = dbus.lowlevel.MethodReturnMessage(message)
        reply.append(*arguments, signature=signature)
        connection.send_message(reply)
        return dbus.lowlevel.HANDLER_RESULT_HANDLED

    def _answer(self, message):
        method, arguments = message.get_member(), message.get_args_list()
        if method == "GetManagedObjects":
            return "a{oa{sa{sv}}}", self.objects
        if method in ("Get", "GetAll"):
            properties = self.objects.get(message.get_path(), {}).get(arguments[0], {})
            return ("v", properties[arguments[1]]) if method == "Get" else ("a{sv}", properties)
        return self.replies.get(method, ("",))


def _paths(*paths):
    return dbus.Array(paths, "o")


def _modem_manager(bus, number):
    modem, bearer = (f"/org/freedesktop/ModemManager1/{kind}/{number}"
                     for kind in ("Modem", "Bearer"))
    # Whichever link the agent takes for the uplink belongs to this modem.
    ports = dbus.Array([(name, 2) for _, name in socket.if_nameindex()], "(su)")
    position = {"utc-time": "120000.00", "latitude": 48 + number / 1e5, "longitude": 11.5}
    return Program(bus, MM, {
        modem: {
            f"{MM}.Modem": {"State": 11, "AccessTechnologies": U(1 << 14),
                            "Ports": ports, "Bearers": _paths(bearer)},
            f"{MM}.Modem.Modem3gpp": {"OperatorCode": "00101"},
            f"{MM}.Modem.Signal": {"Rate": U(0), "Lte": dbus.Dictionary({"rsrp": -90.0}, "sv")},
            f"{MM}.Modem.Location": {"Capabilities": U(7), "Enabled": U(7),
                                     "SignalsLocation": False}},
        bearer: {f"{MM}.Bearer": {"Connected": True,
                                  "Properties": dbus.Dictionary({"apn": f"apn{number}"}, "sv")}},
    }, {"GetLocation": ("a{uv}", {1: "001,01,0,1,1", 2: dbus.Dictionary(position, "sv")})})


def _network_manager(bus, number):
    root = "/org/freedesktop/NetworkManager"
    device, active = f"{root}/Devices/{number}", f"{root}/ActiveConnection/{number}"
    profile = f"{root}/Settings/{number}"
    settings = {"connection": {"id": "mobile", "type": "gsm",
                               "uuid": "00000000-0000-4000-8000-000000000001"},
                "gsm": {"apn": f"apn{number}"}}
    return Program(bus, NM, {
        f"{root}/Settings": {f"{NM}.Settings": {"Connections": _paths(profile)}}, profile: {},
        root: {NM: {"Devices": _paths(device), "PrimaryConnection": dbus.ObjectPath(active)}},
        device: {f"{NM}.Device": {"DeviceType": U(8), "State": U(100), "Interface": "ttyUSB0"}},
        active: {f"{NM}.Connection.Active": {"Devices": _paths(device)}},
    }, {"ListConnections": ("ao", [profile]), "GetSettings": ("a{sa{sv}}", settings)})


def start_services(bus, number):
    """Returns them once the agent has found their objects, whose paths have `number`."""
    services = [_modem_manager(bus, number), _network_manager(bus, number),
                Program(bus, FAN, {"/fan": {FAN: {"Speed": number}}}),
                Program(bus, "org.freedesktop.timedate1"), Program(bus, "org.freedesktop.login1")]

    def unasked():
        # On a machine with no link but loopback, the bearer is of no interest.
        return [path for service in services for path in service.objects.keys() - service.asked
                if "/Bearer/" not in path]

    run_until(lambda: not unasked(), lambda: f"the agent to ask for {unasked()}")
    for service in services:
        service.announce()
    return services
