"""Each limit of docs/limits.md, at it and just past it, on the release build under a memory cap."""
import contextlib
import json
import os
import random

import dbus
import dbus.lowlevel
import pytest
import yaml

from harness import DEADLINE, coap, paused, sample, senml, wait_until
from harness.agent import config_for
from harness.app import lamp_xml
from harness.bus import OPEN_POLICY
from harness.coap import BLOCK1, BLOCK2, SIZE1, Block
from harness.formats import JSON, OPAQUE, TEXT
from harness.pair import NUMBER
from harness.service import ERROR, NAME, PATH, serve

MIB = 1 << 20
DATA = f"{sample.TYPES}/0/5"
LARGEST_BODY = 16 * MIB - 1
NOBODY = 65534


def capped(mebibytes=16):
    """Options for an agent that dies if its heap and other private data pass this size."""
    return {"release": True, "prefix": ["prlimit", f"--data={mebibytes * MIB}", "--core=0"]}


def refusal(response):
    return f"{response.code} {response.text}"


def send_block(server, path, option, block, payload=b"", options=()):
    fields = {"format": OPAQUE} if option == BLOCK1 else {"accept": OPAQUE}
    message = coap.request("PUT" if option == BLOCK1 else "GET", path, payload, **fields,
                           options=[(option, block), *options])
    return server.exchange(server.stamp(message))


@pytest.fixture
def server(lab):
    return lab.registered(account={"version": "1.1"}, **capped()).server


def test_the_cap_is_in_force(lab):
    agent = lab.agent("\n" * 4 * MIB, **capped(4)).start()
    assert agent.wait_exit() != 0 and agent.grep("failed to allocate")


# Requests

@pytest.mark.parametrize("limit, network, cap", [
    (MIB, {}, 16), (4096, {"max-body": 4096}, 16), (LARGEST_BODY, {"max-body": LARGEST_BODY}, 80),
], ids=["default", "small", "largest"])
def test_request_body(lab, limit, network, cap):
    server = lab.registered(config={"network": network}, **capped(cap)).server
    body = random.Random(0).randbytes(limit)
    assert server.put(DATA, body).code == "2.04"
    first = Block(0, True, 16)
    assert send_block(server, DATA, BLOCK1, first, bytes(16), [(SIZE1, limit)]).code == "2.31"
    refused = [send_block(server, DATA, BLOCK1, first, bytes(16), [(SIZE1, limit + 1)])]
    if limit < LARGEST_BODY:  # also when the size is not announced
        refused.append(server.put(DATA, bytes(limit + 1)))
    for response in refused:
        assert refusal(response) == f"4.13 the body may have {limit} bytes at most"
        assert response.uint(SIZE1) == limit
    last = Block((limit - 1) // 1024, False, 1024)
    assert send_block(server, DATA, BLOCK2, last).payload == body[last.offset:]


def test_no_larger_body_can_be_configured(lab):
    result = lab.agent({"network": {"max-body": LARGEST_BODY + 1}}, **capped()).run("--check")
    assert result.returncode != 0 and str(LARGEST_BODY) in result.stderr


def nested_lists(depth):
    return json.loads("[" * depth + "]" * depth)


def nested_payload(format, depth):
    """A write of 7, beside a field that means nothing and reaches `depth` levels."""
    if format == JSON:
        return json.dumps({"x": nested_lists(depth - 1), "e": [{"n": "1", "v": 7}]})
    return senml.to_pack(format, [{"n": NUMBER, "v": 7, "x": nested_lists(depth - 2)}])


@pytest.mark.parametrize("format", [JSON, senml.SENML_JSON, senml.SENML_CBOR])
def test_nesting_of_a_payload(server, format):
    refused = refusal(server.update(f"{sample.TYPES}/0", nested_payload(format, 33), format))
    assert refused.startswith("4.00") and "nesting is limited to 32 levels" in refused
    assert server.get(NUMBER, int) == -42
    assert server.update(f"{sample.TYPES}/0", nested_payload(format, 32), format).code == "2.04"
    assert server.get(NUMBER, int) == 7


def test_observations(lab):
    server = lab.registered(**capped(32)).server
    first = server.observe(NUMBER)
    for _ in range(20000 - 1):
        last = server.observe(DATA)
        assert last.first.observe is not None
    refused = server.observe(DATA).first
    assert refusal(refused) == "5.03 a server may have 20000 observations"
    assert refused.observe is None
    assert server.put(NUMBER, 1).code == "2.04"
    assert first.next().text == "1"
    last.cancel()
    assert server.observe(DATA).first.observe is not None


def test_slow_requests(server):
    def hold():
        return server.begin(server.stamp(coap.request("POST", sample.RUN_HELD)))

    held = [hold() for _ in range(63)]
    assert server.execute(sample.RELEASE).code == "2.04"  # the 64th
    assert {finish().code for finish in held} == {"2.04"}
    for _ in range(64):
        hold()
    assert refusal(server.read(NUMBER)) == "5.03 64 requests are under way"


def test_replies_kept_for_repeated_changes(server):
    message = server.stamp(coap.request("POST", sample.RUN))
    server.exchange(message)
    for others, runs in [(255, 1), (1, 2)]:
        for _ in range(others):
            server.put(NUMBER, 1)
        assert server.exchange(message).code == "2.04"
        assert server.get(sample.RUNS, int) == runs


def test_replies_kept_for_repeated_reads(server):
    message = server.stamp(coap.request("GET", NUMBER, accept=TEXT))
    server.exchange(message)
    server.put(NUMBER, 1)
    for others, text in [(7, "-42"), (1, "1")]:
        for _ in range(others):
            server.read(DATA)
        assert server.exchange(message).text == text


@pytest.fixture
def items(lab):
    """A server, and the paths of five opaque resources."""
    server = lab.registered(config={"plugins": {"sample": {"items": 5}}}, **capped()).server
    return server, [f"{sample.ITEMS}/{instance}/3" for instance in range(5)]


@pytest.mark.parametrize("count", [4, 5])
def test_uploads_under_way(items, count):
    server, paths = items
    for path in paths[:count]:
        assert send_block(server, path, BLOCK1, Block(0, True, 16), bytes(16)).code == "2.31"
    oldest, *others = [send_block(server, path, BLOCK1, Block(1, False, 16), b"end")
                       for path in paths[:count]]
    assert {response.code for response in others} == {"2.04"}
    assert refusal(oldest) == {
        4: "2.04 ", 5: "4.08 an earlier block is missing; 4 transfers are kept, for 247 s"}[count]


@pytest.mark.parametrize("count, oldest", [(4, b"old"), (5, b"new")])
def test_downloads_under_way(items, count, oldest):
    server, paths = items
    for path in paths[:count]:
        server.put(path, bytes(16) + b"old")
        assert send_block(server, path, BLOCK2, Block(0, False, 16)).code == "2.05"
        server.put(path, bytes(16) + b"new")
    ends = [send_block(server, path, BLOCK2, Block(1, False, 16)).payload
            for path in reversed(paths[:count])]
    assert ends == [b"old"] * (count - 1) + [oldest]


# Files

def padded(text, size):
    return text + "\n" * (size - len(text))


def with_spare_section(text, section):
    """The agent parses the section of a plugin that it does not have, and runs all the same."""
    return f"{text}plugins:\n  spare: {section}\n"


@pytest.mark.parametrize("make, complaint", [
    (lambda text, excess: padded(text, 4 * MIB + excess), "larger than the limit of 4 MiB"),
    (lambda text, excess: with_spare_section(text, nested_lists(30 + excess)),
     "nested deeper than the limit of 32 levels"),
    (lambda text, excess: with_spare_section(
        text, f"[&one x, &thousand [{'x,' * 999}], {'*thousand,' * 100} {'*one,' * excess}]"),
     "aliases expand to more than the limit of 100000 values"),
], ids=["size", "nesting", "aliases"])
def test_configuration_file(lab, make, complaint):
    server = lab.server()
    text = yaml.safe_dump(config_for(server))
    agent = lab.agent(make(text, 1), **capped(32))
    result = agent.run()
    assert result.returncode != 0 and "lwm2md.yaml" in result.stderr and complaint in result.stderr
    agent.configure(make(text, 0))
    agent.start()
    server.wait_registered()


@pytest.mark.parametrize("make, complaint", [
    (lambda text, excess: padded(text, 4 * MIB + excess), "larger than the limit of 4 MiB"),
    (lambda text, excess: text.replace(
        "</LWM2M>", "<a>" * (31 + excess) + "</a>" * (31 + excess) + "</LWM2M>"),
     "nested deeper than the limit of 32"),
], ids=["size", "nesting"])
def test_definition_file(lab, tmp_path, make, complaint):
    file = tmp_path / "lamp.xml"
    file.write_text(make(lamp_xml(32000), 0))
    section = {"objects": [{"definition": str(file), "instances": {0: {4: {"value": "hall"}}}}]}
    agent = lab.registered(["custom"], config={"plugins": {"custom": section}}, **capped(32))
    assert agent.server.get("/32000/0/4") == "hall"
    file.write_text(make(lamp_xml(32000), 1))
    result = agent.run("--check")
    assert result.returncode != 0 and "lamp.xml" in result.stderr and complaint in result.stderr


# The D-Bus service

class Caller:
    """A connection of its own, which the agent takes for a program."""

    def __init__(self, bus):
        self.connection = dbus.bus.BusConnection(bus.address)
        self.connection.set_exit_on_disconnect(False)
        self.close = self.connection.close

    def call(self, method, signature, *arguments):
        """None, or for an error "Name: message"."""
        try:
            self.connection.call_blocking(NAME, PATH, NAME, method, signature, arguments, DEADLINE,
                                          byte_arrays=True)
        except dbus.DBusException as error:
            return f"{error.get_dbus_name().removeprefix(ERROR)}: {error.get_dbus_message()}"
        return None

    def start(self, method, signature, *arguments):
        message = dbus.lowlevel.MethodCallMessage(NAME, PATH, NAME, method)
        message.append(*arguments, signature=signature)
        self.connection.send_message(message)

    def provide(self, number):
        return self.call("Provide", "sa{sv}", lamp_xml(number), {})

    def push(self, path, size):
        return self.call("Push", "a{sv}", {path: "x" * size})


@pytest.fixture
def bus(lab):
    """Its own limit on calls is the agent's too, and would hide that."""
    return lab.bus(policy=OPEN_POLICY + '<limit name="max_replies_per_connection">999</limit>')


@pytest.fixture
def agent(lab, bus):
    return serve(lab, bus, **capped())


@pytest.fixture
def connect(lab, agent):
    return lambda: lab.own(Caller(agent.bus))


def test_calls_that_await_answers(agent, connect):
    caller = connect()
    for _ in range(127):
        caller.start("Execute", "ss", sample.RUN_HELD, "")
    assert caller.call("Read", "s", NUMBER) is None
    caller.start("Execute", "ss", sample.RUN_HELD, "")
    assert caller.call("Read", "s", NUMBER) == \
        "Unavailable: 128 calls of this program await their answers"
    assert connect().call("Execute", "ss", sample.RELEASE, "") is None
    assert caller.call("Read", "s", NUMBER) is None


def test_writes_that_wait_for_a_busy_object(agent, connect):
    connect().start("Write", "a{sv}", {f"{sample.TYPES}/0/0": "hold"})
    agent.wait_log(sample.HOLDING)
    for caller in [connect() for _ in range(4)]:
        for value in range(64):
            caller.start("Write", "a{sv}", {NUMBER: value})
        assert caller.call("Read", "s", NUMBER) is None
    assert refusal(agent.server.put(NUMBER, 1)) == "5.03 256 writes wait already"
    agent.server.execute(sample.RELEASE)
    wait_until(lambda: agent.server.get(sample.APPLIED, int) == 1 + 256, "the waiting writes")


def test_subscribed_paths(connect):
    caller = connect()
    assert {caller.call("Subscribe", "s", f"/9/{number}") for number in range(256)} == {None}
    assert caller.call("Subscribe", "s", "/10") == \
        "TooLarge: a program subscribes to at most 256 paths"
    assert caller.call("Unsubscribe", "s", "/9/0") is None
    assert caller.call("Subscribe", "s", "/10") is None


@contextlib.contextmanager
def acting_as(user):
    own = os.geteuid()
    os.seteuid(own if user is None else user)
    try:
        yield
    finally:
        os.seteuid(own)


@pytest.mark.parametrize("users", [[None], pytest.param([NOBODY, None], marks=pytest.mark.root)],
                         ids=["trusted", "others do not crowd them out"])
def test_subscribers(connect, users):
    for user in users:
        with acting_as(user):
            *admitted, late = [connect() for _ in range(65)]
        assert {caller.call("Subscribe", "s", NUMBER) for caller in admitted} == {None}
        assert late.call("Subscribe", "s", NUMBER) == \
            "Unavailable: 64 programs have subscriptions already"
    admitted[0].close()
    wait_until(lambda: late.call("Subscribe", "s", NUMBER) is None, "the free place")


def test_apps(connect):
    *admitted, late = [connect() for _ in range(129)]
    assert {app.provide(32000 + number) for number, app in enumerate(admitted)} == {None}
    assert late.provide(33000) == "Unavailable: 128 apps provide objects already"
    admitted[0].close()
    wait_until(lambda: late.provide(33000) is None, "the free place")


def test_objects_of_an_app(connect):
    app = connect()
    assert {app.provide(32000 + number) for number in range(64)} == {None}
    assert app.provide(33000) == "TooLarge: an app provides at most 64 objects"
    assert app.call("Withdraw", "s", "/32000") is None
    assert app.provide(33000) is None


def test_bytes_of_an_app_and_of_a_reply(lab, bus):
    serve(lab, bus, plugins=[], **capped(160))
    first, second = lab.own(Caller(bus)), lab.own(Caller(bus))
    assert [first.provide(32000), second.provide(32001)] == [None, None]
    for _ in range(2):  # a value that is replaced counts once
        assert first.push("/32000/0/0", 16 * MIB - 4096) is None
    assert first.push("/32000/1/0", 4096) == \
        "TooLarge: an app's definitions and values take at most 16 MiB"
    assert second.push("/32001/0/0", 8 * MIB - 4096) is None
    assert first.call("Read", "s", "/") is None
    assert second.push("/32001/1/0", 8192) is None
    refused = first.call("Read", "s", "/")
    assert refused.startswith("TooLarge") and "24 MiB" in refused


def test_questions_to_an_app(lab, agent):
    app, server = lab.app(agent.bus), agent.server
    assert app.call("Provide", lamp_xml(32000), {"handler": "/app"}) == "/32000"
    assert app.call("Push", {"/32000/0/0": "hall"}) is None
    with paused(app.process):
        asked = [server.begin(server.stamp(coap.request("POST", "/32000/0/3"))) for _ in range(8)]
        refused = refusal(server.execute("/32000/0/3"))
    assert refused.startswith("5.03") and "busy with 8 requests" in refused
    assert {finish().code for finish in asked} == {"2.04"}
