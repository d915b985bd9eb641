"""The real NetworkManager, managing the links of one namespace and nothing of the host's."""
from .netns import Daemon

NAME = "org.freedesktop.NetworkManager"

_DEVICE = NAME + ".Device"
_STATE_DISCONNECTED = 30

_CONFIG = """
[main]
plugins=keyfile
dns=none
rc-manager=unmanaged
systemd-resolved=false
hostname-mode=none
firewall-backend=none
auth-polkit=false
no-auto-default=*

[keyfile]
unmanaged-devices=interface-name:unmanaged*

[connectivity]
enabled=false

[logging]
audit=false
"""


class NetworkManager(Daemon):
    """Its profiles and state outlast stop() and start(). It ignores links named "unmanaged*"."""

    def __init__(self, namespace, bus, directory):
        super().__init__(namespace, bus, NAME, directory)
        for folder in ("etc", "state", "empty"):
            (directory / folder).mkdir()
        (directory / "etc/NetworkManager.conf").write_text(_CONFIG)

    def start(self):
        self.launch(["unshare", "--uts", "NetworkManager", "--debug"],
                    [("--bind", self.directory / "etc", "/etc/NetworkManager"),
                     ("--bind", self.directory / "state", "/var/lib/NetworkManager"),
                     ("--bind", self.directory / "empty", "/usr/lib/NetworkManager/conf.d")])
        return self

    def nmcli(self, *arguments):
        return self.namespace.run("nmcli", *arguments, env=self.bus.env)

    def wait_device(self, name):
        """Waits until a device could connect. A modem goes by its control port."""
        def ready():
            objects = self.interface("/org/freedesktop", "org.freedesktop.DBus.ObjectManager")
            devices = [interfaces[_DEVICE] for interfaces in objects.GetManagedObjects().values()
                       if _DEVICE in interfaces]
            return any(device["Interface"] == name and device["State"] >= _STATE_DISCONNECTED
                       for device in devices)
        self.wait(ready, f"the device {name}")

    def connect(self, name, kind, device, settings):
        """Adds a profile and activates it. `settings` are nmcli's: {"gsm.apn": "internet"}."""
        self.wait_device(device)
        words = [str(word) for setting in settings.items() for word in setting]
        self.nmcli("connection", "add", "con-name", name, "type", kind, "autoconnect", "no", *words)
        self.nmcli("connection", "up", name, "ifname", device)

    def connect_ethernet(self, link, address, gateway, metric=100):
        """A static IPv4 profile, named after its link."""
        self.connect(link, "ethernet", link,
                     {"connection.interface-name": link, "ipv4.method": "manual",
                      "ipv4.addresses": address, "ipv4.gateway": gateway,
                      "ipv4.route-metric": metric, "ipv6.method": "disabled"})

    def connect_modem(self, modem, apn, metric=700):
        """An IPv4 profile for a scripted modem, named after its link."""
        self.connect(modem.link, "gsm", modem.port,
                     {"gsm.apn": apn, "ipv4.route-metric": metric, "ipv6.method": "disabled"})
