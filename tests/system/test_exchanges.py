"""Execute, operations that finish late, and messages that are repeated or malformed."""
import signal
import socket

import pytest

from harness import coap, formats, sample
from harness.coap import ACK, CON, NON, RST, Message


@pytest.mark.parametrize("arguments, format", [
    ("", None), ("5", None), ("0='x',1", formats.TEXT), ("2='a,b=c;$(id)',7=''", None),
])
@pytest.mark.parametrize("path", [sample.RUN, sample.RUN_LATE])
def test_execute(shared, path, arguments, format):
    runs = shared.get(sample.RUNS, int)
    assert shared.execute(path, arguments, format=format).code == "2.04"
    assert (shared.get(sample.RUNS, int), shared.get(sample.ARGUMENTS)) == (runs + 1, arguments)


@pytest.mark.parametrize("code, path, arguments", [
    *(("4.00", sample.RUN, bad) for bad in ["x", "10", "0=", "0=x", "0='x", "0,", "0='\0'"]),
    ("4.05", "/31000/0/0", ""), ("4.05", sample.RUNS, ""), ("4.04", "/31004/0/99", ""),
    ("4.04", "/31004/1/0", ""), ("4.01", "/0/0/0", ""), ("5.00", sample.RUN_FAILING, ""),
])
def test_refused_execute(shared, code, path, arguments):
    before = sample.snapshot(shared)
    assert shared.execute(path, arguments).code == code
    assert sample.snapshot(shared) == before


def test_action_follows_its_reply(agent, server):
    assert server.execute(sample.AFTER_REPLY).code == "2.04"
    agent.wait_log("the reply has left")
    assert server.execute(sample.DIE_AFTER_REPLY).code == "2.04"
    assert agent.wait_exit() == -signal.SIGKILL


@pytest.mark.parametrize("path", [sample.RUN, sample.RUN_LATE])
def test_repeated_execute_runs_once(shared, path):
    runs = shared.get(sample.RUNS, int)
    message = shared.stamp(coap.request("POST", path))
    assert shared.exchange(message).code == "2.04"
    assert shared.get(sample.RUNS, int) == runs + 1
    since = len(shared.received)
    shared.send(message)
    shared.wait_message(lambda reply: (reply.type, reply.mid) == (ACK, message.mid), since)
    assert shared.get(sample.RUNS, int) == runs + 1


def test_repeated_non_confirmable_runs_once(shared):
    runs = shared.get(sample.RUNS, int)
    message = shared.stamp(coap.request("POST", sample.RUN, type=NON))
    assert shared.exchange(message).code == "2.04"
    shared.send(message)
    assert shared.get(sample.RUNS, int) == runs + 1


def test_repeated_create_and_delete_get_their_first_answers(shared):
    create = shared.stamp(coap.request("POST", sample.ITEMS, formats.to_tlv({0: "x"}),
                                       format=formats.TLV))
    assert [shared.exchange(create).location for _ in range(3)] == ["/31001/1"] * 3
    assert list(shared.tlv(sample.ITEMS)) == [0, 1]
    delete = shared.stamp(coap.request("DELETE", "/31001/1"))
    assert [shared.exchange(delete).code for _ in range(3)] == ["2.02"] * 3


def test_new_message_with_an_old_token_is_no_repeat(shared):
    runs = shared.get(sample.RUNS, int)
    assert [shared.execute(sample.RUN, token=b"same").code for _ in range(2)] == ["2.04"] * 2
    assert shared.get(sample.RUNS, int) == runs + 2


def begin_held(server, message):
    """Sends a request that the sample holds, and waits for its empty ACK."""
    since = len(server.received)
    finish = server.begin(server.stamp(message))
    assert server.wait_message(lambda reply: (reply.type, reply.mid) == (ACK, message.mid),
                               since).code == "EMPTY"
    return finish


def test_slow_read_is_answered_separately_and_blocks_nothing(shared):
    finish = begin_held(shared, coap.request("GET", sample.HELD))
    assert shared.get(sample.CONSTANT) == "7"
    shared.execute(sample.RELEASE)
    response = finish()
    assert (response.type, response.code, response.text) == (CON, "2.05", "1")


def test_repeat_of_a_pending_execute_runs_once(shared):
    runs = shared.get(sample.RUNS, int)
    message = coap.request("POST", sample.RUN_HELD)
    finish = begin_held(shared, message)
    shared.send(message)
    shared.execute(sample.RELEASE)
    assert finish().code == "2.04"
    assert shared.get(sample.RUNS, int) == runs + 1


def test_writes_to_one_object_wait_their_turn(shared):
    first, second = [
        begin_held(shared, coap.request("PUT", "/31000/0/0", text, format=formats.TEXT))
        for text in ("hold", "late")]
    assert shared.get("/31000/0/0") == "Hello"
    shared.execute(sample.RELEASE)
    assert (first().code, second().code) == ("2.04", "2.04")
    assert shared.get("/31000/0/0") == "late"


def test_shutdown_with_operations_pending(agent, server):
    begin_held(server, coap.request("GET", sample.HELD))
    begin_held(server, coap.request("POST", sample.RUN_HELD))
    for _ in range(2):
        begin_held(server, coap.request("PUT", "/31000/0/0", "hold", format=formats.TEXT))
    agent.stop()
    assert server.registration is None


def test_ping(shared):
    assert shared.exchange(shared.stamp(Message(CON))).type == RST


def test_unknown_options(shared):
    assert shared.read("/31000/0/0", options=[(65001, b"critical")]).code == "4.02"
    assert shared.read("/31000/0/0", options=[(65000, b"elective")]).text == "Hello"


def test_malformed_datagrams_change_nothing(shared):
    before = sample.snapshot(shared)
    write = coap.request("PUT", "/31000/0/1", formats.to_tlv({1: 2**40}), format=formats.TLV)
    size = len(shared.stamp(write).encode())
    for length in range(1, size):
        shared.send(shared.stamp(write).encode()[:length])
    for data in [b"\xff" * 40, b"\x4f\x01\x00\x01" + b"t" * 15, b"\x40\x01\x00\x02\xf0"]:
        shared.send(data)
    for kind, code in [(ACK, "2.05"), (RST, "EMPTY"), (CON, "2.01"), (NON, "7.01")]:
        shared.send(shared.stamp(Message(kind, code)))
    assert sample.snapshot(shared) == before


@pytest.mark.parametrize("size", [1400, 1500, 5000])
def test_oversized_datagram_is_never_applied_in_part(shared, size):
    shared.send(shared.stamp(coap.request("PUT", "/31000/0/0", "x" * size, format=formats.TEXT)))
    assert shared.get("/31000/0/0") in ("Hello", "x" * size)


def test_request_from_another_port_is_ignored(shared):
    before = sample.snapshot(shared)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as stranger:
        stranger.sendto(shared.stamp(coap.request("POST", sample.RUN)).encode(), shared.peer)
    assert sample.snapshot(shared) == before
