"""The command line, the configuration file as people write it, and the log."""
import re
import subprocess

import pytest

from harness import DEADLINE, coap, formats
from harness.agent import config_for

CLEAN = """\
endpoint: 0001
servers:
  - uri: {uri}
    version: 1.0
    lifetime: "300"
    follow-links: {truth}
"""


def test_version_and_help(lab):
    agent = lab.agent()
    version, usage = agent.run("--version"), agent.run("--help")
    assert (version.returncode, usage.returncode) == (0, 0)
    assert re.fullmatch(r"lwm2md \d+\.\d+\.\d+\n", version.stdout)
    for flag in "config server endpoint state-dir plugin-dir session check verbose version".split():
        assert f"--{flag}" in usage.stdout


@pytest.mark.parametrize("args, named", [
    (["--frobnicate"], "--frobnicate"),
    (["stray"], "stray"),
    (["--server"], "--server"),
    (["--server", "http://127.0.0.1"], "coap"),
    (["--server", "coap://127.0.0.1:99999"], "--server"),
    (["--endpoint", ""], "--endpoint"),
    (["--config", "/nonexistent/lwm2md.yaml"], "/nonexistent/lwm2md.yaml"),
])
def test_bad_flags(lab, args, named):
    result = lab.agent().run(*args)
    assert result.returncode != 0
    assert named in result.stderr


def test_flags_replace_the_files_server_and_endpoint(lab):
    in_file, in_flag = lab.server(), lab.server()
    agent = lab.agent(config_for(in_file), args=["--server", in_flag.uri, "--endpoint", "gw-é"])
    agent.start()
    assert in_flag.wait_registered().parameters["ep"] == "gw-é"
    agent.stop()
    assert not in_file.received


def test_default_endpoint_is_stable_and_hides_the_machine_id(lab):
    def endpoint(machine_id):
        server = lab.server()
        agent = lab.agent(args=["--server", server.uri])
        agent.write_system_file("/etc/machine-id", machine_id + "\n")
        agent.start()
        return server.wait_registered().parameters["ep"]

    one, other = "0123456789abcdef" * 2, "fedcba9876543210" * 2
    name = endpoint(one)
    assert name == endpoint(one) != endpoint(other)
    assert one[:8] not in name


def test_runs_with_no_server(lab, bus):
    agent = lab.agent(system_bus=bus).start()
    bus.wait_name("org.lwm2md.Agent1")
    assert agent.running


def test_check_touches_nothing(lab):
    server = lab.server()
    agent = lab.agent(config_for(server), plugins=["sample"])
    assert agent.run("--check").returncode == 0
    assert not server.received
    assert not list(agent.state_dir.iterdir())


@pytest.mark.parametrize("text, line, words", [
    ("    lifetme: 60", 3, ["unknown key 'lifetme'; did you mean 'lifetime'?"]),
    ("    lifetime: soon", 3, ["lifetime", "expected"]),
    ("    follow-links: perhaps", 3, ["follow-links", "expected"]),
    ("  - uri: 127.0.0.1:coap", 3, ["uri"]),
    ("    id: 7\n  - uri: coap://127.0.0.1:9\n    id: 7", 5, ["id", "7"]),
    ("\tlifetime: 60", 3, []),
], ids=["unknown key", "not a number", "not a boolean", "bad URI", "same id", "tab"])
@pytest.mark.parametrize("args", [["--check"], []], ids=["check", "start"])
def test_mistake_is_located_and_stops_the_agent(lab, args, text, line, words):
    server = lab.server()
    agent = lab.agent(f"servers:\n  - uri: {server.uri}\n{text}\n")
    result = agent.run(*args)
    assert result.returncode != 0
    for expected in [f"{agent.config_file}:{line}", *words]:
        assert expected in result.stderr
    assert not server.received


@pytest.mark.parametrize("encoding, newline, truth", [
    ("utf-8", "\n", "true"), ("utf-8-sig", "\r\n", "yes"), ("utf-16", "\r\n", "True"),
])
def test_file_as_people_save_it(lab, encoding, newline, truth):
    server = lab.server()
    text = CLEAN.format(uri=server.uri, truth=truth).replace("\n", newline)
    lab.agent(text.encode(encoding), plugins=["sample"]).start()
    parameters = server.wait_registered().parameters
    assert [parameters[name] for name in ("ep", "lwm2m", "lt")] == ["0001", "1.0", "300"]
    assert "/31001/0/0" in server.values("/31000/0/7")


def test_drop_in_overrides_the_file(lab):
    server = lab.server()
    agent = lab.agent(config_for(server))
    (agent.directory / "conf.d").mkdir()
    (agent.directory / "conf.d/50-name.yaml").write_text("endpoint: from-drop-in\n")
    agent.start()
    assert server.wait_registered().parameters["ep"] == "from-drop-in"


def test_servers_text_cannot_forge_the_log(lab):
    forged = "%s%n\nFORGED\033[2J\r\u009b"
    server = lab.server()
    register = server.handlers["register"]
    refusals = [coap.Message(code="4.03", payload=forged.encode())]
    server.handlers["register"] = lambda request: (
        refusals.pop() if refusals else register(request).add(coap.LOCATION_PATH, forged))
    agent = lab.registered(server=server, args=["--verbose"])
    assert server.read(f"/{forged}", query=[forged]).code.startswith("4.")
    assert server.put("/31000/0/1", forged).code == "4.00"
    assert server.update("/31000/0", {forged: 1}, formats.JSON).code == "4.00"
    assert server.execute("/31004/0/0", forged).code == "4.00"
    agent.stop()
    assert agent.grep(r"4\.03")
    assert not agent.grep("^FORGED|[\033\r\u009b]")


def test_verbose_logs_requests(lab):
    logs = []
    for args in ([], ["--verbose"]):
        agent = lab.registered(args=args)
        agent.server.get("/31000/0/300")
        agent.stop()
        logs.append(bool(agent.grep("/31000/0/300")))
    assert logs == [False, True]


def test_closed_log_does_not_end_the_agent(lab):
    server = lab.server()
    agent = lab.agent(config_for(server), plugins=["sample"], args=["--verbose"])
    with subprocess.Popen(agent.command(), env=agent.env, stderr=subprocess.PIPE) as process:
        try:
            process.stderr.close()
            server.wait_registered()
            assert server.get("/31000/0/0") == "Hello"
        finally:
            process.terminate()
        assert process.wait(DEADLINE) == 0
