"""Leshan takes a firmware update from the package to the result."""
import pytest

from harness import wait_until
from harness.firmware import (DOWNLOADED, IDLE, PACKAGE, RESULT, STATE, UPDATE, URI, Box, WebServer,
                              noise)
from harness.formats import OPAQUE, TLV

IMAGE = noise(100_000)


@pytest.mark.parametrize("way, version", [(OPAQUE, "1.1"), (TLV, "1.0"), ("pull", "1.1")])
def test_an_update_to_the_end(lab, start_leshan, way, version):
    leshan = start_leshan()
    box = Box(lab, leshan, account={"version": version})
    box.agent.start()
    client = leshan.wait_for_client()
    assert client.read("/5/0").values[STATE] == IDLE
    if way == "pull":
        assert client.write(URI, lab.own(WebServer(IMAGE)).uri).code == "2.04"
        wait_until(lambda: client.read(STATE).value == DOWNLOADED, "the download")
    else:
        assert client.write(PACKAGE, IMAGE, way).code == "2.04"
    assert client.execute(UPDATE).code == "2.04"
    box.agent.wait_log("runs after a reboot")
    assert (client.read(RESULT).value, box.slot.read_bytes()) == (0, IMAGE)

    box.agent.stop()
    box.boot("2")
    box.agent.start()
    values = leshan.wait_for_client().read("/5/0").values
    assert (values[STATE], values[RESULT]) == (IDLE, 1)
