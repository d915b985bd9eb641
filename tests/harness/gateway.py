"""A gateway in a namespace, with uplinks to a second namespace that stands for the world."""
import contextlib

from . import wait_until
from .modem import Modem, ModemManager
from .networkmanager import NetworkManager

# The world has these on its loopback, behind every uplink.
SERVER_IPV4, SERVER_IPV6 = "10.99.0.1", "fd99::1"


class Gateway:
    """`box` and `world` are the namespaces. Uplink N is 10.N.0.0/24 and fdN::/64, N from 10 up;
    the router is .1 and the box .2."""

    def __init__(self, lab, version="1.0", **bus_options):
        self.version = version  # of LwM2M, which decides those of the objects
        self.lab, self.network = lab, lab.network()
        self.box, self.world = self.network.namespace(), self.network.namespace()
        self.world.ip(f"address add {SERVER_IPV4} dev lo", f"address add {SERVER_IPV6} dev lo")
        self.bus = lab.bus(**bus_options)
        self.agent = self.server = None

    def add_link(self, link, number):
        """An uplink that is running, on which the box has no address yet."""
        self.network.connect(self.box, link, [], self.world, f"to-{link}",
                             [f"10.{number}.0.1/24", f"fd{number}::1/64"])

    def configure(self, link, number, metric=100):
        """Gives an uplink its IPv4 address and default route."""
        self.box.ip(f"address replace 10.{number}.0.2/24 dev {link}",
                    f"route replace default via 10.{number}.0.1 dev {link} metric {metric}")

    def add_uplink(self, link, number, metric=100):
        self.add_link(link, number)
        self.configure(link, number, metric)

    def modem(self, link="wwan0", number=64):
        """A scripted modem with its link, for ModemManager.plug()."""
        self.add_link(link, number)
        return self.network.own(Modem(link, f"10.{number}.0.2", f"10.{number}.0.1"))

    def modem_manager(self, **options):
        return self.network.own(ModemManager(self.box, self.bus, self.lab.directory / "mm",
                                             **options))

    def network_manager(self):
        return self.network.own(NetworkManager(self.box, self.bus, self.lab.directory / "nm"))

    def start(self, plugins=("connectivity",), host="127.0.0.1", **options):
        """Registers an agent with a server on the box's loopback, or at an address of the world."""
        namespace = self.box if host == "127.0.0.1" else self.world
        self.server = self.lab.server(sock=namespace.bound_socket(host))
        self.agent = self.lab.registered(plugins, server=self.server, prefix=self.box.prefix,
                                         **{"system_bus": self.bus,
                                            "account": {"version": self.version}, **options})

    def read(self, instance):
        """An instance's values by resource id. A multiple resource with items is a list."""
        resources = {}
        for path, value in self.server.values(instance).items():
            resource, *item = map(int, path.split("/")[3:])
            resources[resource] = [*resources.get(resource, []), value] if item else value
        return resources

    def expect(self, instance, expected):
        """Waits until the resources have these values. None stands for no value."""
        def current():
            resources = self.read(instance)
            return {resource: resources.get(resource) for resource in expected}
        with contextlib.suppress(TimeoutError):
            wait_until(lambda: current() == expected == current())
            return
        assert current() == expected
