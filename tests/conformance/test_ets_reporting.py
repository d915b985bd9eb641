"""Cases 301 to 313: observation and Send."""
import time

import pytest

from harness import senml, wait_until
from harness.coap import RST
from harness.leshan import SENML_CBOR, SENML_JSON, TEXT
from harness.service import OFFERED, call
from rig import (CURRENTS, DEVICE, VOLTAGES, changed, check_periodic, content, holds, items,
                 notified, observe_periodically)

POWER = {"/3/0/7": VOLTAGES, "/3/0/8": CURRENTS}
MIXED = {"/1/0/1": 86400, "/3/0/11/0": 0, "/3/0/16": DEVICE["/3/0/16"]}
LETTERS, DIGITS = ["aa", "bb", "cc", "dd"], ["11", "22", "33", "44"]
FIRST, BOTH = items("/16/0/0", LETTERS), {**items("/16/0/0", LETTERS), **items("/16/1/0", DIGITS)}
PORTFOLIOS = ["/16/0", "/16/1"]


def observe_each_second(client, target):
    """Observes a path or a list of them until a notification has come. Returns the token."""
    single = isinstance(target, str)
    changed(client.write_attributes(target if single else target[0], "pmin=1&pmax=1"))
    content(client.observe(target) if single else client.observe_composite(target))
    token = [message.token for message in client.tap.to_agent
             if message.is_request and message.observe == 0][-1]
    notified(client, target)
    assert client.tap.notifications(token)
    return token


def check_ended(client, *tokens):
    """Nothing comes for the tokens while another observation, as frequent, notifies twice."""
    observe_each_second(client, "/3/0/0")
    before = [client.tap.notifications(token) for token in tokens]
    start = time.time()
    for _ in range(2):
        notified(client, "/3/0/0", since=start)
    assert [client.tap.notifications(token) for token in tokens] == before


def test_int_301_observe(rig):
    client = rig.connect()
    assert content(client.read("/3/0/6")) == items("/3/0/6", [1, 2])
    observe_periodically(client, POWER)
    client.agent.write_system_file("/sys/class/power_supply/a/voltage_now", "3700000\n")
    notified(client, "/3/0/7", lambda values: values.get("/3/0/7/0") == 3700)


def test_int_302_cancel_by_reset(rig):
    client = rig.tapped()
    tap, tokens = client.tap, {path: observe_each_second(client, path) for path in POWER}
    for path, token in tokens.items():
        notified(client, path, since=time.time())  # the first Reset spares the other observation
        client.cancel(path, active=False)
        wait_until(lambda: {message.mid for message in tap.notifications(token)}
                   & {message.mid for message in tap.to_agent if message.type == RST}, "a Reset")
    check_ended(client, *tokens.values())


def test_int_303_cancel_by_request(rig):
    client = rig.tapped()
    tokens = [observe_each_second(client, path) for path in POWER]
    for path, expected in POWER.items():
        assert content(client.cancel(path)) == expected
    check_ended(client, *tokens)


def test_int_304_composite(rig):
    client = rig.connect()
    changed(client.write_attributes("/1/0/1", "pmin=1&pmax=2"))
    start = time.time()
    assert content(client.observe_composite(list(MIXED)), SENML_CBOR) == MIXED
    check_periodic(client, list(MIXED), start, 1, MIXED, count=1)


def test_int_305_cancel_composite(rig):
    client = rig.tapped()
    token = observe_each_second(client, list(MIXED))
    assert content(client.cancel(list(MIXED))) == MIXED
    check_ended(client, token)


@pytest.fixture
def sender(rig, bus):
    """A client whose send() asks for a Send of paths over D-Bus, and returns the outcome."""
    client = rig.connect(system_bus=bus)
    client.agent.wait_log(OFFERED)
    client.send = lambda *paths: call(bus, "Send", "asq", paths, 0)[0]["outcome"]
    return client


def test_int_306_send(sender):
    assert sender.send("/1", "/3") == "delivered"
    sent = sender.server.wait_for("send")
    assert sent.format in (SENML_CBOR, SENML_JSON)
    holds(sent.values, MIXED)
    instances = {"/".join(path.split("/")[:3]) for path in sent.values}
    assert instances <= sender.registration.links.keys()


def test_int_307_mute_send(sender):
    assert sender.send("/3/0/0") == "delivered"
    changed(sender.write("/1/0/23", True, TEXT))
    assert sender.send("/3/0/1") == "refused"
    changed(sender.write("/1/0/23", False, TEXT))
    assert sender.send("/3/0/2") == "delivered"
    assert [list(sender.server.wait_for("send").values) for _ in range(2)] == [["/3/0/0"],
                                                                               ["/3/0/2"]]


def create_portfolio(client, instance, identity):
    assert client.create(f"/16/{instance}", {0: dict(enumerate(identity))}).code == "2.01"


def observe_portfolios(client, expected):
    """Returns a time before the Observe."""
    changed(client.write_attributes("/16/0", "pmin=1&pmax=2"))
    start = time.time()
    assert content(client.observe_composite(PORTFOLIOS)) == expected
    notification = notified(client, PORTFOLIOS)
    assert content(notification) == expected and notification.received >= start + 1
    return start


def test_int_308_composite_and_create(rig):
    client = rig.with_portfolio()
    create_portfolio(client, 0, LETTERS)
    start = observe_portfolios(client, FIRST)
    create_portfolio(client, 1, DIGITS)
    notification = notified(client, PORTFOLIOS, lambda values: values != FIRST)
    assert content(notification) == BOTH and notification.received >= start + 2  # twice pmin


def test_int_309_composite_and_delete(rig):
    client = rig.with_portfolio()
    create_portfolio(client, 0, LETTERS)
    create_portfolio(client, 1, DIGITS)
    observe_portfolios(client, BOTH)
    assert client.delete("/16/1").code == "2.02"
    assert content(notified(client, PORTFOLIOS, lambda values: values != BOTH)) == FIRST


def test_int_310_composite_and_new_attributes(rig):
    """The clock in /3/0 runs, so only an observation without it shows that pmax is at work."""
    client = rig.connect({"default-pmin": 3600, "default-pmax": 7200})
    paths, expected = ["/1/0/3", "/3/0"], {"/1/0/3": 7200, **DEVICE}
    holds(content(client.observe_composite(paths)), expected)
    constant = ["/1/0/3", "/3/0/0"]
    content(client.observe_composite(constant))
    changed(client.write_attributes("/3", "pmin=1&pmax=1"))
    for _ in range(3):
        holds(content(notified(client, paths)), expected)
        assert content(notified(client, constant)) == {"/1/0/3": 7200, "/3/0/0": "Acme"}


def test_int_311_send_given_values(sender):
    assert sender.send("/1/0/1", "/3/0/11/0") == "delivered"
    assert sender.server.wait_for("send").values == {"/1/0/1": 86400, "/3/0/11/0": 0}


def check_observe_with_query(server):
    start = time.monotonic()
    observation = server.observe("/3/0/7", accept=senml.SENML_CBOR, query="pmin=1&pmax=2")
    for number, message in enumerate([observation.first, observation.next(), observation.next()]):
        assert (message.code, senml.decode(message.format, message.payload)) == ("2.05", VOLTAGES)
        assert message.time >= start + number


def test_int_312_attributes_in_the_request(own):
    check_observe_with_query(own.own_server({"version": "1.2"}))


def test_int_313_the_request_beats_written_attributes(own):
    server = own.own_server({"version": "1.2"})
    changed(server.write_attributes("/3/0/7", "pmin=1&pmax=3600"))
    check_observe_with_query(server)
    assert server.discover("/3/0/7")["/3/0/7"]["pmax"] == "3600"
