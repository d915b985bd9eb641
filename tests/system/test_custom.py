"""The custom plugin: each kind of source, its failures, and mistakes in its configuration."""
import os
import shutil
from pathlib import Path

import dbus
import pytest
import yaml

from harness import formats, wait_until
from harness.agent import SOURCE, config_for
from harness.app import lamp_xml
from harness.service import OFFERED, call, send_read

REGISTRY = SOURCE / "../shared/registry"
AT = "/30000/0"


def declare(*resources, **options):
    """Object 30000 with one instance. Each resource is a definition and a source, in YAML."""
    parsed = [[yaml.safe_load(f"{{{part}}}") for part in pair] for pair in resources]
    return {"id": 30000, "resources": {n: spec for n, (spec, _) in enumerate(parsed)},
            "instances": {0: {n: source for n, (_, source) in enumerate(parsed) if source}},
            **options}


def serve(lab, *objects, **options):
    config = {"plugins": {"custom": {"objects": list(objects)}}}
    agent = lab.registered(["custom"], config=config, **options)
    return agent, agent.server


def come_back(agent):
    agent.kill()
    agent.server.forget()
    agent.start()
    agent.server.wait_registered()


def shell(script):
    return f"[sh, -c, '{script}']"


def rw(kind, more=""):
    return f"type: {kind}, operations: RW, {more}"


def replace(file, text):
    file.with_suffix(".new").write_text(text)
    file.with_suffix(".new").rename(file)


def is_dead(pid):
    try:
        return ") Z" in Path(f"/proc/{pid}/stat").read_text()
    except OSError:
        return True


def test_constants(lab):
    _, server = serve(lab, declare(
        ("type: string", "value: '007'"), ("type: boolean", "value: true"),
        ("type: integer, multiple: true", "value: {9: -1, 4: 2}"),
        ("type: string, multiple: true", "value: [a, b]"), (rw("float"), "value: 1.5"),
        version="1.1"))
    assert server.values(AT) == {f"{AT}/0": "007", f"{AT}/1": True, f"{AT}/2/4": 2, f"{AT}/2/9": -1,
                                 f"{AT}/3/0": "a", f"{AT}/3/1": "b", f"{AT}/4": 1.5}
    assert server.registration.links["/30000"] == {"ver": "1.1"}
    assert server.put(f"{AT}/4", 2.5).code == "4.05"
    assert server.put(f"{AT}/4", 1.5).code == "2.04"
    assert server.delete(AT).code == "4.05"


def test_files_are_read_and_written(lab, tmp_path):
    cases = [  # definition, options, contents, their value, a new value, the contents then
        (rw("float"), "scale: 0.001", b"42123\n", 42.123, 21.5004, b"21500\n"),
        (rw("float"), "offset: -273.15", b" 300 \r\n", 26.85, 0.0, b"273.15\n"),
        (rw("integer"), "scale: 1000", b"1.5", 1500, 3300, b"3.3\n"),
        (rw("integer"), "", b"0x1f\n", 31, 2**63 - 1, b"9223372036854775807\n"),
        (rw("integer"), "", b"0x0123456789abcdef\n", 0x0123456789abcdef, 1, b"1\n"),
        (rw("boolean"), "", b"Y\n", True, False, b"0\n"),
        (rw("string"), "", b"a long name\0", "a long name", " b ", b" b \n"),
        (rw("opaque"), "", b"\0\xff\n", b"\0\xff\n", b"\1", b"\1"),
    ]
    for n, case in enumerate(cases):
        (tmp_path / str(n)).write_bytes(case[2])
    _, server = serve(lab, declare(*[(case[0], f"file: {tmp_path}/{n}, {case[1]}")
                                     for n, case in enumerate(cases)]))
    for n, (_, _, _, value, new, contents) in enumerate(cases):
        assert server.get(f"{AT}/{n}", type(value)) == value
        assert server.put(f"{AT}/{n}", new).code == "2.04"
        assert (tmp_path / str(n)).read_bytes() == contents


def test_a_partial_write_of_a_list_loses_no_item(lab, tmp_path):
    file = tmp_path / "list"
    file.write_text("a\nb\n")
    _, server = serve(lab, declare(
        (rw("string", "multiple: true"), f"read: [cat, {file}], write: [tee, {file}]")))
    assert server.tlv(AT) == {0: {0: b"a", 1: b"b"}}
    file.write_text("a\nb\nc\n")
    assert server.update(AT, {0: {1: "x"}}).code == "5.03"
    assert server.update(AT, {0: {1: "x"}}).code == "2.04"
    assert server.update(AT, {0: {1: "two\nlines"}}).code == "4.00"
    assert file.read_text() == "a\nx\nc\n"


def test_a_list_that_cannot_be_read_is_only_written_whole(lab, tmp_path):
    file = tmp_path / "list"
    file.write_text("10\n20\nthirty\n")
    _, server = serve(lab, declare((rw("integer", "multiple: true"), f"file: {file}")))
    assert server.update(AT, {0: {1: 99}}).code == "5.03"
    assert file.read_text() == "10\n20\nthirty\n"
    assert server.write(f"{AT}/0", {0: {0: 1, 1: 2}}).code == "2.04"
    assert file.read_text() == "1\n2\n"


def test_an_object_that_was_left_out_comes_with_a_reload(lab, bus):
    agent, server = serve(lab, system_bus=bus)
    agent.wait_log(OFFERED)
    app = lab.app(bus)
    assert app.call("Provide", lamp_xml(30000), {}) == "/30000"
    agent.configure(config_for(server, plugins={"custom": {"objects": [
        declare(("type: integer", "value: 7"))]}}))
    agent.reload()
    agent.wait_log("Object 30000 is left out")
    assert app.call("Withdraw", "/30000") is None
    agent.reload()
    assert server.get(f"{AT}/0", int) == 7


def test_a_changed_file_notifies_by_inotify_or_by_polling(lab, tmp_path):
    file = tmp_path / "data/value"
    file.parent.mkdir()
    file.write_text("1")
    _, server = serve(lab, declare(("type: integer", f"file: {file}, poll: 0"),
                                   ("type: integer", f"file: {file}, poll: 1")))
    pushed = server.observe(f"{AT}/0", accept=formats.TEXT)
    replace(file, "2")
    assert (pushed.first.payload, pushed.next().payload) == (b"1", b"2")
    pushed.cancel()
    shutil.rmtree(file.parent)
    file.parent.mkdir()
    file.write_text("3")
    polled = server.observe(f"{AT}/1", accept=formats.TEXT)
    replace(file, "4")
    assert (polled.first.payload, polled.next().payload) == (b"3", b"4")


def test_a_failing_source_fails_alone_and_is_logged_once(lab, tmp_path):
    os.mkfifo(tmp_path / "fifo")
    (tmp_path / "large").write_text("1" * 11)
    failing = {f"file: {tmp_path}/none": "No such file", f"file: {tmp_path}/fifo": "no value",
               f"file: {tmp_path}/large, max-output: 10": "limit of 10 bytes",
               f"read: [{tmp_path}/none]": "No such file", "read: [echo, warm]": "no value",
               "read: ['yes']": "limit of 65536 bytes",
               f"read: {shell('echo 1; echo broken >&2; exit 3')}": "status 3: broken"}
    agent, server = serve(lab, declare(*[("type: integer", source) for source in failing],
                                       ("type: integer", "read: [echo, '7']")))
    assert server.values(AT) == {f"{AT}/{len(failing)}": 7}
    for n in range(len(failing)):
        assert server.read(f"{AT}/{n}").code == "5.00"
    agent.stop()
    for n, cause in enumerate(failing.values()):
        assert [cause in line for line in agent.grep(f"custom.*{AT}/{n}: ")] == [True]


def test_a_servers_text_arrives_on_standard_input_alone(lab, tmp_path):
    record = shell(f'(echo "$LWM2M_PATH $#"; cat) > {tmp_path}/got')
    _, server = serve(lab, declare(("type: string, operations: W", f"write: {record}"),
                                   ("operations: E", f"run: {record}"),
                                   ("operations: E", "run: ['false']")))
    assert server.put(f"{AT}/0", "$(echo x); `y`").code == "2.04"
    assert (tmp_path / "got").read_text() == f"{AT}/0 0\n$(echo x); `y`\n"
    assert server.execute(f"{AT}/1", "0='a',1").code == "2.04"
    assert (tmp_path / "got").read_text() == f"{AT}/1 0\n0='a',1"
    assert server.execute(f"{AT}/2").code == "5.00"


def test_a_process_group_ends_at_the_limit_and_with_the_plugin(lab, tmp_path):
    pid = tmp_path / "pid"
    hang = shell(f"sleep 100 & echo $! > {pid}; wait")
    agent, server = serve(lab, declare(
        ("type: integer", f"read: {hang}, timeout: 4"),
        ("operations: E", f"run: {hang}, background: true, timeout: 100")))
    assert server.read(f"{AT}/0").code == "5.03"
    wait_until(lambda: is_dead(int(pid.read_text())), "the grandchild to end")
    pid.write_text("")
    assert server.execute(f"{AT}/1").code == "2.04"
    grandchild = int(wait_until(pid.read_text))
    assert server.execute(f"{AT}/1").code == "5.03"
    assert not is_dead(grandchild)
    agent.stop()
    wait_until(lambda: is_dead(grandchild), "the grandchild to end")


def test_a_reload_ends_commands_and_keeps_stored_values_and_observations(lab, tmp_path):
    pid, file = tmp_path / "pid", tmp_path / "value"
    pid.write_text("")
    file.write_text("1")
    hang = shell(f"echo $$ > {pid}; exec sleep 100")
    declared = declare(("type: integer", f"file: {file}, poll: 0"), (rw("integer"), "stored: true"),
                       ("operations: E", f"run: {hang}, background: true, timeout: 100"))
    agent, server = serve(lab, declared)
    assert server.put(f"{AT}/1", 5).code == server.execute(f"{AT}/2").code == "2.04"
    observation = server.observe(f"{AT}/0", accept=formats.TEXT)
    child = int(wait_until(pid.read_text))
    declared["instances"][0][0]["scale"] = 10
    agent.configure(config_for(server, plugins={"custom": {"objects": [declared]}}))
    assert "is reloaded" in agent.reload()
    wait_until(lambda: not Path(f"/proc/{child}").exists(), "the command to be reaped")
    assert observation.next().payload == b"10"
    assert server.get(f"{AT}/1", int) == 5
    replace(file, "2")
    assert observation.next().payload == b"20"


def test_at_most_eight_commands_run_at_once(lab, tmp_path):
    count = shell(f"cd {tmp_path}; mkdir run$$; sleep 0.2; ls | grep -c ^run; rmdir run$$")
    _, server = serve(lab, declare(*[("type: integer", f"read: {count}")] * 20))
    counts = server.values(AT).values()
    assert len(counts) == 20 and max(counts) <= 8


def test_a_failed_write_is_taken_back(lab, tmp_path):
    file = tmp_path / "value"
    file.write_text("1\n")
    agent, server = serve(lab, declare((rw("integer"), f"file: {file}"),
                                       (rw("integer"), "stored: true, default: 5"),
                                       (rw("integer"), "write: ['false']")))
    assert server.update(AT, {0: 2, 1: 6, 2: 3}).code == "5.00"
    assert file.read_text() == "1\n"
    come_back(agent)
    assert server.values(AT) == {f"{AT}/0": 1, f"{AT}/1": 5}


def test_an_instance_is_undone_when_a_later_one_fails(lab, bus, tmp_path):
    file = tmp_path / "value"
    file.write_text("1\n")
    declared = declare((rw("integer"), f"file: {file}"), (rw("integer"), "stored: true"))
    declared["instances"][1] = {0: {"write": ["false"]}}
    agent, server = serve(lab, declared, system_bus=bus)
    agent.wait_log(OFFERED)
    assert server.put(f"{AT}/1", 5).code == "2.04"
    with pytest.raises(dbus.DBusException, match="status 1"):
        call(bus, "Write", "a{sv}", {f"{AT}/0": 2, f"{AT}/1": 6, "/30000/1/0": 3})
    assert server.values(AT) == {f"{AT}/0": 1, f"{AT}/1": 5}
    come_back(agent)
    assert server.values(AT) == {f"{AT}/0": 1, f"{AT}/1": 5}


def test_stored_instances_outlast_a_kill(lab):
    agent, server = serve(lab, declare(
        (rw("string"), "stored: true, default: first"), (rw("integer", "multiple: true"), ""),
        (rw("integer"), ""), ("type: string", ""), stored=True,
        **{"max-instances": 3, "every-instance": {3: {"value": "all"}, 2: {"stored": True,
                                                                           "default": 9}}}))
    assert server.create("/30000", {0: "a", 1: {3: 4}, 2: 1}, 7).code == "2.01"
    assert server.create("/30000", {0: "b"}, 8).code == "2.01"
    assert server.create("/30000", {0: "c"}, 9).code == "4.00"
    assert server.write("/30000/7", {1: {5: 6}}).code == "2.04"
    assert server.update("/30000/8", {2: 2}).code == "2.04"
    assert server.delete(AT).code == "2.02"
    expected = {"/30000/7/1/5": 6, "/30000/7/2": 9, "/30000/7/3": "all",
                "/30000/8/0": "b", "/30000/8/2": 2, "/30000/8/3": "all"}
    assert server.values("/30000") == expected
    come_back(agent)
    assert server.values("/30000") == expected
    assert server.create("/30000", {2: 0}, 0).code == "2.01"
    assert server.values(AT) == {f"{AT}/0": "first", f"{AT}/2": 0, f"{AT}/3": "all"}


def test_what_cannot_be_stored_is_refused(lab):
    agent, server = serve(lab, declare((rw("opaque"), "stored: true"), stored=True),
                          prefix=["sh", "-c", 'trap "" XFSZ; ulimit -f 8; exec "$@"', "sh"])
    assert server.put(f"{AT}/0", b"small").code == "2.04"
    assert server.put(f"{AT}/0", bytes(10000)).code == "5.00"
    assert server.create("/30000", {0: bytes(10000)}, 1).code == "5.00"
    assert server.tlv("/30000") == {0: {0: b"small"}}
    come_back(agent)
    assert server.tlv("/30000") == {0: {0: b"small"}}


def test_properties(lab, bus):
    name = "org.example.Thing"

    def source(member, more=""):
        return f"dbus: {{service: {name}, path: /a, interface: {name}, property: {member}}}, {more}"

    _, server = serve(lab, declare(
        (rw("float"), source("Level", "scale: 0.1")),
        (rw("string", "multiple: true"), source("Names")), (rw("boolean"), source("Up", "poll: 5")),
        ("type: integer", source("Names"))), system_bus=bus)
    assert server.read(f"{AT}/0").code == "5.03"
    peer = bus.mock("org.example.Starting", "/a", name)
    peer.control.AddProperties(name, {"Level": dbus.Byte(15), "Up": True,
                                      "Names": dbus.Array(["a", "b"], "s")})
    peer.control.AddMethod(name, "TakeName", "", "", f"self.connection.request_name('{name}')")
    peer.object(interface=name).TakeName()
    wait_until(lambda: server.read(f"{AT}/0").code == "2.05")
    assert server.values(AT) == {f"{AT}/0": 1.5, f"{AT}/1/0": "a", f"{AT}/1/1": "b",
                                 f"{AT}/2": True}
    properties = peer.object(interface=dbus.PROPERTIES_IFACE)
    assert server.write(AT, {0: 2.5, 1: {0: "c"}, 2: False}).code == "2.04"
    assert server.put(f"{AT}/0", 25.6).code == "4.00"
    assert properties.GetAll(name) == {"Level": 25, "Names": ["c"], "Up": False}
    observation = server.observe(f"{AT}/0", accept=formats.TEXT)
    properties.Set(name, "Level", dbus.Byte(33))
    assert observation.next().payload == b"3.3"


@pytest.mark.root
def test_private_resources(lab, bus):
    agent, _ = serve(lab, declare(("type: string", "value: open"),
                                  ("type: string", "value: hidden, private: true"),
                                  ("type: string, private: true", "value: hidden")), system_bus=bus)
    agent.wait_log(OFFERED)
    assert send_read(bus, AT).count("hidden") == 2
    reply = send_read(bus, AT, user=65534, group=65534, extra_groups=[])
    assert "open" in reply and "hidden" not in reply


@pytest.mark.skipif(not REGISTRY.is_dir(), reason="OMA's registry is not in ../shared/registry")
def test_published_objects(lab):
    _, server = serve(
        lab, {"definition": str(REGISTRY / "16.xml"), "stored": True},
        {"definition": str(REGISTRY / "19.xml"), "stored": True},
        {"definition": str(REGISTRY / "20.xml"), "instances": {0: {
            4010: {"stored": True}, 4011: {"run": ["true"]}, 4014: {"read": ["echo", "log"]}}}})
    assert server.create("/16", {0: {0: "host", 1: "maker"}}, 1).code == "2.01"
    assert server.create("/19", {0: {0: b"\0\1"}, 3: "short"}, 0).code == "2.01"
    assert server.tlv("/16/1") == {0: {0: b"host", 1: b"maker"}}
    assert server.tlv("/19/0") == {0: {0: b"\0\1"}, 3: b"short"}
    assert server.put("/20/0/4010", 3).code == server.execute("/20/0/4011").code == "2.04"
    assert server.tlv("/20/0") == {4010: b"\3", 4014: b"log\n"}


MISTAKES = """plugins:
  custom:
    objects:
      - id: 30000
        resources: {0: {type: integer}, 1: {operations: E}, 2: {type: string}}
        instances:
          0:
            %s
"""


@pytest.mark.parametrize("entry, cause", [
    ("9: {value: 1}", "defines no resource 9"), ("x: {value: 1}", "an id from 0 to 65534"),
    ("0: 1", "expected a mapping"), ("0: {value: warm}", "0.value"), ("0: {fil: x}", "file"),
    ("0: {file: x, value: 1}", "value"), ("0: {file: x, scale: 0}", "scale not 0"),
    ("2: {file: x, scale: 2}", "numbers only"), ("0: {read: ls -l}", "no shell"),
    ("0: {write: [x]}", "read-only"), ("0: {run: [x]}", "not executable"),
    ("1: {value: 1}", "needs the key run"), ("1: {run: [x], timeout: 21}", "20"),
    ("0: {dbus: {service: a.b, path: a}}", "not a valid D-Bus path"),
])
def test_a_mistake_is_named_with_its_line(lab, entry, cause):
    result = lab.agent(MISTAKES % entry, plugins=["custom"]).run("--check")
    assert result.returncode != 0
    assert cause in result.stderr.split("lwm2md.yaml:8: ")[1]


def test_a_malformed_definition_is_named_with_its_line(lab):
    agent = lab.agent("plugins: {custom: {objects: [{definition: a.xml}]}}", plugins=["custom"])
    (agent.directory / "a.xml").write_text("<LWM2M>\n<Object>\n</Objekt>\n")
    result = agent.run("--check")
    assert result.returncode != 0 and "a.xml:3: " in result.stderr
