"""The recipes and the man pages keep up with the source."""
import re
import subprocess

import pytest

from harness.agent import BUILD, SOURCE, bundled_plugins

DEBIAN, SPEC = SOURCE / "packaging/debian", SOURCE / "packaging/rpm/lwm2md.spec"


def man_page(name):
    return (BUILD / "docs" / name).read_text().replace("\\-", "-")


def test_the_recipes_have_the_agents_version(lab):
    version = lab.agent().run("--version").stdout.split()[1]
    assert (DEBIAN / "changelog").read_text().startswith(f"lwm2md ({version})")
    assert re.search(r"(?m)^Version: +(.*)", SPEC.read_text())[1] == version


@pytest.mark.parametrize("files", [sorted(DEBIAN.glob("*.install")), [SPEC]], ids=["deb", "rpm"])
def test_each_plugin_is_in_one_package(files):
    listed = re.findall(r"(?m)/([\w-]+)\.so$", "".join(file.read_text() for file in files))
    assert sorted(listed) == bundled_plugins()


@pytest.mark.parametrize("program, page", [("agent/lwm2md", "lwm2md.8"),
                                           ("tools/lwm2mctl", "lwm2mctl.1")])
def test_the_man_page_has_every_option(program, page):
    usage = subprocess.check_output([BUILD / program, "--help"], text=True)
    options = set(re.findall(r"--[a-z-]+", usage))
    assert "--version" in options
    assert options <= set(re.findall(r"--[a-z-]+", man_page(page)))


def test_the_configurations_man_page_keeps_the_tables_and_drops_the_links():
    page = man_page("lwm2md.yaml.5")
    assert "Short Server ID, 1 to 65534, different for each server (Default: the lowest" in page
    assert "](" not in page and "|---" not in page
