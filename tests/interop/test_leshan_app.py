"""The tutorial's Python program, as it is shipped, takes a temperature to Leshan."""
import subprocess
import sys

from harness import wait_until
from harness.agent import SOURCE
from harness.service import OFFERED

EXAMPLE = SOURCE / "examples/temperature"


def test_the_tutorial_shows_the_file():
    assert (EXAMPLE / "app.py").read_text() in (SOURCE / "docs/tutorial.md").read_text()


def test_temperature_reaches_leshan(start_leshan, connect, bus, tmp_path):
    leshan = start_leshan(models=[EXAMPLE / "3303.xml"])
    client = connect(leshan, system_bus=bus)
    client.agent.wait_log(OFFERED)
    sensor, fresh = tmp_path / "temp", tmp_path / "fresh"
    sensor.write_text("21500\n")
    with subprocess.Popen([sys.executable, EXAMPLE / "app.py", sensor], env=bus.env) as app:
        try:
            wait_until(lambda: "/3303/0" in str(leshan.clients()), "the object to be registered")
            assert client.observe("/3303/0").values == {"/3303/0/5700": 21.5, "/3303/0/5701": "Cel"}
            fresh.write_text("-3250\n")
            fresh.replace(sensor)
            assert leshan.wait_for("notify").values["/3303/0/5700"] == -3.25
        finally:
            app.terminate()
    wait_until(lambda: "/3303" not in str(leshan.clients()), "the object to leave")
