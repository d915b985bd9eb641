"""Leshan manages the agent: each operation, in each format that can carry it."""
import pytest

from harness.leshan import JSON, OPAQUE, TEXT, TLV

TYPES, ITEMS, CONTROL = "/31000/0", "/31001", "/31004/0"

# What the sample plugin starts with, and something else for each type. Leshan takes an
# Unsigned in TLV for a signed number, and writes a Time in TLV in 32 bits, so these two stop there.
INITIAL = {1: -42, 2: 42, 3: 1.5, 4: True, 5: b"\x00\xfb\xff", 6: 4102444800, 7: (31001, 0),
           300: 129}
WRITTEN = {0: 'Grüße, "世界" \\ <a>;\n', 1: -2**63, 2: 2**63 - 1, 3: -0.1, 4: False,
           5: bytes(range(256)), 6: 2**31 - 1, 7: (65535, 65535), 300: 2**53 + 1}


def formats(*numbers):
    names = {TEXT: "text", OPAQUE: "opaque", TLV: "tlv", JSON: "json"}
    return pytest.mark.parametrize("format", numbers, ids=names.get)


def under(path, resources):
    return {f"{path}/{resource}": value for resource, value in resources.items()}


@pytest.mark.parametrize("host", ["127.0.0.1", "::1"])
def test_registers_updates_and_deregisters(start_leshan, connect, host):
    leshan = start_leshan(host=host)
    client = connect(leshan, ["sample"], account={"lifetime": 300, "version": "1.0"})
    registration = client.registration
    assert (registration.endpoint, registration.version) == ("test-agent", "1.0")
    assert (registration.lifetime, registration.binding) == (300, "U")
    assert {"/1/0", TYPES, f"{ITEMS}/0"} <= set(registration.links)
    assert not [link for link in registration.links if link.split("/")[1] == "0"]

    assert client.write("/1/0/1", 600, TEXT).code == "2.04"
    assert leshan.wait_for("update", lambda update: update.lifetime == 600).id == registration.id

    client.agent.stop()
    assert leshan.wait_for("deregister").id == registration.id
    assert leshan.clients() == {}


def test_registers_again_with_a_restarted_server(connect, leshan):
    first = connect(leshan, account={"lifetime": 8})
    leshan.restart()
    second = leshan.wait_for_client()
    assert second.registration.id != first.registration.id
    assert second.read("/1/0/1").value == 8


@formats(TEXT, TLV, JSON)
def test_reads_and_writes_each_type(client, format):
    for path, value in under(TYPES, INITIAL).items():
        response = client.read(path, format)
        assert (response.format, response.values) == (format, {path: value})

    other_format = JSON if format == TLV else TLV
    for path, value in under(TYPES, WRITTEN).items():
        assert client.write(path, value, format).code == "2.04", path
        assert client.read(path, format).value == value
        assert client.read(path, other_format).value == value


@formats(OPAQUE, TEXT, TLV, JSON)
def test_a_large_value_travels_in_blocks(client, format):
    value = bytes(index * 7 % 251 for index in range(5000))
    assert client.write(f"{TYPES}/5", value, format).code == "2.04"
    response = client.read(f"{TYPES}/5", format)
    assert (response.format, response.value) == (format, value)


@formats(TLV, JSON)
def test_reads_an_instance_and_an_object(client, format):
    lists = {"10/0": "a", "10/1": "b", "10/2": "c", "11/0": 1, "11/300": -300}
    values = client.read(TYPES, format).values
    assert values.items() >= under(TYPES, {**INITIAL, **lists, 8: "</3/0>"}).items()
    assert f"{TYPES}/21" not in values, "a write-only resource was read"
    assert client.read("/31000", format).values == values
    assert client.read(f"{TYPES}/11", format).values == under(f"{TYPES}/11", {0: 1, 300: -300})


@formats(TLV, JSON)
def test_partial_write_keeps_what_replace_drops(client, format):
    item = f"{ITEMS}/0"
    assert client.write(item, {2: {0: "x", 5: "y"}}, format, partial=True).code == "2.04"
    assert client.write(item, {1: 9, 2: {5: "z"}}, format, partial=True).code == "2.04"
    assert client.read(item).values == under(item, {0: "item", 1: 9, "2/0": "x", "2/5": "z"})

    assert client.write(f"{item}/2", {1: "only"}, format).code == "2.04"
    assert client.read(f"{item}/2").values == {f"{item}/2/1": "only"}

    assert client.write(item, {0: "new"}, format).code == "2.04"
    assert client.read(item).values == {f"{item}/0": "new"}


@formats(TLV, JSON)
def test_creates_and_deletes(client, leshan, format):
    item = f"{ITEMS}/300"
    assert client.create(item, {0: "made", 2: {3: "tag"}, 3: b"\xff", 4: 0.25}, format).code \
        == "2.01"
    assert client.read(item, format).values == under(
        item, {0: "made", "2/3": "tag", 3: b"\xff", 4: 0.25})
    leshan.wait_for("update", lambda update: item in update.links)
    assert client.create(item, {0: "again"}, format).code == "4.00"
    assert client.create(f"{ITEMS}/301", {1: 5}, format).code == "4.00", "the name is mandatory"

    assert client.delete(item).code == "2.02"
    assert client.read(item, format).code == "4.04"
    leshan.wait_for("update", lambda update: item not in update.links)


def test_create_without_an_id_tells_the_chosen_one(client):
    before = client.read(ITEMS).values
    response = client.create(ITEMS, {0: "chosen"})
    assert response.code == "2.01"
    name = f"/{response.location.strip('/')}/0"
    assert name not in before
    assert client.read(ITEMS).values == {**before, name: "chosen"}


def test_executes_with_and_without_arguments(client):
    for runs, arguments in enumerate(["0='a=b',7", None], 1):
        assert client.execute(f"{CONTROL}/0", arguments).code == "2.04"
        assert client.read(f"{CONTROL}/10").value == runs
        assert client.read(f"{CONTROL}/11").value == (arguments or "")


def test_discovers_resources(client):
    links = client.discover(TYPES).links
    assert links[f"{TYPES}/10"] == {"dim": "3"}
    assert f"{TYPES}/21" in links and f"{TYPES}/25" not in links


@formats(TLV, JSON)
def test_refusals_have_their_codes_and_change_nothing(client, format):
    before = client.read(TYPES, format).values
    assert client.write(TYPES, {1: 7, 23: 101}, format, partial=True).code == "4.00"
    assert client.write(f"{TYPES}/20", "other", format).code == "4.05"
    assert client.read(f"{TYPES}/25", format).code == "4.04"
    assert client.read(f"{CONTROL}/0", format).code == "4.05"
    assert client.execute(f"{TYPES}/0").code == "4.05"
    assert client.read("/0/0", format).code == "4.01"
    assert client.read(TYPES, TEXT).code == "4.06"
    assert client.read(f"{TYPES}/1", OPAQUE).code == "4.06"
    assert client.read(TYPES, format).values == before
