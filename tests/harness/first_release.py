"""The frozen state directory of the first release, and what an agent must make of it."""
import json
import shutil

from . import formats
from .agent import SOURCE
from .pair import take_history

FROZEN = SOURCE / "tests/compat/1.0.0"
BOOT_ID = "/proc/sys/kernel/random/boot_id"


def agent_for(lab, scene, **options):
    """An agent with the configuration of a scene, and its two new servers."""
    servers = lab.server(), lab.server()
    config = {**scene["config"], "servers": [
        {**account, "uri": server.uri}
        for account, server in zip(scene["config"]["servers"], servers)]}
    return lab.agent(config, plugins=scene["plugins"], **options), *servers


def check_state(lab, **options):
    scene = json.loads((FROZEN / "state.json").read_text())
    agent, first, second = agent_for(lab, scene, **options)
    shutil.copytree(FROZEN / "state", agent.state_dir, dirs_exist_ok=True)
    agent.write_system_file(BOOT_ID, "22222222-2222-4222-8222-222222222222\n")
    agent.start().wait_log("registered as", 2)

    values = scene["values"] | scene["results"]
    assert {path: second.get(path) for path in values} == values
    for path, attributes in scene["attributes"].items():
        assert attributes.items() <= first.discover(path)[path].items()

    # Only a stored observation has this change sampled before the server observes again.
    path, samples = scene["observed"], scene["samples"]
    assert second.put(path, -1).code == "2.04"
    assert second.put(path, -2).code == "2.04"
    history = take_history(first.observe(path, accept=formats.JSON), -2)
    assert [value for value, _ in history] == [value for value, _ in samples] + [-1, -2]
    assert all(abs(got - taken) < 10 for (_, got), (_, taken) in zip(history, samples))

    assert list(map(list, first.wait_sent(len(scene["sent"])))) == scene["sent"]
    assert not list(agent.state_dir.rglob("*.aside-*"))
