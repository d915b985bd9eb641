"""Cases 205 to 257 that write or execute, and 651 to 685 on the Device object."""
import time

from harness import wait_until
from harness.leshan import CBOR, JSON, SENML_CBOR, SENML_JSON, TEXT, TLV
from rig import (DEVICE, ENDPOINT, SERVER, changed, check_registration, content, holds, items,
                 wait_lifetime)

INITIAL = {1: 86400, 2: 1, 3: 10, 5: 86400, 6: False, 7: "U"}
MAY_2013 = 1367491215


def check_server(client, resources, format=None):
    holds(content(client.read("/1/0", format), format),
          {f"/1/0/{resource}": value for resource, value in resources.items()})


def write_each(client, resources, format):
    for resource, value in resources.items():
        changed(client.write(f"/1/0/{resource}", value, format))


def update_and_restore(client, format):
    check_server(client, INITIAL, format)
    written = {2: 101, 3: 1010, 5: 2000, 6: True, 7: "U"}
    changed(client.write("/1/0", written, format, partial=True))
    check_server(client, {**INITIAL, **written}, format)
    changed(client.write("/1/0", INITIAL, format))
    check_server(client, INITIAL, format)


def write_each_level(client, format):
    changed(client.write("/1/0", {1: 61, 6: True}, format, partial=True))
    wait_lifetime(client, 61)
    holds(content(client.read("/1", format)), {"/1/0/1": 61, "/1/0/6": True})
    changed(client.write("/16/0/0/0", "test_value", format))
    assert content(client.read("/16", format)) == items("/16/0/0", ["test_value", "b"])
    changed(client.write("/1/0/1", 63, format))
    wait_lifetime(client, 63)
    assert content(client.read("/1/0/1", format)) == {"/1/0/1": 63}


def check_clock(client, written, start):
    """The clock has run on from `written`, since some time after `start`."""
    values = content(client.read("/3/0"))
    assert written - 1 <= values["/3/0/13"] <= written + time.time() - start + 2
    return values


def test_int_205_text(client):
    for resources in ({2: 101, 3: 1010, 5: 2000}, {2: 1, 3: 10, 5: 86400}):
        write_each(client, resources, TEXT)
        check_server(client, resources, TLV)


def test_int_212_cbor(client):
    written = {2: 101, 3: 1010, 6: True}
    write_each(client, written, CBOR)
    check_server(client, written)


def test_int_215_tlv(client):
    update_and_restore(client, TLV)


def test_int_220_json(client):
    update_and_restore(client, JSON)


def test_int_226_partial_update(client):
    for resources in ({1: 61, 6: True}, {1: 86400, 6: False}):
        changed(client.write("/1/0", resources, partial=True))
        wait_lifetime(client, resources[1])
        check_server(client, {**INITIAL, **resources})


def test_int_227_replace_a_resource(client):
    for lifetime in (63, 86400):
        changed(client.write("/1/0/1", lifetime))
        wait_lifetime(client, lifetime)
        assert content(client.read("/1/0/1")) == {"/1/0/1": lifetime}


def test_int_228_resource_instance(rig):
    client = rig.with_portfolio("a", "b")
    changed(client.write("/16/0/0/1", "test"))
    assert content(client.read("/16/0/0/1")) == {"/16/0/0/1": "test"}
    assert content(client.read("/16/0/0")) == items("/16/0/0", ["a", "test"])


def test_int_230_composite(rig):
    client = rig.with_portfolio(*"abcd")
    server, identity = {"/1/0/1": 61, "/1/0/6": True}, items("/16/0/0", ["aa", "bb", "cc", "dd"])
    changed(client.write_composite({**server, **identity}))
    wait_lifetime(client, 61)
    holds(content(client.read("/1/0")), server)
    assert content(client.read("/16")) == identity


def test_int_233_senml_cbor(rig):
    write_each_level(rig.with_portfolio("a", "b"), SENML_CBOR)


def test_int_234_senml_json(rig):
    write_each_level(rig.with_portfolio("a", "b"), SENML_JSON)


def test_int_241_reboot(rig, bus):
    name = "org.freedesktop.login1"
    logind = bus.mock_template("logind", name, "/org/freedesktop/login1")
    logind.control.AddMethod(f"{name}.Manager", "Reboot", "b", "", "")
    client = rig.connect(system_bus=bus)
    bus.wait_name("org.lwm2md.Agent1")
    changed(client.execute("/3/0/4"))
    wait_until(lambda: logind.calls("Reboot"), "the reboot")
    client.agent.kill()
    again = rig.register(client.agent, client.server)
    check_registration(again)
    assert client.server.wait_for("replace").id == client.registration.id
    assert client.server.clients()[ENDPOINT].id == again.registration.id


def test_int_256_read_only(reader):
    assert reader.write("/1/0/0", 123).code == "4.05"
    assert content(reader.read("/1/0/0")) == {"/1/0/0": 1}


def test_int_257_composite_with_the_clock(clocked):
    holds(content(clocked.read("/1")), {**SERVER, "/1/0/2": 1})
    holds(content(clocked.read("/3")), DEVICE)
    start = time.time()
    changed(clocked.write_composite({"/1/0/2": 101, "/1/0/6": True, "/3/0/13": MAY_2013}))
    check_server(clocked, {2: 101, 6: True})
    check_clock(clocked, MAY_2013, start)


def test_int_651_device_write(clocked):
    start = time.time()
    values = content(clocked.read("/3/0"))
    saved = {resource: values[f"/3/0/{resource}"] for resource in (13, 14, 15)}
    assert saved[15] == "Asia/Tokyo"
    for written in ({13: MAY_2013, 14: "+02:00", 15: "Europe/Paris"}, saved):
        changed(clocked.write("/3/0", written, TLV, partial=written is not saved))
        holds(check_clock(clocked, written[13], start),
              {**DEVICE, "/3/0/14": written[14], "/3/0/15": written[15]})


def test_int_652_firmware_version(reader):
    assert content(reader.read("/3/0/3")) == {"/3/0/3": DEVICE["/3/0/3"]}


def test_int_680_device_create(reader):
    assert reader.create("/3", {15: "UTC"}).code == "4.05"


def test_int_685_device_delete(reader):
    assert reader.delete("/3/0").code == "4.05"
    holds(content(reader.read("/3/0")), DEVICE)
