"""The tutorial's plugin, built outside the tree against the installed kit, reaches Leshan."""
import shutil

from harness.agent import SOURCE
from harness.kit import Kit

EXAMPLE = SOURCE / "examples/temperature"
SENSOR = "/sys/class/thermal/thermal_zone0/temp"


def test_leshan_reads_the_temperature(start_leshan, connect, tmp_path):
    project = shutil.copytree(EXAMPLE / "plugin", tmp_path / "project")
    installed = Kit(tmp_path / "kit").install_project(project, tmp_path / "build")
    client = connect(start_leshan(models=[EXAMPLE / "3303.xml"]), args=["--plugin-dir", installed])
    assert client.read("/3303/0").values == {"/3303/0/5701": "Cel"}
    client.agent.write_system_file(SENSOR, "21500\n")
    assert client.read("/3303/0").values == {"/3303/0/5700": 21.5, "/3303/0/5701": "Cel"}
    client.agent.write_system_file(SENSOR, "-4250\n")
    assert client.read("/3303/0/5700").value == -4.25
