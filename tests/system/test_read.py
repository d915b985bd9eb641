"""Read and Discover, and the choice of format."""
import json

import pytest

from harness import coap, formats, sample
from harness.formats import JSON, LINK, OPAQUE, TEXT, TLV, Link
from harness.sample import TYPES_VALUES


@pytest.mark.parametrize("resource, text", [
    (0, "Hello"), (1, "-42"), (2, "42"), (3, "1.5"), (4, "1"), (5, "APv/"), (6, "4102444800"),
    (7, "31001:0"), (8, "</3/0>"), (22, "private"), ("10/1", "b"), ("11/300", "-300"),
])
def test_plain_text(shared, resource, text):
    response = shared.read(f"/31000/0/{resource}", TEXT)
    assert (response.code, response.format, response.text) == ("2.05", TEXT, text)


@pytest.mark.parametrize("path, expected", [
    ("/31000/0/0", "C5 00 48656C6C6F"),
    ("/31000/0/1", "C1 01 D6"),
    ("/31000/0/3", "C4 03 3FC00000"),
    ("/31000/0/4", "C1 04 01"),
    ("/31000/0/6", "C8 06 08 00000000F4865700"),
    ("/31000/0/7", "C4 07 7919 0000"),
    ("/31000/0/11", "88 0B 08 41 00 01 62 012C FED4"),
    ("/31000/0/12", "80 0C"),
    ("/31000/0/300", "E2 012C 0081"),
    ("/31001/0", "C4 00 6974656D C1 01 00"),
    ("/31001", "08 00 09 C4 00 6974656D C1 01 00"),
    (sample.VACANT, ""),
])
def test_tlv(shared, path, expected):
    response = shared.read(path, TLV)
    assert (response.code, response.payload) == ("2.05", bytes.fromhex(expected))
    assert response.format == TLV


def test_instance_has_just_its_readable_resources_in_order(shared):
    assert list(shared.tlv("/31000/0")) == list(TYPES_VALUES)
    assert list(shared.tlv("/31004/0")) == [10, 11, 12, 13]


@pytest.mark.parametrize("path", ["/31000", "/31000/0"])
def test_json(shared, path):
    expected = {0: "Hello", 1: -42, 2: 42, 3: 1.5, 4: True, 5: "APv/", 6: 4102444800,
                7: Link(31001, 0), 8: "</3/0>", "10/0": "a", "10/1": "b", "10/2": "c", "11/0": 1,
                "11/300": -300, 20: "fixed", 22: "private", 23: 50, 24: "abc", 300: 129}
    records = formats.json_records(shared.read(path, JSON).payload, path)
    assert records == [(f"/31000/0/{name}", value, None) for name, value in expected.items()]


def test_json_of_one_resource_and_of_nothing(shared):
    assert shared.values("/31000/0/1") == {"/31000/0/1": -42}
    assert shared.values("/31000/0/11") == {"/31000/0/11/0": 1, "/31000/0/11/300": -300}
    assert shared.values(sample.VACANT) == {}


@pytest.mark.parametrize("path, chosen", [
    ("/31000/0/0", TEXT), ("/31000/0/5", OPAQUE), ("/31000/0/10/0", TEXT), ("/31000/0/10", TLV),
    ("/31000/0/12", TLV), ("/31000/0", TLV), ("/31000", TLV),
])
def test_format_without_accept(shared, path, chosen):
    response = shared.read(path)
    assert (response.format, response.payload) == (chosen, shared.read(path, chosen).payload)


@pytest.mark.parametrize("old, current", [(1542, TLV), (1543, JSON)])
def test_old_format_numbers(shared, old, current):
    response = shared.read("/31000/0", old)
    assert (response.format, response.payload) == (old, shared.read("/31000/0", current).payload)


@pytest.mark.parametrize("path, accept", [
    ("/31000/0/0", 50), ("/31000/0/0", 1541), ("/31000/0/1", OPAQUE), ("/31000/0/10", TEXT),
    ("/31000/0", TEXT), ("/31000", OPAQUE), ("/31000/0", 65535),
])
def test_accept_that_cannot_be_met(shared, path, accept):
    assert shared.read(path, accept).code == "4.06"


@pytest.mark.parametrize("path, code", [
    ("/9999", "4.04"), ("/31000/1", "4.04"), ("/31000/0/99", "4.04"), ("/31000/0/25", "4.04"),
    ("/31000/0/10/9", "4.04"), ("/31005/0", "4.04"), ("/31000/0/21", "4.05"), (sample.RUN, "4.05"),
    ("/0", "4.01"), ("/0/0", "4.01"), ("/0/0/0", "4.01"), ("/0/77/5", "4.01"),
])
def test_refused_read(shared, path, code):
    assert shared.read(path).code == code


@pytest.mark.parametrize("path", [
    "/", "/abc", "/31000/x", "/31000/-1", "/31000/+0", "/31000/0/0x0", "/31000/65536", "/96536/0/0",
    "/31000/4294967296/0", "/31000/0/10/0/0", "/31000/0/0\0", "/31000/0/0/0", "/31002//0",
])
def test_malformed_path_names_nothing(shared, path):
    assert shared.read(path).code in ("4.00", "4.04", "4.05")


def test_empty_instance_segment(shared):
    assert shared.get("/31000//0") == "Hello"


def test_discover_lists_what_is_there(shared):
    present = [f"/31000/0/{resource}" for resource in sorted([*TYPES_VALUES, 21])]
    assert list(shared.discover("/31000/0")) == ["/31000/0", *present]
    assert list(shared.discover("/31000")) == ["/31000", "/31000/0", *present]
    assert list(shared.discover(sample.VACANT)) == [sample.VACANT]
    assert list(shared.discover(sample.RUN)) == [sample.RUN]


def test_discover_counts_items(shared):
    assert shared.discover("/31000/0/10") == {"/31000/0/10": {"dim": "3"}}
    assert shared.discover("/31000/0/12") == {"/31000/0/12": {"dim": "0"}}
    assert shared.discover("/31000/0/0") == {"/31000/0/0": {}}


@pytest.mark.parametrize("path, code", [("/9999", "4.04"), ("/31000/0/25", "4.04"), ("/0", "4.01")])
def test_refused_discover(shared, path, code):
    assert shared.read(path, LINK).code == code


def test_live_resource_is_refreshed_for_each_read_alone(shared):
    first = shared.get(sample.QUICK, int)
    shared.discover(sample.SOURCES)
    shared.get(sample.CONSTANT)
    assert shared.get(sample.QUICK, int) == first + 1


def test_failing_source_is_left_out_and_a_slow_one_awaited(shared):
    assert shared.read(sample.FAILING).code == "5.03"
    assert list(shared.values("/31003/0")) == [sample.QUICK, sample.SLOW, sample.CONSTANT]


def test_non_confirmable_request(shared):
    response = shared.read("/31000/0/0", type=coap.NON)
    assert (response.type, response.text) == (coap.NON, "Hello")


def instances_in(values):
    return list(dict.fromkeys("/".join(path.split("/")[:3]) for path in values))


def test_links_are_not_followed_by_default(shared):
    assert instances_in(shared.values("/31002/0")) == ["/31002/0"]


def test_follow_links(lab):
    server = lab.registered(account={"follow-links": True}).server
    assert json.loads(server.read("/31002/0", JSON).payload)["bn"] == "/"
    # Breadth first, past the null link and the dangling one, and once round the cycle.
    assert instances_in(server.values("/31002/0")) == ["/31002/0", "/31002/1", "/31001/0",
                                                       "/31002/2"]
    assert instances_in(server.values("/31002")) == [*(f"/31002/{n}" for n in range(4)), "/31001/0"]
    assert instances_in(server.values("/31002/3")) == ["/31002/3"]
    assert server.values("/31000/0/7") == {"/31000/0/7": Link(31001, 0), "/31001/0/0": "item",
                                           "/31001/0/1": 0}
    assert list(server.tlv("/31002/0")) == [0, 1, 2]

    assert server.put("/31002/3/1", Link(31003, 0)).code == "2.04"
    assert sample.SLOW in server.values("/31002/3")
    assert server.put("/31002/3/1", Link(0, 0)).code == "2.04"
    assert instances_in(server.values("/31002/3")) == ["/31002/3"]
