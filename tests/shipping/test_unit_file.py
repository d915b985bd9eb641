"""The unit, as systemd's own tools judge it."""
import re
import subprocess

import pytest

from harness.agent import BUILD, SOURCE


def analyze(*arguments):
    return subprocess.run(["systemd-analyze", *map(str, arguments)], text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT)


@pytest.fixture
def unit(tmp_path):
    """A copy that starts the program of the build."""
    text = (BUILD / "packaging/lwm2md.service").read_text()
    copy = tmp_path / "lwm2md.service"
    copy.write_text(re.sub(r"(?m)^ExecStart=\S+", f"ExecStart={BUILD}/agent/lwm2md", text))
    return copy


def exposure(unit):
    output = analyze("security", "--offline=true", unit).stdout
    return float(re.search(r"Overall exposure level for lwm2md.service: ([\d.]+)", output)[1])


def assert_valid(unit):
    result = analyze("verify", "--man=no", unit)
    assert result.returncode == 0 and "lwm2md" not in result.stdout, result.stdout


def test_it_is_valid_and_tight(unit):
    assert_valid(unit)
    assert exposure(unit) <= 2.5


def test_the_manuals_drop_ins_are_valid_and_keep_it_tight(unit):
    drop_ins = re.findall(r"```ini\n(.*?)```", (SOURCE / "docs/install.md").read_text(), re.S)
    assert len(drop_ins) >= 2
    folder = unit.with_name("lwm2md.service.d")
    folder.mkdir()
    for number, text in enumerate(drop_ins):
        (folder / f"{number}.conf").write_text(text)
    assert_valid(unit)
    assert exposure(unit) <= 2.5


def test_the_sandbox_leaves_every_kind_of_socket_that_the_source_opens(unit):
    sources = [file for folder in ("agent", "plugins") for file in (SOURCE / folder).rglob("*.c")]
    used = {family for file in sources
            for family in re.findall(r"\bsocket\((AF_\w+)", file.read_text())}
    allowed = re.search(r"(?m)^RestrictAddressFamilies=(.*)", unit.read_text())[1].split()
    assert used | {"AF_INET", "AF_INET6"} == set(allowed)
