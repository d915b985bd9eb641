"""The first release's D-Bus interfaces, configuration and state all keep working."""
import shutil
from xml.etree import ElementTree

import pytest
import yaml

from harness import first_apn, first_release, pki, service, wait_until
from harness.agent import SOURCE, bundled_plugins
from harness.first_release import FROZEN


def members(xml):
    return {(interface.get("name"), member.tag, member.get("name"), member.get("type"),
             member.get("access"),
             *((arg.get("type"), arg.get("direction")) for arg in member.iter("arg")))
            for interface in ElementTree.fromstring(xml).iter("interface") for member in interface}


def test_the_service_has_every_member_that_it_had(lab, bus):
    lab.agent(system_bus=bus).start().wait_log(service.OFFERED)
    first = members((FROZEN / f"dbus/{service.NAME}.xml").read_text())
    served = service.call(bus, "Introspect", interface="org.freedesktop.DBus.Introspectable")
    assert (service.NAME, "method", "Read", None, None, ("s", "in"), ("a{sv}", "out")) in first
    assert first - members(served) == set()

    properties = service.call(bus, "GetAll", "s", service.NAME,
                              interface="org.freedesktop.DBus.Properties")
    assert {member[2] for member in first if member[1] == "property"} <= set(properties)


def test_an_apps_handler_needs_no_new_member():
    name = "dbus/org.lwm2md.Handler1.xml"
    assert members((SOURCE / name).read_text()) == members((FROZEN / name).read_text())


def with_first_config(lab):
    agent = lab.agent(plugins=bundled_plugins())
    shutil.copytree(FROZEN / "config", agent.directory, dirs_exist_ok=True)
    shutil.copy(SOURCE / "examples/temperature/3303.xml", agent.directory)
    party = pki.Party("first", ca=True)
    for name, content in {"psk.hex": b"00112233445566778899aabbccddeeff", "key": party.private(),
                          "public": party.public(), "certificate": party.certificate()}.items():
        (agent.directory / name).write_bytes(content)
    return agent


def test_the_configuration_is_valid(lab):
    result = with_first_config(lab).run("--check")
    assert (result.returncode, result.stderr) == (0, "")


def test_the_configuration_means_what_it_meant(lab):
    """With its first server replaced by ours, and without the others."""
    agent, server = with_first_config(lab), lab.server()
    config = yaml.safe_load(agent.config_file.read_text())
    del config["bootstrap"], config["access"]
    agent.configure({**config, "servers": [{**config["servers"][0], "uri": server.uri}]})
    agent.start()
    parameters = server.wait_registered().parameters
    assert {"ep": "gw-0001", "lt": "3600", "lwm2m": "1.1"}.items() <= parameters.items()
    expected = {"/1/0/0": "7", "/1/0/2": "5", "/1/0/3": "600", "/1/0/5": "120", "/1/0/6": "0",
                "/3/0/0": "Acme", "/3/0/2": "0042", "/6/0/0": "48.5", "/3303/0/5701": "Cel",
                "/30000/0/1": "rear", "/30000/0/4": "22"}
    assert {path: server.get(path) for path in expected} == expected


def test_the_state_is_read_and_its_backlog_delivered(lab):
    first_release.check_state(lab)


@pytest.mark.root
def test_a_change_of_apn_that_it_left_on_trial_is_undone(lab):
    manager, server, agent = first_apn.box_with_profile(lab, "typo", 1)
    shutil.copytree(FROZEN / "state-apn", agent.state_dir, dirs_exist_ok=True)
    server.offline = True
    agent.start().wait_log("APN profiles is undone")
    assert first_apn.profile_of(manager) == ["iot", "for-iot"]
    server.offline = False
    wait_until(lambda: "/11/1" in server.wait_registered().links, "the profile's old id")
