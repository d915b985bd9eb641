"""Cases 1630 to 2001: objects of OMA's registry, served by the custom plugin."""
from harness.leshan import OPAQUE, TLV
from rig import changed, content, items, links, notified, observe_periodically

HOST = ["Host Device ID #1", "Host Device Manufacturer #1", "Host Device Model #1",
        "Host Device Software Version #1"]


def test_int_1630_create_a_portfolio(rig):
    client = rig.with_portfolio(*HOST)
    assert links(client.discover("/16/0"))["/16/0/0"] == {"dim": "4"}
    second = ["Host Device ID #2", "Host Device Model #2"]
    assert client.create("/16/1", {0: dict(enumerate(second))}, TLV).code == "2.01"
    assert links(client.discover("/16/1"))["/16/1/0"] == {"dim": "2"}
    assert content(client.read("/16", TLV), TLV) == {**items("/16/0/0", HOST),
                                                     **items("/16/1/0", second)}


def test_int_1635_delete_all_portfolios(rig):
    client = rig.with_portfolio(*HOST)
    assert client.create("/16/1", {0: {0: "another"}}).code == "2.01"
    assert links(client.discover("/16/0")) == {"/16/0": {}, "/16/0/0": {"dim": "4"}}
    assert [client.delete(f"/16/{instance}").code for instance in (0, 1)] == ["2.02"] * 2
    assert links(client.discover("/16")) == {"/16": {}}


def test_int_1900_observe_app_data(rig, tmp_path):
    file = tmp_path / "meter"
    file.write_text("AAEC\n")
    client = rig.with_object(19, {0: {0: {"file": str(file)}}})
    assert list(links(client.discover("/19"))) == ["/19", "/19/0", "/19/0/0"]
    observe_periodically(client, {"/19/0/0": {"/19/0/0/0": b"\0\1\2"}})
    file.write_text("AwQF\n")
    notified(client, "/19/0/0", lambda values: values == {"/19/0/0/0": b"\3\4\5"})


def test_int_1901_write_app_data(rig):
    client = rig.with_object(19, {1: {0: {"stored": True, "default": ["AA=="]}}})
    data = bytes(range(256))
    changed(client.write("/19/1/0", {0: data}))
    assert content(client.read("/19/1/0")) == {"/19/1/0/0": data}
    assert client.read("/19/1/0/0", OPAQUE).value == data


def test_int_2001_read_the_event_log(rig, tmp_path):
    file = tmp_path / "events"
    file.write_bytes(b"link up\nlink down\n")
    client = rig.with_object(20, {0: {4010: {"stored": True, "default": 0}, 4013: {"value": 3},
                                      4014: {"file": str(file)}}})
    assert content(client.read("/20/0", TLV), TLV) == {
        "/20/0/4010": 0, "/20/0/4013": 3, "/20/0/4014": file.read_bytes()}
