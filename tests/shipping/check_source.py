"""Installing from a clone. `./dev package-test` runs this, as it takes a build of its own."""
import shutil
import subprocess
from pathlib import Path

import yaml

from harness import DEADLINE
from harness.agent import SOURCE, config_for


def path_without(program, directory):
    directory.mkdir()
    for file in Path("/usr/bin").iterdir():
        if file.name != program:
            (directory / file.name).symlink_to(file)
    return str(directory)


def test_an_empty_prefix_works_without_lowdown_or_the_checkout(lab, tmp_path):
    clone, prefix = tmp_path / "clone", tmp_path / "prefix"
    env = {"PATH": path_without("lowdown", tmp_path / "bin"), "HOME": str(Path.home())}
    config = prefix / "etc/lwm2md/lwm2md.yaml"
    server = lab.server()
    text = yaml.safe_dump(config_for(server, plugins={"device": {"model": "GW-1"}}))

    def run(*command, cwd=clone):
        subprocess.run(command, cwd=cwd, env=env, check=True)

    run("git", "clone", "--quiet", SOURCE, clone, cwd=tmp_path)
    run("meson", "setup", "build", f"--prefix={prefix}", "--buildtype=plain", "-Dtests=false")
    run("meson", "install", "-C", "build")
    assert config.read_text() == (clone / "config/lwm2md.yaml").read_text()
    config.write_text(text)
    run("meson", "install", "-C", "build")
    assert config.read_text() == text
    assert not (prefix / "share/man").exists()
    shutil.rmtree(clone)

    no_bus = {"DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={tmp_path}/none"}
    with subprocess.Popen([prefix / "sbin/lwm2md"], env=no_bus, cwd="/") as agent:
        try:
            server.wait_registered()
            assert server.get("/3/0/1") == "GW-1"
            assert server.put("/1/0/1", 4242).code == "2.04"
        finally:
            agent.terminate()
        assert agent.wait(DEADLINE) == 0
    assert (prefix / "var/lib/lwm2md/accounts.state").exists()
