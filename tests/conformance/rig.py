"""The configurations that OMA's interoperability cases start from, and their common checks."""
import time

import pytest

from harness import wait_until
from harness.agent import SOURCE, config_for
from harness.coap import Message
from harness.dtls import DtlsLink, psk_account
from harness.leshan import TLV
from harness.pki import DER, Party
from harness.relay import Relay

ENDPOINT = "test-agent"
KEY = b"sixteen byte key"
REGISTRY = SOURCE / "../shared/registry"

# The Server instance of most cases, as the agent's configuration and as its resources.
ACCOUNT = {"version": "1.1", "lifetime": 86400, "store-notifications": False}
SERVER = {"/1/0/0": 1, "/1/0/1": 86400, "/1/0/6": False, "/1/0/7": "U"}
PERIODS = {"default-pmin": 1, "default-pmax": 10, "disable-timeout": 86400}

IDENTITY = {"manufacturer": "Acme", "model": "GW-1", "serial": "0001"}
DEVICE = {"/3/0/0": "Acme", "/3/0/1": "GW-1", "/3/0/2": "0001", "/3/0/3": "1", "/3/0/11/0": 0,
          "/3/0/16": "UT"}
SUPPLIES = {"a": {"type": "Battery", "voltage_now": 3800000, "current_now": 125000, "capacity": 80},
            "b": {"type": "UPS", "voltage_now": 12000000, "current_now": 900000, "online": 1}}
VOLTAGES, CURRENTS = {"/3/0/7/0": 3800, "/3/0/7/1": 12000}, {"/3/0/8/0": 125, "/3/0/8/1": 900}


def definition(name):
    if not REGISTRY.is_dir():
        pytest.skip("OMA's registry is not in ../shared/registry")
    return (REGISTRY / f"{name}.xml").resolve()


class Tap(Relay):
    """Keeps the CoAP messages that pass between the agent and Leshan, on plain UDP."""

    def __init__(self, server):
        self.from_agent, self.to_agent = [], []
        super().__init__(server)

    def on_datagram(self, data, from_agent):
        message = Message.decode(data)
        message.time = time.time()
        messages = self.from_agent if from_agent else self.to_agent
        if all((other.type, other.mid) != (message.type, message.mid) for other in messages):
            messages.append(message)

    def updates(self):
        return [message for message in self.from_agent
                if message.code == "POST" and message.path.startswith("/rd/")]

    def notifications(self, token):
        return [message for message in self.from_agent
                if message.token == token and message.type in ("CON", "NON")]

    def answer(self, request):
        """The code of the server's response to a request of the agent."""
        return wait_until(lambda: next((message.code for message in self.to_agent if
                                        message.token == request.token and message.code != "EMPTY"),
                                       None), "the server's response")


class Rig:
    """Sets up a gateway with two power supplies, and its servers. By default they use a PSK."""

    def __init__(self, lab, start_leshan):
        self.lab, self.start_leshan = lab, start_leshan
        self.psk, self.keys = psk_account(lab.directory, ENDPOINT, KEY)

    def leshan(self, **options):
        server = self.start_leshan(["coaps"], **options)
        server.allow_psk(ENDPOINT, ENDPOINT, KEY)
        return server

    def certified_leshan(self, name, scheme="coaps"):
        """Its `party` has a certificate for `name`, and `device` one that it trusts."""
        root = Party("Root", ca=True)
        party = Party(name, root)
        server = self.start_leshan([scheme], private_key=party.private(DER),
                                   chain=[party.certificate(DER)], trusted=[root.certificate(DER)])
        server.allow_x509(ENDPOINT)
        server.root, server.party, server.device = root, party, Party(ENDPOINT, root)
        return server

    def agent(self, *servers, account=None, plugins=None, config=None, **options):
        """Not started yet. `plugins` has the section of each plugin besides the device's."""
        sections = {"device": IDENTITY, **(plugins or {})}
        config = config_for(*servers, account={**ACCOUNT, **(account or {})}, plugins=sections,
                            **{"network": {"max-retransmit": 4}, **(config or {})})
        agent = self.lab.agent(config, plugins=sections, **options)
        agent.write_system_file("/etc/os-release", "VERSION_ID=1\n")
        for name, attributes in SUPPLIES.items():
            for attribute, value in attributes.items():
                agent.write_system_file(f"/sys/class/power_supply/{name}/{attribute}", f"{value}\n")
        return agent

    @staticmethod
    def register(agent, leshan):
        """Starts the agent, and returns it as Leshan's Client; its `agent` is the process."""
        agent.start()
        client = leshan.wait_for_client()
        agent.wait_log("registered as")
        client.agent = agent
        return client

    def connect(self, account=None, *, models=(), **options):
        leshan = self.leshan(models=models)
        agent = self.agent(leshan, account={**self.psk, **(account or {})}, **options)
        return self.register(agent, leshan)

    def tapped(self, account=None, *, awake=None, **options):
        """A client on plain UDP, with a `tap`: for what Leshan's events do not show."""
        leshan = self.start_leshan(awake=awake)
        tap = self.lab.own(Tap(leshan))
        client = self.register(self.agent(tap, account=account, **options), leshan)
        client.tap = tap
        return client

    def with_object(self, number, instances=None, **keys):
        """A client that serves an object of the registry from the custom plugin."""
        file = definition(number)
        declared = {"definition": str(file), "instances": instances or {}, **keys}
        return self.connect(models=[file], plugins={"custom": {"objects": [declared]}})

    def with_portfolio(self, *identity):
        """Object 16, whose instance 0 has this identity, or is absent."""
        first = {0: {0: {"stored": True, "default": list(identity)}}} if identity else None
        return self.with_object(16, first, stored=True)

    def own_server(self, account=None):
        """The suite's own server, with the agent registered."""
        server = self.lab.server(link=DtlsLink(psk=self.keys))
        agent = self.agent(server, account={**self.psk, **(account or {})})
        agent.start().wait_log("registered as")
        return server


def items(path, values):
    return {f"{path}/{index}": value for index, value in enumerate(values)}


def content(response, format=None):
    """The values of a response, which must be 2.05, and in `format` if one is given."""
    assert response.code == "2.05", response
    assert format in (None, response.format), response
    return response.values


def holds(values, expected):
    assert {path: values.get(path) for path in expected} == expected


def changed(response):
    assert response.code == "2.04", response


def links(response):
    assert response.code == "2.05", response
    return response.links


def check_registration(client, security="psk", binding="U"):
    """What case 101 asks of a Register."""
    registration = client.registration
    assert (registration.endpoint, registration.version) == (ENDPOINT, "1.1")
    assert (registration.lifetime, registration.binding) == (86400, binding)
    assert registration.security == security
    objects = {path.split("/")[1] for path in registration.links}
    assert "/3/0" in registration.links and "1" in objects and not objects & {"0", "21"}


def check_session(client, security="psk", binding="U"):
    """What the security cases ask: a Register, and a Read of the device."""
    check_registration(client, security, binding)
    holds(content(client.read("/3/0", TLV), TLV), DEVICE)


def wait_lifetime(client, lifetime):
    return client.server.wait_for("update", lambda update: update.lifetime == lifetime)


def notified(client, paths, where=lambda values: True, since=0):
    """The next notification of an observation whose values suit."""
    paths = [paths] if isinstance(paths, str) else paths
    return client.server.wait_for("notify", lambda event: (
        event.paths == paths and event.received >= since and where(event.values)))


def check_periodic(client, paths, start, pmin, expected, count=2):
    """Notifications keep coming though nothing changes, and no sooner than `pmin` allows.

    `start` is a time before the Observe, so that a slow machine cannot make one seem early.
    """
    for number in range(1, count + 1):
        notification = notified(client, paths)
        holds(content(notification), expected)
        assert notification.received >= start + number * pmin - 0.01


def observe_periodically(client, expected_by_path):
    """Gives each path periods of 1 and 2 seconds, observes it, and checks the notifications."""
    for path in expected_by_path:
        changed(client.write_attributes(path, "pmin=1&pmax=2"))
    start = time.time()
    for path, expected in expected_by_path.items():
        holds(content(client.observe(path)), expected)
    for path, expected in expected_by_path.items():
        check_periodic(client, path, start, 1, expected)
