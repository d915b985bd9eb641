"""All of LwM2M 1.1 that Leshan speaks."""
import time

import pytest

from harness.agent import config_for
from harness.leshan import CBOR, SENML_CBOR, SENML_JSON, TEXT, BootstrapServer
from harness.pair import NUMBER, OPEN_ACCESS
from harness.service import OFFERED, call

LATER = {"version": "1.1"}
STRING, LIST, NAME = "/31000/0/0", "/31000/0/10", "/31001/0/0"
SENML = [SENML_JSON, SENML_CBOR]


@pytest.fixture
def client(connect, leshan):
    return connect(leshan, ["sample"], account=LATER)


def test_queue_mode_and_the_standard_objects(connect, leshan):
    client = connect(leshan, ["device", "connectivity"], account={**LATER, "queue-mode": True})
    assert (client.registration.version, client.registration.queue_mode) == ("1.1", True)
    for path in ("/1", "/3", "/4"):
        json, cbor = (client.read(path, format) for format in SENML)
        assert json.values and json.values.keys() == cbor.values.keys()
    assert client.read("/1/0/23").value is False
    assert "Q" not in client.read("/3/0/16").value


def test_leshan_takes_1_2_and_a_pin_gives_it_a_definition(connect, leshan):
    client = connect(leshan, account={"version": "1.2"})
    assert client.registration.version == "1.2"
    assert client.read("/1/0/23", TEXT).value == "0"  # text, for want of a definition
    client.agent.stop()
    client = connect(leshan, account={"version": "1.2", "object-versions": {1: "1.1"}})
    assert client.read("/1/0/23", TEXT).value is False


def test_a_pin_to_an_earlier_version(connect, leshan):
    client = connect(leshan, account={**LATER, "object-versions": {1: "1.0"}})
    assert 23 not in client.resource_names(1)
    assert "/1/0/23" not in client.read("/1/0").values


def test_each_type_in_each_format(client):
    for turn, format in enumerate([CBOR, *SENML]):
        for resource, value in {0: f'é " {turn}', 1: -2**63 + turn, 2: 2**63 + turn, 3: turn + 0.25,
                                4: turn == 1, 5: bytes([turn, 251, 255]), 6: 2**31 + turn,
                                7: (3, turn)}.items():
            path = f"/31000/0/{resource}"
            assert client.write(path, value, format).code == "2.04", (format, value)
            assert client.read(path, format).value == client.read(path, TEXT).value == value
    for instance, format in enumerate(SENML, 1):
        assert client.create(f"/31001/{instance}", {0: "new", 2: {4: "x"}}, format).code == "2.01"
        assert client.read(f"/31001/{instance}", format).values == {
            f"/31001/{instance}/0": "new", f"/31001/{instance}/2/4": "x"}


@pytest.mark.parametrize("format", SENML)
def test_composite_operations(client, leshan, format):
    written = {NUMBER: 7, f"{LIST}/1": "x", NAME: "long" * 600}
    paths = list(written)
    assert client.observe_composite(paths, format, format).values[NUMBER] == -42
    assert client.write_composite(written, format).code == "2.04"
    assert leshan.wait_for("notify").values == written
    assert client.write_composite({NUMBER: 8, NAME: "fail"}, format).code == "5.00"
    assert client.read_composite([*paths, "/31001/9"], format, format).values == written
    assert client.cancel(paths).code == "2.05"


def test_resource_instances_and_evaluation_periods(client, leshan):
    item = f"{LIST}/1"
    assert client.write_attributes(LIST, "epmin=0&epmax=60").code == "2.04"
    links = str(client.discover(LIST).links)
    assert item in links and "epmax" in links
    assert client.observe(item, TEXT).value == "b"
    assert client.write(item, "new", TEXT).code == "2.04"
    assert leshan.wait_for("notify").values == {item: "new"}


def test_send_mute_and_a_restart_of_the_server(connect, leshan, bus):
    client = connect(leshan, ["sample"], account=LATER, system_bus=bus)
    client.agent.wait_log(OFFERED)

    def send(*values):
        return call(bus, "SendValues", "a(svd)q", values, 0)[0]["outcome"]

    assert call(bus, "Send", "asq", ["/31000", "/1"], 0)[0]["outcome"] == "delivered"
    assert leshan.wait_for("send").values.items() >= {STRING: "Hello", "/1/0/0": 1}.items()
    given = [(NUMBER, value, 1700000000.5 + value) for value in range(200)]
    assert send(*given) == "delivered"
    assert sorted((record.path, record.value, record.time)
                  for record in leshan.wait_for("send").records) == given
    leshan.restart()
    assert send((NUMBER, 5, 0)) == "delivered"
    assert leshan.wait_for("send").value == 5
    assert leshan.wait_for_client().write("/1/0/23", True, TEXT).code == "2.04"
    assert send((NUMBER, 6, 0)) == "refused"


@pytest.mark.parametrize("format", [*SENML, None])
def test_history_in_senml_or_else_by_send(lab, connect, leshan, format):
    writer = lab.server()
    servers = [{"uri": leshan.uri, "id": 1}, {"uri": writer.uri, "id": 2}]
    client = connect(leshan, ["sample"], config={"servers": servers, "access": OPEN_ACCESS})
    assert client.observe(NUMBER, format).code == "2.05"
    assert client.execute("/1/0/4").code == "2.04"
    leshan.wait_for("deregister")
    writer.wait_registered()
    start = time.time()
    for value in range(20):
        assert writer.put(NUMBER, value).code == "2.04"
        assert writer.get(NUMBER, int) == value
    end = time.time()
    client.agent.restart()
    if format:
        assert leshan.wait_for_client().observe(NUMBER, format).code == "2.05"
    history = []
    while len(history) < 20:
        # Leshan lists a notification's values from the newest.
        history += (leshan.wait_for("notify").records[::-1] if format
                    else leshan.wait_for("send").records)
    assert [record.value for record in history] == list(range(20))
    assert all(start - 1 <= record.time <= end + 1 for record in history)


@pytest.mark.parametrize("format", SENML)
def test_the_trigger_and_the_fallback_from_a_pack(lab, start_leshan, leshan, format):
    bootstrap = start_leshan(kind=BootstrapServer)
    bootstrap.configure("test-agent", {
        "toDelete": ["/0", "/1"],
        "security": {1: {"uri": leshan.uri, "serverId": 7, "securityMode": "NO_SEC"}},
        "servers": {0: {"shortId": 7, "lifetime": 300, "binding": ["U"], "registrationPriority": 1,
                        "initialDelay": 1}}}, format)
    keys = {"uri": bootstrap.uri, "version": "1.2", "accounts": LATER}
    lab.agent(config_for(bootstrap=keys)).start()
    bootstrap.wait_for("bootstrap-finish")
    client = leshan.wait_for_client()
    assert abs(client.read("/1/0/12").value - time.time()) < 60
    assert client.execute("/1/0/9").code == "2.04"
    bootstrap.wait_for("bootstrap-finish")
    assert leshan.wait_for_client().registration.lifetime == 300
