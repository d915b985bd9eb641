"""Leshan observes the agent, alone and as one of two servers."""
import time

import pytest

from harness.agent import SOURCE
from harness.leshan import JSON, TEXT, TLV
from harness.pair import NUMBER, OPEN_ACCESS

STRING = "/31000/0/0"


def test_the_example_with_two_servers(lab, start_leshan):
    servers = start_leshan(), start_leshan()
    text = (SOURCE / "config/examples/two-servers.yaml").read_text()
    for number, server in enumerate(servers, 1):
        text = text.replace(f"coap://server{number}.example.com", server.uri)
    assert "example.com" not in text
    lab.agent(text, plugins=["device", "connectivity"]).start()
    first, second = (server.wait_for_client() for server in servers)

    assert (first.registration.queue_mode, second.registration.queue_mode) == (False, True)
    for client, instance, expected in [(first, 0, [1, 86400, 300, 6000, 86400, True]),
                                       (second, 1, [2, 86400, 60, 6000, 86400, False])]:
        values = client.read("/1", TLV).values
        assert [values[f"/1/{instance}/{key}"] for key in (0, 1, 2, 3, 5, 6)] == expected
        assert client.read("/3/0/16").value == "UT"
        assert client.read("/4/0").code == "2.05"
    assert second.write("/3/0/14", "+02:00", TEXT).code == "4.01"
    assert second.execute("/3/0/12").code == "4.01"
    assert first.execute("/3/0/12").code == "2.04"
    # This one passes access control, and is refused only for what it asks.
    assert first.write("/3/0/16", "U", TEXT).code == "4.05"


@pytest.mark.parametrize("path, format", [("/31000", TLV), ("/31000/0", JSON), (STRING, TEXT)])
def test_observe_notify_and_cancel(client, leshan, path, format):
    assert client.write_attributes(path, "pmin=0&pmax=600").code == "2.04"
    assert client.observe(path, format).values[STRING] == "Hello"
    for value in ("short", "long" * 1500):
        assert client.write(STRING, value, TEXT).code == "2.04"
        notification = leshan.wait_for("notify")
        assert (notification.values[STRING], notification.format) == (value, format)
        assert notification.confirmable
    assert client.cancel(path).code == "2.05"


def test_stored_history(lab, connect, leshan):
    writer = lab.server()
    servers = [{"uri": leshan.uri, "id": 1}, {"uri": writer.uri, "id": 2}]
    client = connect(leshan, ["sample"], config={"servers": servers, "access": OPEN_ACCESS})
    assert client.observe(NUMBER, JSON).value == -42
    assert client.execute("/1/0/4").code == "2.04"
    leshan.wait_for("deregister")
    writer.wait_registered()
    start = time.time()
    for value in range(200):
        assert writer.put(NUMBER, value).code == "2.04"
        assert writer.get(NUMBER, int) == value
    end = time.time()
    client.agent.restart()

    assert leshan.wait_for_client().observe(NUMBER, JSON).code == "2.05"
    history = []
    while len(history) < 200:
        # Leshan orders the values of a notification by their times, the newest first.
        history += reversed(leshan.wait_for("notify").records)
    assert [record.value for record in history] == list(range(200))
    assert all(start - 1 <= record.time <= end + 1 for record in history)
