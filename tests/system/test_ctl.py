"""lwm2mctl, against a running agent and on its own."""
import json
import subprocess

import pytest

from harness import DEADLINE, formats, sample, wait_until
from harness.agent import SOURCE, config_for
from harness.app import CTL, ctl, ctl_json, lamp_xml
from harness.service import OFFERED, run_tool, serve

TYPES = f"{sample.TYPES}/0"


@pytest.fixture(scope="module")
def module_agent(module_lab):
    return serve(module_lab, module_lab.bus())


@pytest.fixture
def bus(module_agent, shared):
    return module_agent.bus


def values(document):
    return {entry["path"]: entry.get("value") for entry in document["values"]}


def test_read_prints_a_table(bus):
    paths = ["types/0/percentage", "Types/Time", f"{TYPES}/5", "server/lifetime"]
    assert ctl(bus, "read", *paths) == (
        "PATH         NAME        VALUE\n"
        "/31000/0/23  Percentage  50 %\n"
        "/31000/0/6   Time        2100-01-01 00:00:00 UTC\n"
        "/31000/0/5   Opaque      00fbff\n"
        "/1/0/1       Lifetime    86400 s\n")


def test_list(bus):
    assert "/31002 Nodes 1.0 the plugin sample 0 1 2 3" in " ".join(ctl(bus, "list").split())
    assert "Percentage RW Integer % 0..100" in " ".join(ctl(bus, "list", "types").split())
    assert ctl_json(bus, "list", sample.RUN)["resources"][0]["operations"] == "E"


def test_each_type_is_written_and_exact_in_json(bus, shared):
    given = {1: -2**63, 2: 2**64 - 1, 3: 0.1, 4: "false", 5: "00ff", 6: "2100-01-01 00:00:01 UTC",
             7: "3:0", "10/7": "a=b", 11: ""}
    assert ctl(bus, "write", *(f"{TYPES}/{key}={value}" for key, value in given.items())) == ""
    assert shared.get(f"{TYPES}/2", int) == 2**64 - 1
    shown = values(ctl_json(bus, "read", TYPES))
    assert [shown.get(f"{TYPES}/{key}") for key in (*given, "11/0")] == [
        -2**63, 2**64 - 1, 0.1, False, "AP8=", 4102444801, "3:0", "a=b", None, None]


def test_text_never_steers_the_terminal(bus, shared):
    text = 'ü\x1b[2J\x9b\u202e\U000e0001\n"\\'
    shared.put(f"{TYPES}/0", text)
    assert 'ü\\x1b[2J\\u{9b}\\u{202e}\\u{e0001}\\n"\\\n' in ctl(bus, "read", f"{TYPES}/0")
    line = ctl(bus, "read", "--json", f"{TYPES}/0")
    assert line[:-1].isprintable() and values(json.loads(line)) == {f"{TYPES}/0": text}
    assert "\\x1b\\xff" in ctl(bus, "read", b"\x1b\xff", status=3)


def test_exec_create_delete(bus, shared):
    ctl(bus, "exec", "control/0/run", "1='y'")
    assert shared.get(sample.ARGUMENTS) == "1='y'"
    assert ctl(bus, "create", "items", "name=new", "tags/3=t") == f"{sample.ITEMS}/1\n"
    assert shared.tlv(f"{sample.ITEMS}/1") == {0: b"new", 2: {3: b"t"}}
    assert ctl_json(bus, "delete", "items/1") == {}
    assert list(shared.tlv(sample.ITEMS)) == [0]


@pytest.mark.parametrize("arguments, status, text", [
    ([], 2, "no command"),
    (["read"], 2, "usage: lwm2mctl read PATH..."),
    (["read", "--colour", "1"], 2, "--colour"),
    (["read", "types/0/nonsense"], 3, "nonsense"),
    (["read", "/0"], 4, "never served"),
    (["write", "types/string=x", "types/integer=ten"], 2, "'ten' is not a valid Integer"),
    (["write", "types/string=x", "types/percentage=101"], 2, "0..100"),
    (["write", b"types/string=\xff"], 2, "UTF-8"),
    (["write", "types/read-only=x"], 4, "cannot be written"),
    (["exec", sample.RUN, b"\xff"], 2, "malformed"),
    (["decode", "--format", "xml", "00"], 2, "tlv"),
    (["decode", "--format", "tlv", "c"], 2, "hexadecimal"),
    (["decode", "--format", "tlv", "--path", "3/0", "c80014"], 2, ""),
])
def test_exit_statuses(bus, shared, arguments, status, text):
    assert text in ctl(bus, *arguments, status=status)
    assert shared.get(f"{TYPES}/0") == "Hello"


def test_watch(bus, shared):
    with subprocess.Popen([CTL, "--json", "watch", "--count=1", "types/integer"], env=bus.env,
                          stdout=subprocess.PIPE) as watch:
        assert values(json.loads(watch.stdout.readline())) == {f"{TYPES}/1": -42}
        shared.put(f"{TYPES}/1", 6)
        assert values(json.loads(watch.stdout.readline())) == {f"{TYPES}/1": 6}
        assert watch.wait(DEADLINE) == 0


def test_watch_ends_with_the_agent(lab):
    agent = serve(lab, lab.bus())
    with subprocess.Popen([CTL, "watch", "/1/0/1"], env=agent.bus.env,
                          stdout=subprocess.PIPE) as watch:
        assert watch.stdout.readline().split() == [b"TIME", b"PATH", b"NAME", b"VALUE"]
        agent.stop()
        assert watch.wait(DEADLINE) == 5


def test_status_online(bus, module_agent):
    assert ctl(bus, "status").startswith("Online\n")
    status = ctl_json(bus, "status")
    assert status["online"] and status["servers"][0]["uri"] == module_agent.server.uri
    assert [(entry["name"], entry["state"]) for entry in status["plugins"]] == [
        ("sample", "running")]


def test_status_says_why_the_box_is_offline(lab):
    bus, server = lab.bus(), lab.server()
    assert "the system bus is not running" in ctl(None, "status", status=5)
    assert "the agent is not running" in ctl_json(bus, "status", status=5)["reason"]
    agent = lab.agent(system_bus=bus)
    (agent.plugin_dir / "broken.so").write_text("no library")
    agent.start().wait_log(OFFERED)
    text = ctl(bus, "status", status=6)
    assert text.startswith("Offline: no server is configured") and "broken  failed" in text

    server.always["register"] = "4.03"
    agent.configure(config_for(server))
    agent.restart().wait_log(OFFERED)
    firmware = lab.app(bus)
    firmware.call("Provide", lamp_xml(5).replace('"1"', '"5"').replace('"3"', '"6"'), {})
    assert firmware.call("Push", {"/5/0/5": 5}) is None
    wait_until(lambda: "4.03" in ctl_json(bus, "status", status=6)["reason"])
    assert "last result: integrity check failed" in ctl(bus, "status", status=6)


def test_decode_knows_the_core_objects():
    payload = formats.to_tlv({0: "Acme", 9: 100, 13: 1367491215}).hex(" ")
    assert ctl(None, "decode", "--format", "tlv", "--path", "device/0", payload) == (
        "PATH     NAME           VALUE\n"
        "/3/0/0   Manufacturer   Acme\n"
        "/3/0/9   Battery Level  100 %\n"
        "/3/0/13  Current Time   2013-05-02 10:40:15 UTC\n")
    assert "/1/0  LwM2M Server  ssid=1" in ctl(None, "decode", "--format=40",
                                               b"</1/0>;ssid=1".hex())


def test_decode_takes_the_payloads_of_composite_requests():
    for payload, row in [(b'[{"n":"/3/0/0"}]', "/3/0/0"),
                         (b'[{"n":"/3/0/11/0","v":null}]', "/3/0/11/0")]:
        assert row in ctl(None, "decode", "--format", "senml-json", payload.hex())


def test_decode_refuses_a_slash_on_both_sides_of_a_base_name():
    payload = b'[{"bn":"/3303/","n":"/5700","v":1}]'
    assert "slash" in ctl(None, "decode", "--format", "senml-json", payload.hex(), status=2)


@pytest.mark.parametrize("format, payload", [
    ("text", b"21.5"),
    ("11542", bytes.fromhex("e4164441ac0000")),
    ("json", b'{"bn":"/3303/0/5700","e":[{"v":21.5}]}'),
    ("senml-json", b'[{"n":"/3303/0/5700","v":21.5}]'),
    ("cbor", bytes.fromhex("fa41ac0000")),
])
def test_decode_with_a_definition(format, payload):
    document = ctl_json(None, "decode", "--format", format, "--path", "temperature/sensor-value",
                        "--definition", SOURCE / "examples/temperature/3303.xml", "--file", "-",
                        input=payload)
    assert document["values"] == [
        {"path": "/3303/0/5700", "name": "Sensor Value", "type": "Float", "value": 21.5}]


@pytest.mark.parametrize("words, expected", [
    (["wa"], ["watch"]),
    (["decode", "--format", "tl"], ["tlv"]),
    (["watch", "--c"], ["--count"]),
    (["send", "--ser"], ["--server"]),
    (["read", "ty"], ["types/"]),
    (["read", "types/0/perc"], ["types/0/percentage"]),
])
def test_completion(bus, words, expected):
    script = ('. "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); '
              '_lwm2mctl "$1" "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[@]}"')
    result = run_tool(bus, "bash", "-c", script, SOURCE / "tools/lwm2mctl.bash", CTL, *words)
    assert result.stdout.split() == expected
