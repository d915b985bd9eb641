"""The plugin loader: a bad plugin is named and skipped, and the others carry on."""
import shutil

import pytest

from harness.agent import config_for

# What the log must say besides the plugin's name.
FAULTS = {
    "not-elf": "ELF",
    "no-descriptor": "descriptor",
    "short-descriptor": "descriptor",
    "no-start": "start|descriptor",
    "wrong-abi": "999",
    "unresolved": "lwm2md_function_of_a_later_release",
    "failing-start": "no such sensor",
    "taken-id": r"object 1\b",
}


@pytest.fixture(scope="module")
def crowded(module_lab):
    return module_lab.registered([*FAULTS, "sample"])


@pytest.mark.parametrize("name", FAULTS)
def test_bad_plugin_is_named_with_its_fault(crowded, name):
    crowded.wait_log(f"{name}.*({FAULTS[name]})")


def test_bad_plugins_leave_nothing_behind(crowded):
    server = crowded.server
    assert not [path for path in server.registration.links if path.startswith("/31100")]
    assert server.read("/31100").code == "4.04"
    assert server.get("/1/0/0") == "1"
    assert server.get("/31000/0/0") == "Hello"


def test_plugins_error_text_stays_on_its_line(crowded):
    assert "forged line" in crowded.wait_log("no such sensor")
    assert "\033" not in crowded.log


def test_plugin_gets_its_section_and_the_servers_address(lab):
    agent = lab.registered(config={"plugins": {"sample": {"greeting": "Grüß dich"}}})
    assert agent.server.get("/31000/0/0") == "Grüß dich"
    agent.wait_log(r"the server's address is 127\.0\.0\.1$")


@pytest.mark.parametrize("section, words", [
    ("    greting: Hi", ["lwm2md.yaml:3", "'greting'", "did you mean 'greeting'?"]),
    ("    items: many", ["lwm2md.yaml:3", "items", "65535"]),
])
def test_check_finds_a_mistake_in_a_plugins_section(lab, section, words):
    result = lab.agent(f"plugins:\n  sample:\n{section}\n", plugins=["sample"]).run("--check")
    assert result.returncode != 0
    assert [word for word in words if word not in result.stderr] == []


def test_section_of_no_plugin_is_reported(lab):
    result = lab.agent("plugins:\n  sampel: {items: 2}\n", plugins=["sample"]).run("--check")
    assert "sampel" in result.stderr


def test_several_directories(lab, tmp_path):
    """One is missing, one holds other files, and the plugin is there twice but loads once."""
    server = lab.server()
    directories = [tmp_path / name for name in ("missing", "first", "second")]
    agent = lab.agent(config_for(server),
                      args=[f"--plugin-dir={directory}" for directory in directories])
    for directory in directories[1:]:
        directory.mkdir()
        shutil.copy(agent.plugin_file("sample"), directory)
        (directory / "notes.txt").write_text("not a plugin")
    agent.start()
    assert "/31000/0" in server.wait_registered().links
    agent.stop()
    assert len(agent.grep("the sample has stopped")) == 1
    assert not agent.grep("notes.txt")
