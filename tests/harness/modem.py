"""The real ModemManager, and a scripted modem for it on a pseudo-terminal.

ModemManager sees a made-up sysfs, in which the terminal and a link of the namespace are two ports
of one USB device. That passes for a u-blox module, whose data link needs no PPP.
"""
import os
import re
import select
import threading
import tty
from pathlib import Path

import dbus

from .netns import Daemon

NAME = "org.freedesktop.ModemManager1"
PATH = "/org/freedesktop/ModemManager1"
MODEM = NAME + ".Modem"

# Access technologies, as 3GPP TS 27.007 numbers them.
GSM, UMTS, LTE = 0, 2, 7

_STATE_DISABLED, _STATE_REGISTERED = 3, 8

_FIXED_ANSWERS = {
    "+GCAP": "+GCAP: +CGSM",
    "+CGMI": "u-blox",
    "+CGMM": "TOBY-L210",
    "+CGMR": "1.0",
    "+CGSN": "001010000000016",
    "+CIMI": "001010123456789",
    "+CCID": "+CCID: 8900101000000000008",
    "+CPIN?": "+CPIN: READY",
    "+CFUN?": "+CFUN: 1,0",
    "+WS46=?": "+WS46: (12,22,25,28)",
    "+CSCS=?": '+CSCS: ("IRA")',
    "+CSCS?": '+CSCS: "IRA"',
    "+CSQ": "+CSQ: 17,99",
    "+CESQ=?": "+CESQ: (0-63,99),(0-7,99),(0-96,255),(0-49,255),(0-34,255),(0-97,255)",
    "+CGDCONT=?": '+CGDCONT: (1-8),"IP",,,(0-2),(0-4)',
    "+CGATT?": "+CGATT: 1",
    "+UUSBCONF?": '+UUSBCONF: 2,"ECM",,"0x1143"',
    "+UBMCONF?": "+UBMCONF: 2",
    "+UAUTHREQ=?": "+UAUTHREQ: (1-8),(0-3),,",
}

_SETTINGS = r"|[EVXZ]\d?|&[CD]\d|\+(CMEE|CFUN|CSCS|C[GE]?REG|CGATT|UAUTHREQ)=[^?]+|\+COPS=0"


class Modem:
    """Answers AT commands from its attributes, which a test may change at any time.

    `script` maps a regular expression for a command, without its "AT", to a function of the
    groups. That returns the lines of the answer, or None for ERROR. `commands` has all so far.
    """

    def __init__(self, link="wwan0", address="10.64.0.2", gateway="10.64.0.1"):
        self.link, self.address, self.gateway = link, address, gateway
        self.operator, self.technology, self.area, self.cell = "00101", LTE, 0xAB, 0xD30156
        self.registered = True
        self.strength, self.rsrq = -95, -11  # dBm and dB
        self.contexts = {}  # by number: (PDP type, APN)
        self.active = set()
        self.commands = []
        self.script = {
            r"\+(C[GE]?REG)\?": lambda kind: [f"+{kind}: 2,{self._registration(kind)}"],
            r"\+COPS=3,(\d)": self._set_operator_format,
            r"\+COPS\?": self._operator,
            r"\+CESQ": self._signal,
            r'\+CGDCONT=(\d+),"(\w+)","(.*?)".*': self._define_context,
            r"\+CGDCONT\?": lambda: [f'+CGDCONT: {number},"{kind}","{apn}","",0,0'
                                     for number, (kind, apn) in self.contexts.items()],
            r"\+CGACT=([01]),(\d+)": self._activate_context,
            r"\+CGACT\?": lambda: [f"+CGACT: {number},{int(number in self.active)}"
                                   for number in self.contexts],
            r"\+CGCONTRDP=(\d+)": self._context_settings,
            r"\+UIPADDR=(\d+)": lambda number: [
                f'+UIPADDR: {number},"usb0:0","{self.gateway}","255.255.255.0","",""'],
        }
        self._numeric_operator = True
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.port = os.ttyname(self._slave).removeprefix("/dev/")
        self._closing = os.eventfd(0)
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def announce(self, line):
        """Sends an unsolicited result."""
        os.write(self._master, f"\r\n{line}\r\n".encode())

    def move(self, **attributes):
        """Changes the network, cell or technology, and says so as a modem does."""
        vars(self).update(attributes)
        for kind in ("CREG", "CGREG", "CEREG"):
            self.announce(f"+{kind}: {self._registration(kind)}")

    def close(self):
        os.eventfd_write(self._closing, 1)
        self._thread.join()
        for descriptor in (self._master, self._slave, self._closing):
            os.close(descriptor)

    def _registration(self, kind):
        if not self.registered or (kind == "CEREG") != (self.technology == LTE):
            return "0"
        return f'1,"{self.area:04X}","{self.cell:08X}",{self.technology}'

    def _set_operator_format(self, number):
        self._numeric_operator = number == "2"
        return []

    def _operator(self):
        name = f'2,"{self.operator}"' if self._numeric_operator else '0,"Test"'
        return [f"+COPS: 0,{name},{self.technology}" if self.registered else "+COPS: 0"]

    def _signal(self):
        levels = {GSM: f"{self.strength + 111},0,255,255,255,255",
                  UMTS: f"99,99,{self.strength + 121},30,255,255",
                  LTE: f"99,99,255,255,{(self.rsrq + 20) * 2},{self.strength + 141}"}
        return [f"+CESQ: {levels[self.technology]}"]

    def _define_context(self, number, kind, apn):
        self.contexts[int(number)] = (kind, apn)
        return []

    def _activate_context(self, state, number):
        (self.active.add if state == "1" else self.active.discard)(int(number))
        return []

    def _context_settings(self, number):
        if int(number) not in self.active:
            return None
        return [f'+CGCONTRDP: {number},5,"{self.contexts[int(number)][1]}",'
                f'"{self.address}.255.255.255.0","{self.gateway}","{self.gateway}","0.0.0.0",'
                '"0.0.0.0","0.0.0.0",0']

    def _answer(self, command):
        for pattern, function in list(self.script.items()):
            if match := re.fullmatch(pattern, command):
                return function(*match.groups())
        if command in _FIXED_ANSWERS:
            return [_FIXED_ANSWERS[command]]
        return [] if re.fullmatch(_SETTINGS, command) else None

    def _serve(self):
        pending = b""
        while self._closing not in select.select([self._master, self._closing], [], [])[0]:
            *lines, pending = (pending + os.read(self._master, 4096)).split(b"\r")
            for line in lines:
                if match := re.search(r"AT(.*)", line.decode("latin-1")):
                    self.commands.append(match[1])
                    answer = self._answer(match[1])
                    result = "ERROR" if answer is None else "OK"
                    self.announce("\r\n".join([*answer, "", result]) if answer else result)


class ModemManager(Daemon):
    """Modems stay plugged in across stop() and start(), and then need enabling again."""

    def __init__(self, namespace, bus, directory, mock_polkit=True):
        super().__init__(namespace, bus, NAME, directory)
        self.modems = []
        self._sysfs = directory / "sys"
        self._sysfs.mkdir()
        if mock_polkit:
            self._polkit = bus.mock_template("polkitd", "org.freedesktop.PolicyKit1",
                                             "/org/freedesktop/PolicyKit1/Authority")
            self.authorize(True)

    def authorize(self, allowed):
        """Has polkit allow every call to ModemManager, or none."""
        self._polkit.control.AllowUnknown(allowed)

    def start(self):
        plugin = next(Path("/usr/lib").glob("*/ModemManager/libmm-plugin-ublox.so"))
        plugins = self.directory / "plugins"
        if not plugins.exists():
            self._link(plugins / plugin.name, plugin)
        self.launch(["ModemManager", "--debug", "--no-auto-scan", "--test-no-udev",
                     "--test-no-qrtr", "--test-no-suspend-resume",
                     f"--test-plugin-dir={plugins}"], [("--bind", self._sysfs, "/sys")])
        for modem in self.modems:
            self._report("add", modem)
        return self

    def plug(self, modem):
        """The modem's link is the caller's to make, and to delete."""
        self._describe(modem)
        self.modems.append(modem)
        if self.process:
            self._report("add", modem)

    def unplug(self, modem):
        self.modems.remove(modem)
        if self.process:
            self._report("remove", modem)

    def find(self, modem):
        """The modem's object path, once ModemManager has probed it."""
        def probe():
            objects = self.interface(PATH, "org.freedesktop.DBus.ObjectManager").GetManagedObjects()
            return next((path for path, interfaces in objects.items()
                         if interfaces[MODEM]["PrimaryPort"] == modem.port
                         and interfaces[MODEM]["State"] >= _STATE_DISABLED), None)
        return self.wait(probe, "the modem")

    def enable(self, modem):
        """Returns the modem's path once it is registered."""
        path = self.find(modem)
        self.interface(path, MODEM).Enable(True)
        self.wait(lambda: self.get(path, MODEM, "State") >= _STATE_REGISTERED, "a registration")
        return path

    def connect(self, modem, apn):
        """Returns the bearer's path. Addresses and routes are not ModemManager's to set."""
        settings = {"apn": apn, "ip-type": dbus.UInt32(1)}
        return self.interface(self.enable(modem), MODEM + ".Simple").Connect(settings)

    def _report(self, action, modem):
        for subsystem, name in (("tty", modem.port), ("net", modem.link)):
            self.interface(PATH, NAME).ReportKernelEvent(
                {"action": action, "subsystem": subsystem, "name": name})

    @staticmethod
    def _link(path, target):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        path.symlink_to(target)

    def _describe(self, modem):
        device = f"devices/usb1/{modem.link}"
        ports = [("tty", modem.port, "option"), ("net", modem.link, "cdc_ether")]
        files = {f"{device}/idVendor": "1546", f"{device}/idProduct": "ffff"}
        links = {f"{device}/subsystem": "bus/usb"}
        for number, (subsystem, name, driver) in enumerate(ports):
            interface = f"{device}/1.{number}"
            port = f"{interface}/{subsystem}/{name}"
            files |= {f"{interface}/bInterfaceNumber": f"{number:02}",
                      f"{interface}/bInterfaceClass": "ff", f"bus/usb/drivers/{driver}/uevent": ""}
            links |= {f"{interface}/subsystem": "bus/usb", f"{port}/device": interface,
                      f"{interface}/driver": f"bus/usb/drivers/{driver}",
                      f"{port}/subsystem": f"class/{subsystem}", f"class/{subsystem}/{name}": port}
        for path, text in files.items():
            (self._sysfs / path).parent.mkdir(parents=True, exist_ok=True)
            (self._sysfs / path).write_text(text)
        for path, target in links.items():
            self._link(self._sysfs / path, f"/sys/{target}")
