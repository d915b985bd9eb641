"""Block-wise transfer (RFC 7959) in both directions."""
import random

import pytest

from harness import coap, formats, sample
from harness.coap import BLOCK1, BLOCK2, Block
from harness.formats import JSON, OPAQUE, TLV

DATA, OTHER_DATA = "/31000/0/5", "/31001/0/3"
FIRST_VALUE = sample.TYPES_VALUES[5]


def noise(size, seed=0):
    return random.Random(seed).randbytes(size)


def part(server, path, body, number, size=64):
    """The stamped message with one block of `body`."""
    block = Block(number, (number + 1) * size < len(body), size)
    return server.stamp(coap.request("PUT", path, body[block.offset:block.offset + size],
                                     format=OPAQUE, options=[(BLOCK1, block)]))


def put_parts(server, path, body, *numbers):
    return [server.exchange(part(server, path, body, number)).code for number in numbers]


def get_block(server, path, number, size=1024, accept=OPAQUE):
    options = [(BLOCK2, Block(number, False, size))]
    return server.exchange(server.stamp(coap.request("GET", path, accept=accept, options=options)))


@pytest.mark.parametrize("size", [1023, 1024, 1025, 2048, 2049, 70000])
def test_large_value_both_ways(shared, size):
    assert shared.put(DATA, noise(size)).code == "2.04"
    response = shared.read(DATA, OPAQUE)
    assert (response.payload, response.format) == (noise(size), OPAQUE)
    assert shared.tlv(DATA) == {5: noise(size)}
    assert max(len(message.encode()) for message in shared.received) <= 1152


@pytest.mark.parametrize("size", [16, 64, 512])
def test_server_chooses_the_block_size(shared, size):
    body = noise(1200)
    for number in range(-(-len(body) // size)):
        message = part(shared, DATA, body, number, size)
        response, block = shared.exchange(message), message.block(BLOCK1)
        assert (response.code, response.block(BLOCK1)) == ("2.31" if block.more else "2.04", block)
    response = shared.read(DATA, OPAQUE, block2=size)
    assert (response.payload, response.blocks) == (body, number + 1)


def test_smaller_blocks_midway(shared):
    shared.put(DATA, noise(3000))
    assert get_block(shared, DATA, 0).payload == noise(3000)[:1024]
    assert get_block(shared, DATA, 16, size=64).payload == noise(3000)[1024:1088]


def test_create_with_a_large_body(shared):
    response = shared.create(sample.ITEMS, {0: "late", 3: noise(5000)})
    assert (response.code, response.location) == ("2.01", "/31001/1")
    assert shared.get("/31001/1/3", bytes) == noise(5000)


def test_large_object_and_discover(lab):
    server = lab.registered(config={"plugins": {"sample": {"items": 500}}}).server
    assert len(server.discover(sample.ITEMS)) == 1 + 500 * 3
    assert list(server.tlv(sample.ITEMS)) == list(range(500))
    assert server.values(sample.ITEMS)["/31001/499/1"] == 499


def test_download_is_one_snapshot(shared):
    old, new = noise(3000, 1), noise(3000, 2)
    shared.put(DATA, old)
    first = get_block(shared, DATA, 0)
    shared.put(DATA, new)
    assert shared.fetch_rest(coap.request("GET", DATA, accept=OPAQUE), first).payload == old
    again = shared.read(DATA, OPAQUE)
    assert again.payload == new and again.all(coap.ETAG) != first.all(coap.ETAG)


def test_interleaved_downloads_do_not_mix(shared):
    shared.put(DATA, noise(3000, 1))
    shared.put(OTHER_DATA, noise(3000, 2))
    reads = [(DATA, OPAQUE), (OTHER_DATA, OPAQUE), (DATA, TLV), (DATA, JSON)]
    expected = [shared.read(*read).payload[1024:2048] for read in reads]
    for path, accept in reads:
        get_block(shared, path, 0, accept=accept)
    assert [get_block(shared, path, 1, accept=accept).payload for path, accept in reads] == expected


def test_block_past_the_end(shared):
    shared.put(DATA, noise(3000))
    get_block(shared, DATA, 0)
    assert get_block(shared, DATA, 3).code in ("4.00", "4.02")
    assert get_block(shared, DATA, 2**20 - 1).code in ("4.00", "4.02")


def test_interleaved_uploads_do_not_mix(shared):
    bodies = {DATA: noise(150, 1), OTHER_DATA: noise(150, 2)}
    codes = [put_parts(shared, path, body, number)[0]
             for number in range(3) for path, body in bodies.items()]
    assert codes == ["2.31"] * 4 + ["2.04"] * 2
    assert {path: shared.get(path, bytes) for path in bodies} == bodies


def test_repeated_blocks_add_nothing(shared):
    body, applied = noise(150), shared.get(sample.APPLIED, int)
    for number, code in enumerate(["2.31", "2.31", "2.04"]):
        message = part(shared, DATA, body, number)
        assert [shared.exchange(message).code for _ in range(2)] == [code, code]
    assert (shared.get(DATA, bytes), shared.get(sample.APPLIED, int)) == (body, applied + 1)


def test_fresh_first_block_starts_over(shared):
    assert put_parts(shared, DATA, noise(300, 1), 0, 1, 2) == ["2.31"] * 3
    assert shared.get(DATA, bytes) == FIRST_VALUE
    assert put_parts(shared, DATA, noise(100, 2), 0, 1) == ["2.31", "2.04"]
    assert shared.get(DATA, bytes) == noise(100, 2)


def test_missing_block(server):
    assert put_parts(server, DATA, noise(150), 2, 1) == ["4.08", "4.08"]
    assert put_parts(server, DATA, noise(150), 0, 2) == ["2.31", "4.08"]
    assert server.get(DATA, bytes) == FIRST_VALUE


def test_short_block_that_is_not_the_last(shared):
    message = part(shared, DATA, noise(100), 0)
    message.payload = message.payload[:10]
    assert shared.exchange(message).code in ("4.00", "4.08")
    assert put_parts(shared, DATA, noise(100), 1) == ["4.08"]


def test_abandoned_transfers_do_not_crowd_out_new_ones(shared):
    for instance in range(100):
        put_parts(shared, f"/31001/{instance}/3", noise(100), 0)
    assert shared.write(DATA, formats.to_tlv({5: noise(3000)})).code == "2.04"
    assert shared.get(DATA, bytes) == noise(3000)
