"""Write, Create and Delete: what they change, and that a refused one changes nothing."""
import pytest

from harness import formats, sample
from harness.formats import JSON, LINK, OPAQUE, TEXT, TLV, Link, Unsigned
from harness.sample import ITEMS

EDGE_VALUES = [
    (0, ""), (0, 'quote " slash \\ line \n tab \t bell \a é 😀 </1>;a,%s'), (1, -2**63),
    (1, 2**63 - 1), (1, 2**53 + 1), (1, 128), (2, Unsigned(2**64 - 1)), (2, Unsigned(200)),
    (3, 0.1), (3, -1e10), (4, False), (5, bytes(range(256))), (5, b""), (6, 2**33), (6, -1),
    (7, Link(65535, 65535)), (8, '</1/0>;a="b",</3>'), (23, 0), (23, 100), (24, "ab"), (300, 7),
]


@pytest.mark.parametrize("format", [TEXT, TLV, JSON])
def test_each_value_reads_back_in_every_format(shared, format):
    for resource, value in EDGE_VALUES:
        path, kind = f"/31000/0/{resource}", type(value)
        payload = {TEXT: formats.to_text(value), TLV: formats.to_tlv({resource: value}),
                   JSON: formats.to_json({"": value}, base=path)}[format]
        assert shared.write(path, payload, format).code == "2.04", value
        assert shared.get(path, kind) == value
        assert formats.from_binary(shared.tlv(path)[resource], kind) == value
        in_json = formats.to_text(value).decode() if kind is bytes else value
        assert shared.values(path) == {path: in_json}


def test_opaque(shared):
    assert shared.put("/31000/0/5", b"\xff\x00\xff").code == "2.04"
    assert shared.read("/31000/0/5", OPAQUE).payload == b"\xff\x00\xff"


def test_float_text_has_no_exponent(shared):
    shared.write("/31000/0/3", {3: 1e10})
    assert shared.get("/31000/0/3").removesuffix(".0") == "10000000000"


@pytest.mark.parametrize("format, payload", [
    (TLV, bytes.fromhex("C1 01 3C")),
    (TLV, bytes.fromhex("03 00 C1 01 3C")),
    (TLV, bytes.fromhex("F8 0001 000002 003C")),
    (TLV, bytes.fromhex("C1 01 3C C1 63 01 C1 19 01")),
    (1542, bytes.fromhex("C1 01 3C")),
    (JSON, '{"e":[{"n":"1","v":60}]}'),
    (JSON, '{"bn":"/31000/0/","e":[{"n":"1","v":"60"}]}'),
    (JSON, '{"e":[{"v":60,"n":"31000/0/1"}],"bn":"/"}'),
    (1543, '{"e":[{"n":"1","v":60}]}'),
], ids=["bare", "wrapped", "wide header", "unknown resources", "old TLV", "relative",
        "quoted number", "base last", "old JSON"])
def test_ways_to_say_one_partial_update(shared, format, payload):
    before = shared.values("/31000/0")
    assert shared.update("/31000/0", payload, format).code == "2.04"
    assert shared.values("/31000/0") == {**before, "/31000/0/1": 60}


@pytest.mark.parametrize("format", [TLV, JSON])
def test_put_replaces_an_instance_and_post_adds_to_it(shared, format):
    assert shared.update("/31001/0", {2: {4: "tag"}}, format).code == "2.04"
    assert shared.tlv("/31001/0") == {0: b"item", 1: b"\0", 2: {4: b"tag"}}
    assert shared.write("/31001/0", {0: "other"}, format).code == "2.04"
    assert shared.tlv("/31001/0") == {0: b"other"}


@pytest.mark.parametrize("method, path, items, expected", [
    ("PUT", "/31000/0/10", {0: "x"}, {0: b"x"}),
    ("PUT", "/31000/0/10", {}, {}),
    ("POST", "/31000/0/10", {0: "x", 7: "y"}, {0: b"x", 1: b"b", 2: b"c", 7: b"y"}),
    ("POST", "/31000/0", {1: "x"}, {0: b"a", 1: b"x", 2: b"c"}),
])
def test_put_replaces_a_list_and_post_merges(shared, method, path, items, expected):
    assert shared.request(method, path, formats.to_tlv({10: items}), format=TLV).code == "2.04"
    assert shared.tlv("/31000/0/10") == {10: expected}


def test_one_item(shared):
    assert shared.put("/31000/0/10/1", "x").code == "2.04"
    assert shared.tlv("/31000/0/10") == {10: {0: b"a", 1: b"x", 2: b"c"}}


def test_write_only_resource_stays_unreadable(shared):
    assert shared.put("/31000/0/21", "secret").code == "2.04"
    assert shared.read("/31000/0/21").code == "4.05"
    assert b"secret" not in shared.read("/31000", TLV).payload


def assert_refused(server, code, method, path, payload=b"", format=None):
    before = sample.snapshot(server)
    assert server.request(method, path, payload, format=format).code == code, payload
    assert sample.snapshot(server) == before, payload


@pytest.mark.parametrize("resource, texts", [
    (0, [b"\xff\xfe", b"\xc0\x80", b"\xed\xa0\x80", "refuse", "late-refuse"]),
    (1, ["", "abc", "12abc", "1.5", "0x10", "1\0", str(2**63), str(-2**63 - 1)]),
    (2, ["-1", str(2**64)]),
    (3, ["", "nan", "inf", "1,5", "1e999"]),
    (4, ["2", "", "maybe"]),
    (5, ["not base64!", "A"]),
    (7, ["3", "3:", "3:0:1", "65536:0", "-1:0"]),
    (23, ["-1", "101", "4294967346"]),
    (24, ["a", "abcde"]),
])
def test_bad_text(shared, resource, texts):
    for text in texts:
        assert_refused(shared, "4.00", "PUT", f"/31000/0/{resource}", text, TEXT)


@pytest.mark.parametrize("bad", [
    "C1", "C8 01", "C4 01 0000", "D8 00 FFFFFF 41", "C3 01 000000", "C0 01", "C2 03 0000",
    "C1 04 02", "C2 04 0001", "C3 07 000300", "C4 03 7FC00000", "C1 00 FF", "C1 17 65",
    "83 01 41 00 01", "C1 0A 61", "83 0A C1 00 61", "82 0A 41 00", "86 0A 41 00 61 41 00 62",
    "C1 01 01 C1 01 02", "41 00 01", "03 01 C1 01 01",
])
def test_bad_tlv_after_a_good_resource(shared, bad):
    payload = formats.to_tlv({300: 1}) + bytes.fromhex(bad)
    assert_refused(shared, "4.00", "POST", "/31000/0", payload, TLV)


@pytest.mark.parametrize("bad", [
    '{"n":"1","sv":"x"}', '{"n":"1","v":1.5}', '{"n":"1","v":9223372036854775808}',
    '{"n":"1","bv":true}', '{"n":"0","v":1}', '{"n":"4","v":1}', '{"n":"1"}', '{"n":"1","v":null}',
    '{"n":"1","v":1,"sv":"x"}', '{"n":"x","v":1}', '{"n":1,"v":1}', '{"n":"10","sv":"a"}',
    '{"n":"1/0","v":1}', '{"n":"7","ov":"3"}', '{"n":"5","sv":"!"}', '{"n":"23","v":101}', "7",
])
def test_bad_json_after_a_good_entry(shared, bad):
    assert_refused(shared, "4.00", "POST", "/31000/0", f'{{"e":[{{"n":"300","v":1}},{bad}]}}', JSON)


def test_json_that_is_no_document(shared):
    good = '{"e":[{"n":"1","v":1}]}'
    for text in ["", "[]", "{}", '{"e":{}}', good[:-1], good + "x", good + good, "[" * 5000,
                 '{"bn":"/31001/0/","e":[{"n":"1","v":1}]}']:
        assert_refused(shared, "4.00", "POST", "/31000/0", text, JSON)


@pytest.mark.parametrize("code, method, path, payload, format", [
    ("4.00", "PUT", "/31000/0/0", "x", None),
    ("4.15", "PUT", "/31000/0/0", "x", 50),
    ("4.15", "PUT", "/31000/0/0", "x", LINK),
    ("4.15", "POST", "/31000/0", "x", 9999),
    ("4.15", "POST", ITEMS, "x", 9999),
    ("4.05", "PUT", "/31000/0/20", "x", TEXT),
    ("4.05", "PUT", sample.RUN, "x", TEXT),
    ("4.05", "POST", "/31000/0", {1: 1, 20: "x"}, TLV),
    ("4.04", "PUT", "/31000/0/25", "1", TEXT),
    ("4.04", "PUT", "/31000/0/99", "1", TEXT),
    ("4.04", "PUT", "/31001/9", {0: "x"}, TLV),
    ("4.04", "PUT", "/9999/0/0", "1", TEXT),
    ("4.00", "PUT", "/31000/0/1", {300: 1}, TLV),
    ("4.00", "PUT", "/31001/0", {1: 5}, TLV),
    ("4.00", "POST", "/31000/0", {1: 1, 0: "refuse"}, TLV),
    ("5.00", "POST", "/31000/0", {1: 1, 0: "fail"}, TLV),
    ("4.00", "POST", ITEMS, {1: 5}, TLV),
    ("4.00", "POST", ITEMS, {0: "x", 1: -1}, TLV),
    ("4.00", "POST", ITEMS, {0: "late-refuse"}, TLV),
    ("5.00", "POST", ITEMS, {0: "fail"}, TLV),
    ("4.00", "POST", ITEMS, formats.to_tlv_instances({0: {0: "taken"}}), TLV),
    ("4.00", "POST", ITEMS, formats.to_tlv_instances({1: {0: "a"}, 2: {0: "b"}}), TLV),
    ("4.00", "POST", ITEMS, formats.to_tlv_instances({65535: {0: "reserved"}}), TLV),
    ("4.05", "POST", sample.NODES, {1: Link(1, 0)}, TLV),
    ("4.04", "POST", "/9999", {0: "x"}, TLV),
    ("4.04", "DELETE", "/31001/9", "", None),
    ("4.05", "DELETE", "/31000/0", "", None),
    ("4.05", "DELETE", ITEMS, "", None),
    ("4.05", "DELETE", "/31001/0/1", "", None),
    ("4.01", "PUT", "/0/0/0", "coap://127.0.0.1:9", TEXT),
    ("4.01", "POST", "/0", {0: "x"}, TLV),
    ("4.01", "DELETE", "/0/0", "", None),
], ids=lambda value: value if isinstance(value, str) else "")
def test_refusal(shared, code, method, path, payload, format):
    payload = formats.to_tlv(payload) if isinstance(payload, dict) else payload
    assert_refused(shared, code, method, path, payload, format)


@pytest.mark.parametrize("method, path, format", [
    ("DELETE", "/", None), ("PUT", "/31000/0", TEXT), ("PUT", "/31000/0/1", OPAQUE),
    ("PUT", "/31000/0/10", TEXT), ("POST", "/bs", None), ("PATCH", "/31000/0/0", TEXT),
])
def test_request_that_is_no_operation(shared, method, path, format):
    before = sample.snapshot(shared)
    response = shared.request(method, path, "" if format is None else "1", format=format)
    assert response.code.startswith("4.")
    assert sample.snapshot(shared) == before


def test_create_and_delete(shared):
    chosen = shared.create(ITEMS, {0: "seven", 2: {3: "tag"}}, instance=7)
    assert chosen.code == "2.01"
    given = shared.create(ITEMS, {0: "any", 99: "unknown"})
    assert (given.code, given.location) == ("2.01", "/31001/1")
    assert shared.update(ITEMS, {"300/0": "json", "300/4": 2.5}, JSON).code == "2.01"
    assert shared.values(ITEMS) == {
        "/31001/0/0": "item", "/31001/0/1": 0, "/31001/1/0": "any", "/31001/7/0": "seven",
        "/31001/7/2/3": "tag", "/31001/300/0": "json", "/31001/300/4": 2.5}

    assert shared.delete("/31001/7").code == "2.02"
    assert shared.read("/31001/7").code == shared.delete("/31001/7").code == "4.04"
    assert list(shared.tlv(ITEMS)) == [0, 1, 300]
