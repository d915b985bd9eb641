"""The tutorial's first way, with its own files, against Leshan."""
from harness.agent import SOURCE

EXAMPLE = SOURCE / "examples/temperature"
SENSOR = "/sys/class/thermal/thermal_zone0/temp"


def test_the_tutorial_shows_the_file_as_it_is():
    shown = f"```yaml\n{(EXAMPLE / 'temperature.yaml').read_text()}```"
    assert shown in (SOURCE / "docs/tutorial.md").read_text()


def test_a_temperature_reaches_leshan(lab, start_leshan):
    leshan = start_leshan(models=[EXAMPLE / "3303.xml"])
    agent = lab.agent(plugins=["custom"], args=["--server", leshan.uri, "--endpoint", "tutorial"])
    agent.config_file = EXAMPLE / "temperature.yaml"
    agent.write_system_file(SENSOR, "42123\n")
    agent.start()
    client = leshan.wait_for_client()
    assert "/3303/0" in client.registration.links
    assert client.read("/3303/0").values == {"/3303/0/5700": 42.123, "/3303/0/5701": "Cel"}

    assert client.observe("/3303/0/5700").value == 42.123
    agent.write_system_file(SENSOR, "-5500\n")
    assert leshan.wait_for("notify").value == -5.5
