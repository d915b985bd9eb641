"""SIGHUP takes up a new configuration and new plugins, and disturbs nothing else."""
import pytest

from harness.agent import SOURCE, config_for
from harness.service import NAME, OFFERED, call, run_tool

PROBE, RELEASE, NOTE = "/31200/0", "/31200/0/0", "/31200/0/1"
GREETING = "/31000/0/0"
DEFINITION = (SOURCE / "examples/temperature/3303.xml").read_text()


def reload_with(agent, account=None, **plugins):
    agent.configure(config_for(agent.server, account=account, plugins=plugins))
    assert "is reloaded" in agent.reload()


def wait_listed(server, path, listed=True):
    server.wait(lambda: (path in server.registration.links) == listed, f"an Update for {path}")


def assert_undisturbed(agent, observation):
    """The sample never stopped, and its registration and observation are still the first."""
    server = agent.server
    assert server.put(GREETING, "again").code == "2.04"
    assert observation.next().payload == b"again"
    assert not agent.grep("the sample has stopped")
    assert len(server.requests["register"]) == 1 and not server.requests["deregister"]


def test_plugin_comes_and_goes_with_an_update(agent, server):
    observation = server.observe(GREETING)
    agent.install_plugin("probe")
    agent.reload()
    wait_listed(server, PROBE)
    reload_with(agent, probe=False)
    wait_listed(server, PROBE, False)
    reload_with(agent, probe={"note": "back"})
    wait_listed(server, PROBE)
    (agent.plugin_dir / "probe.so").unlink()
    assert "is reloaded" in agent.reload()
    wait_listed(server, PROBE, False)
    assert_undisturbed(agent, observation)


def test_only_the_changed_section_restarts_and_its_observation_lives_on(lab):
    agent = lab.registered(["sample", "probe"], config={"plugins": {"probe": {"note": "first"}}})
    other, note = agent.server.observe(GREETING), agent.server.observe(NOTE)
    reload_with(agent, {"lifetime": 777}, probe={"note": "first"})
    agent.server.wait(lambda: agent.server.registration.parameters["lt"] == "777")
    assert not agent.grep("the probe has stopped")
    reload_with(agent, {"lifetime": 777}, probe={"note": "second"})
    assert agent.grep("the probe has stopped, with the note first")
    assert note.next().payload == b"second"
    assert_undisturbed(agent, other)


def test_replaced_file_runs_its_new_code(agent, server):
    agent.install_plugin("probe")
    agent.reload()
    other, release = server.observe(GREETING), server.observe(RELEASE)
    for built, number in ("probe-next", b"2"), ("probe", b"1"), ("probe-next", b"2"):
        agent.install_plugin(built, "probe")
        agent.reload()
        assert release.next().payload == number
    assert_undisturbed(agent, other)


def test_definition_file_is_followed_and_a_failed_plugin_is_tried_again(lab):
    agent = lab.registered(["probe"], config={"plugins": {"probe": {"definition": "object.xml"}}})
    server, file = agent.server, agent.directory / "object.xml"
    assert PROBE not in server.registration.links
    file.write_text(DEFINITION)
    agent.reload()
    wait_listed(server, "/3303/0")
    agent.reload()
    assert not agent.grep("the probe has stopped")
    file.write_text(DEFINITION.replace("3303", "3304"))
    agent.reload()
    wait_listed(server, "/3304/0")
    assert "/3303/0" not in server.registration.links
    assert len(server.requests["register"]) == 1


@pytest.mark.parametrize("text, words", [
    ("endpoint: other\nservers: [\n", "lwm2md.yaml:"),
    ("endpoint: other\nsevers: []\n", "lwm2md.yaml:2: unknown key 'severs'"),
    ("endpoint: other\nplugins:\n  sample: {items: many}\n", "lwm2md.yaml:3: plugins.sample.items"),
    ("plugins:\n  sample: false\n  probe: {not: 1}\n", "lwm2md.yaml:3"),
    (None, "lwm2md.yaml"),
])
def test_bad_configuration_changes_nothing(agent, server, text, words):
    observation = server.observe(GREETING)
    agent.install_plugin("probe")
    if text is None:
        agent.config_file.unlink()
    else:
        agent.configure(text)
    outcome = agent.reload()
    assert "not reloaded" in outcome and words in outcome
    assert server.read(PROBE).code == "4.04"
    reload_with(agent)
    wait_listed(server, PROBE)
    assert_undisturbed(agent, observation)


def test_custom_objects_follow_their_definition(lab, tmp_path):
    file = tmp_path / "object.xml"
    file.write_text(DEFINITION)
    objects = [{"definition": str(file), "instances": {0: {5700: {"value": 1.5}}}}]
    agent = lab.registered(["custom"], config={"plugins": {"custom": {"objects": objects}}})
    file.write_text(DEFINITION.replace("3303", "3304"))
    agent.reload()
    wait_listed(agent.server, "/3304/0")
    assert agent.server.get("/3304/0/5700", float) == 1.5


def test_server_is_added(lab, agent, server):
    second = lab.server()
    agent.configure(config_for(server, second))
    agent.reload()
    second.wait_registered()
    assert len(server.requests["register"]) == 1


def test_outcome_shows_on_the_bus(lab, bus):
    def get(name):
        return call(bus, "Get", "ss", NAME, name, interface="org.freedesktop.DBus.Properties")

    def states():
        return {plugin["name"]: plugin["state"] for plugin in get("Plugins")}

    agent = lab.registered(system_bus=bus)
    agent.wait_log(OFFERED)
    agent.add_plugin("probe")
    agent.add_plugin("failing-start")
    agent.configure("severs: []")
    agent.reload()
    assert "lwm2md.yaml:1: unknown key" in get("ReloadError")
    assert get("ReloadError") in run_tool(bus, agent.build / "tools/lwm2mctl", "status").stdout
    assert states() == {"sample": "running"}
    reload_with(agent, sample=False)
    assert get("ReloadError") == ""
    assert states() == {"sample": "disabled", "probe": "running", "failing-start": "failed"}
