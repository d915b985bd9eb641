"""Cases 201 to 281 that read or discover."""
from harness import formats, senml
from harness.leshan import CBOR, JSON, SENML_CBOR, SENML_JSON, TEXT, TLV
from rig import CURRENTS, DEVICE, PERIODS, SERVER, VOLTAGES, changed, content, holds, links

# What Discover says of the device's resources before any attribute is written.
RESOURCES = {**{f"/3/0/{resource}": {} for resource in (1, 2, 3, 4, 9, 16)},
             **{f"/3/0/{resource}": {"dim": "2"} for resource in (6, 7, 8)},
             "/3/0/11": {"dim": "1"}}
THRESHOLDS = {"dim": "2", "lt": "1", "gt": "6", "st": "1"}
WITH_DEFAULTS = {"ver": "1.2", "pmin": "1", "pmax": "10"}
EXECUTABLE = {"/1/0/4", "/1/0/8", "/1/0/9", "/3/0/4", "/3/0/5", "/3/0/12"}


def check_values(client, paths, format=None):
    known = {**SERVER, **DEVICE}
    for path in paths:
        assert content(client.read(path, format), format) == {path: known[path]}


def check_whole(client, path, values):
    """`values` has the known ones, and each readable resource that Discover lists."""
    holds(values, SERVER if path.startswith("/1") else {**DEVICE, **VOLTAGES, **CURRENTS})
    listed = {link for link in links(client.discover(path)) if link.count("/") == 3}
    assert {"/".join(name.split("/")[:4]) for name in values} == listed - EXECUTABLE


def check_levels(client, format):
    for path in ("/1", "/3/0"):
        check_whole(client, path, content(client.read(path, format), format))
    check_values(client, ["/3/0/16", "/3/0/11/0"], format)


def test_int_201_text(reader):
    check_values(reader, ["/3/0/0", "/3/0/1", "/3/0/2"], TEXT)


def test_int_203_tlv(reader):
    holds(content(reader.read("/3/0", TLV), TLV), DEVICE)


def test_int_204_json(reader):
    holds(content(reader.read("/3/0", JSON), JSON), DEVICE)


def test_int_211_cbor(reader):
    check_values(reader, ["/1/0/0", "/1/0/6", "/1/0/7"], CBOR)


def test_int_221_security_object(reader, own):
    server = own.own_server()
    responses = [reader.read("/0"), server.put("/0/0/0", server.uri),
                 reader.write_attributes("/0", "pmin=30&pmax=45")]
    assert [response.code for response in responses] == ["4.01"] * 3


def test_int_222_object(reader):
    for path in ("/1", "/3"):
        check_whole(reader, path, content(reader.read(path, TLV)))


def test_int_223_instance(reader):
    for path in ("/1/0", "/3/0"):
        check_whole(reader, path, content(reader.read(path)))


def test_int_224_resource(reader):
    check_values(reader, [*SERVER, "/3/0/16"])


def test_int_225_resource_instance(reader):
    check_values(reader, ["/3/0/11/0"])


def read_overlapping(own, paths):
    """Leshan sends no request whose paths overlap."""
    response = own.own_server().read_composite(paths)
    assert (response.code, response.format) == ("2.05", SENML_CBOR)
    return senml.decode(response.format, response.payload)


def test_int_229_composite(reader, own):
    holds(read_overlapping(own, ["/3", "/1/0", "/1/0/1", "/3/0/11/0"]), {**DEVICE, **SERVER})
    for format in (SENML_CBOR, SENML_JSON):
        for paths, expected in ((["/3", "/1/0"], {**DEVICE, **SERVER}),
                                (["/1/0/1", "/3/0/11/0"], {"/1/0/1": 86400, "/3/0/11/0": 0})):
            holds(content(reader.read_composite(paths, format, format), format), expected)


def test_int_231_senml_json(reader):
    check_levels(reader, SENML_JSON)


def test_int_232_senml_cbor(reader):
    check_levels(reader, SENML_CBOR)


def test_int_235_composite_root(reader):
    values = content(reader.read_composite(["/"]), SENML_CBOR)
    assert values.keys() == {*content(reader.read("/1")), *content(reader.read("/3"))}
    holds(values, {**SERVER, **DEVICE})


def test_int_236_composite_with_absent_paths(reader, own):
    paths = ["/1/0", "/3/0/11/0", "/3339/0/5522", "/3353/0/6030"]
    values = content(reader.read_composite(paths))
    assert read_overlapping(own, [*paths, "/1/0/1"]) == values
    assert values == {**content(reader.read("/1/0")), "/3/0/11/0": 0}
    holds(values, SERVER)


def test_int_237_no_accept(reader):
    for path in ("/1", "/3"):
        response = reader.read(path)
        assert response.format in (SENML_CBOR, SENML_JSON)
        check_whole(reader, path, content(response))


def test_int_260_discover(client):
    holds(links(client.discover("/3")), {"/3": {"ver": "1.1"}, "/3/0": {}, **RESOURCES})
    changed(client.write_attributes("/3", "pmin=10&pmax=200"))
    holds(links(client.discover("/3/0")), {"/3": None, "/3/0": {}, **RESOURCES})
    changed(client.write_attributes("/3/0/7", "lt=1&gt=6&st=1"))
    holds(links(client.discover("/3/0")), {"/3/0": {}, **RESOURCES, "/3/0/7": THRESHOLDS})
    assert links(client.discover("/3/0/7")) == {
        "/3/0/7": {"pmin": "10", "pmax": "200", **THRESHOLDS}, "/3/0/7/0": {}, "/3/0/7/1": {}}


def test_int_261_attributes_of_a_multiple_resource(client):
    assert links(client.discover("/3/0/11")) == {"/3/0/11": {"dim": "1"}, "/3/0/11/0": {}}
    changed(client.write_attributes("/3", "pmin=10&pmax=200"))
    changed(client.write_attributes("/3/0", "pmax=320"))
    changed(client.write_attributes("/3/0/11/0", "pmax=100&epmin=1&epmax=20"))
    assert links(client.discover("/3/0/11")) == {
        "/3/0/11": {"dim": "1", "pmin": "10", "pmax": "320"},
        "/3/0/11/0": {"pmax": "100", "epmin": "1", "epmax": "20"}}


def discover_device(server, depth):
    response = server.read("/3", formats.LINK, query=f"depth={depth}")
    assert response.code == "2.05"
    return formats.from_links(response.payload)


def test_int_264_depth_1(own):
    server = own.own_server({**PERIODS, "version": "1.2"})
    assert discover_device(server, 1) == {"/3": WITH_DEFAULTS, "/3/0": {}}
    changed(server.write_attributes("/3/0", "pmax=200"))
    assert discover_device(server, 1) == {"/3": WITH_DEFAULTS, "/3/0": {"pmax": "200"}}
    assert server.discover("/3/0")["/3/0"] == {"pmin": "1", "pmax": "200"}


def test_int_266_depths_2_and_3(own):
    server = own.own_server({**PERIODS, "version": "1.2"})
    found = discover_device(server, 2)
    holds(found, {"/3": WITH_DEFAULTS, "/3/0": {}, **RESOURCES})
    assert max(path.count("/") for path in found) == 3
    changed(server.write_attributes("/3", "pmin=10&pmax=200"))
    changed(server.write_attributes("/3/0/7", "lt=1&gt=6&st=1"))
    changed(server.write_attributes("/3/0/7/1", "gt=8"))
    supplies = {f"/3/0/{resource}/{item}": {} for resource in (6, 7, 8) for item in (0, 1)}
    holds(discover_device(server, 3), {
        "/3": {"ver": "1.2", "pmin": "10", "pmax": "200"}, "/3/0": {}, **RESOURCES, **supplies,
        "/3/0/7": THRESHOLDS, "/3/0/7/1": {"gt": "8"}})


def test_int_280_composite_all_readable(reader):
    values = content(reader.read_composite(["/3/0/16", "/3/0/11/0", "/1/0"]), SENML_CBOR)
    holds(values, {**SERVER, "/3/0/16": DEVICE["/3/0/16"], "/3/0/11/0": 0})
    assert {path for path in values if not path.startswith("/1/0/")} == {"/3/0/16", "/3/0/11/0"}


def test_int_281_composite_with_an_executable(reader):
    values = content(reader.read_composite(["/1/0/1", "/1/0/7", "/1/0/8"]))
    assert values == {"/1/0/1": 86400, "/1/0/7": "U"}
