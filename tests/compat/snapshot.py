"""Freezes a release's interfaces and state in tests/compat/VERSION, for later ones to be held to.

    sudo PYTHONPATH=tests /usr/bin/python3 tests/compat/snapshot.py VERSION

The configuration in VERSION/config is not generated; this names the keys that it lacks.
"""
import json
import re
import shutil
import sys
import tempfile
import time
from pathlib import Path

import dbus

from harness import first_apn, first_release, formats, service, wait_until
from harness.agent import QUICK_NETWORK, SOURCE
from harness.lab import Lab
from harness.server import SILENT

OBSERVED = "/30000/0/1"
TYPES = ["string", "integer", "unsigned", "float", "boolean", "opaque", "time", "objlnk"]

STORED_OBJECT = {
    "id": 30000, "stored": True, "instances": {0: {1: {"stored": True, "default": 0}}},
    "resources": {number: {"name": kind, "type": kind, "operations": "RW"}
                  for number, kind in enumerate(TYPES)}}

SCENE = {
    "plugins": ["first", "custom", "firmware", "statistics"],
    "config": {
        "endpoint": "first-release",
        "servers": [{"id": 1, "version": "1.1"}, {"id": 2, "version": "1.1"}],
        "access": [{"path": path, "owner": 2, "acl": {"1": "RWE", "2": "RWEDC"}}
                   for path in ("/5", "/7", "/30000", "/31800")],
        "store": {"flush-interval": 0},
        "network": QUICK_NETWORK,
        "plugins": {"custom": {"objects": [STORED_OBJECT]},
                    "firmware": {"install": ["/bin/true"]}},
    },
    # What the second server writes, and reads back, as plain text.
    "values": {
        "/1/1/1": "4242", "/7/0/8": "600", "/31800/0/1": "kept", "/30000/7/0": "Grün",
        "/30000/7/1": str(-2**63), "/30000/7/2": str(2**64 - 1), "/30000/7/3": "-2.5",
        "/30000/7/4": "1", "/30000/7/5": "APv/", "/30000/7/6": "4102444800", "/30000/7/7": "3:0",
    },
    "results": {"/5/0/3": "2"},
    "attributes": {"/31800/0/2": {"pmin": "7", "pmax": "900", "gt": "1.5"}},
    "observed": OBSERVED,
    "sent": [["/30000/7/3", 21.5, 1700000000], ["/30000/7/3", 22.5, 1700000060]],
}


def succeed(response):
    assert response.code.startswith("2."), response


def fill_backlog(agent, bus, first, second):
    """Leaves samples and a Send for the first server, after some that it got."""
    def change(values):
        for value in values:
            succeed(second.put(OBSERVED, value))
            yield [second.get(OBSERVED, int), time.time()]

    observation = first.observe(OBSERVED, accept=formats.JSON)
    list(change([1]))
    observation.next()
    succeed(first.execute("/1/0/4"))
    first.next("deregister")
    # What the second server gets lies between them in the segment, and so is noted as delivered.
    second.observe(OBSERVED, accept=formats.JSON)
    samples = list(change(range(100, 120)))
    values = [(path, dbus.Double(value), taken) for path, value, taken in SCENE["sent"]]
    (result,) = service.call(bus, "SendValues", "a(svd)q", values, 1)
    assert result["outcome"] == "stored", result
    return samples


def record_state(lab, target):
    bus = lab.bus()
    agent, first, second = first_release.agent_for(lab, SCENE, system_bus=bus)
    agent.write_system_file(first_release.BOOT_ID, "11111111-1111-4111-8111-111111111111\n")
    agent.start().wait_log("registered as", 2)
    agent.wait_log(service.OFFERED)

    succeed(second.create("/30000", {0: ""}, 7))
    # The creator owns the new instance, and lets the first server read it.
    (entry,) = [path for path, value in second.values("/2").items()
                if re.fullmatch(r"/2/\d+/1", path) and value == 7]
    succeed(second.update(entry.rpartition("/")[0], {2: {1: 1}}))
    succeed(second.put("/5/0/0", b"an image"))
    for path, text in SCENE["values"].items():
        succeed(second.put(path, text))
    for path, attributes in SCENE["attributes"].items():
        succeed(first.write_attributes(path, "&".join(map("=".join, attributes.items()))))
    samples = fill_backlog(agent, bus, first, second)
    agent.stop()

    assert (agent.state_dir / "backlog.state").exists()
    shutil.copytree(agent.state_dir, target / "state")
    (target / "state.json").write_text(json.dumps({**SCENE, "samples": samples}) + "\n")


def record_apn_trial(lab, target):
    """Another profile comes first and leaves, so that ours has an id that it would not get anew."""
    manager, server, agent = first_apn.box_with_profile(lab, "iot", 3600)
    manager.nmcli("connection", "clone", first_apn.UUID, "spare")
    manager.nmcli("connection", "delete", first_apn.UUID)
    agent.start()
    wait_until(lambda: "/11/0" in server.wait_registered().links, "the first profile")
    first_apn.add_profile(manager, "iot")
    wait_until(lambda: "/11/1" in server.registration.links, "the second profile")
    manager.nmcli("connection", "delete", "spare")
    wait_until(lambda: "/11/0" not in server.registration.links, "the first profile to go")
    server.always.update(update=SILENT, register=SILENT)
    succeed(server.update("/11/1", {1: "typo", 6: "for-typo"}))
    wait_until(lambda: first_apn.profile_of(manager) == ["typo", "for-typo"], "the change")
    agent.kill()
    shutil.copytree(agent.state_dir, target / "state-apn")


def unused_keys(target):
    lists = r"(?s)(?:keys\[\] = \{.*?\}|#define \w+_KEYS.*?[^\\]\n)"
    texts = [file.read_text() for folder in ("agent/config", "plugins")
             for file in (SOURCE / folder).rglob("*.[ch]")]
    source = "".join(text for text in texts if "Lwm2mdConfig" in text)
    keys = set(re.findall(r'"([a-z\d-]+)"', "".join(re.findall(lists, source))))
    used = "".join(file.read_text() for file in (target / "config").rglob("*.yaml"))
    return sorted(keys - set(re.findall(r"([\w-]+):", used)))


def main(version):
    target = SOURCE / "tests/compat" / version
    if (target / "state").exists():
        sys.exit(f"{target} is frozen already")
    shutil.copytree(SOURCE / "include", target / "include", dirs_exist_ok=True)
    shutil.copytree(SOURCE / "dbus", target / "dbus", dirs_exist_ok=True,
                    ignore=shutil.ignore_patterns("*.conf"))
    with tempfile.TemporaryDirectory() as directory, Lab(Path(directory)) as lab:
        record_state(lab, target)
        record_apn_trial(lab, target)
    if missing := unused_keys(target):
        sys.exit(f"{target}/config lacks the keys {', '.join(missing)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
