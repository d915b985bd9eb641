"""`lwm2mctl new-plugin` writes a project that builds without warnings and runs as it is."""
import subprocess
from xml.etree import ElementTree
from xml.sax.saxutils import escape

import pytest

from harness import DEADLINE
from harness.agent import BUILD, SOURCE
from harness.kit import Kit
from harness.service import OFFERED, call

REGISTRY = SOURCE / "../shared/registry"
TEMPERATURE = SOURCE / "examples/temperature/3303.xml"

# Every type and operation, links, later versions, and names that repeat.
SAMPLE = [3, 5, 9, 19, 22, 3303, 3441, 10241]
AWKWARD = 'a "b" \\ */ /* %s ??/ \'@NAME@\' Größe \u202e1'


@pytest.fixture(scope="module")
def kit(tmp_path_factory):
    return Kit(tmp_path_factory.mktemp("kit"))


def new_plugin(*arguments, cwd):
    return subprocess.run([BUILD / "tools/lwm2mctl", "new-plugin", *arguments], cwd=cwd,
                          capture_output=True, encoding="utf-8", timeout=DEADLINE)


def define(path, name, items, number=31300):
    """`items` are (name, operations, type), and are numbered from 0."""
    resources = "".join(
        f'<Item ID="{index}"><Name>{escape(title)}</Name><Operations>{operations}</Operations>'
        "<MultipleInstances>Single</MultipleInstances><Mandatory>Optional</Mandatory>"
        f"<Type>{kind}</Type><Units>{escape(title)}</Units></Item>"
        for index, (title, operations, kind) in enumerate(items))
    path.write_text(f"<LWM2M><Object><Name>{escape(name)}</Name><ObjectID>{number}</ObjectID>"
                    "<MultipleInstances>Single</MultipleInstances><Mandatory>Optional</Mandatory>"
                    f"<Resources>{resources}</Resources></Object></LWM2M>", encoding="utf-8")
    return path


def compile_plugin(kit, definition, directory):
    """Quicker than Meson, and stricter."""
    result = new_plugin(definition, directory, cwd="/")
    assert result.returncode == 0, result.stderr
    (source,) = directory.glob("*.c")
    kit.run("cc", "-std=c11", "-Wall", "-Wextra", "-Wno-unused-parameter", "-Werror", "-shared",
            "-fPIC", "-o", source.with_suffix(".so"), source, *kit.ask("--cflags"))
    return source.with_suffix(".so")


def test_project_builds_installs_and_runs(kit, lab, tmp_path):
    file = define(tmp_path / "pump.xml", "Water Pump", [("Speed", "RW", "Float"), ("Go", "E", "")])
    assert new_plugin(file, cwd=tmp_path).returncode == 0
    installed = kit.install_project(tmp_path / "water-pump-31300", tmp_path / "build")
    agent = lab.registered([], args=["--plugin-dir", installed])
    assert agent.server.put("/31300/0/0", 2.5).code == "2.04"
    assert agent.server.get("/31300/0/0", float) == 2.5
    assert agent.server.execute("/31300/0/1").code == "2.04"
    agent.wait_log("water-pump-31300: resource 1 is executed")


@pytest.mark.skipif(not REGISTRY.is_dir(), reason="OMA's registry is not in ../shared/registry")
def test_registry_objects_serve_each_readable_resource(kit, lab, tmp_path):
    files = {number: REGISTRY / f"{number}.xml" for number in SAMPLE}
    agent = lab.registered([compile_plugin(kit, file, tmp_path / str(number))
                            for number, file in files.items()])
    for number, file in files.items():
        readable = {int(item.get("ID")) for item in ElementTree.parse(file).iter("Item")
                    if "R" in item.findtext("Operations")}
        assert set(agent.server.tlv(f"/{number}/0")) == readable


def test_names_stay_text(kit, lab, bus, tmp_path):
    names = [AWKWARD, "Same", "same", "Same 2", "温度", "7 up", "x" * 300]
    file = define(tmp_path / "odd.xml", AWKWARD, [(name, "R", "String") for name in names])
    empty = define(tmp_path / "empty.xml", "温度", [], 31301)
    agent = lab.registered([compile_plugin(kit, path, tmp_path / path.stem)
                            for path in (file, empty)], system_bus=bus)
    agent.wait_log(OFFERED)
    assert "/31301/0" in agent.server.registration.links
    described = repr(call(bus, "Describe", "s", "/31300"))
    assert [name for name in names if repr(name) not in described] == []


@pytest.mark.parametrize("present", ["meson.build", "temperature-3303.c"])
def test_nothing_is_overwritten(tmp_path, present):
    (tmp_path / present).write_text("mine")
    result = new_plugin(TEMPERATURE, ".", cwd=tmp_path)
    assert result.returncode == 1 and present in result.stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {present: "mine"}


def test_unfit_definition_is_named_and_writes_nothing(tmp_path):
    (tmp_path / "broken.xml").write_text("<LWM2M>\n<Object></LWM2M>")
    define(tmp_path / "server.xml", "Server", [], 1)
    for file, words in ("broken.xml", "broken.xml:2"), ("server.xml", "the agent's own"):
        result = new_plugin(file, "out", cwd=tmp_path)
        assert result.returncode == 2 and words in result.stderr
    assert not (tmp_path / "out").exists()
