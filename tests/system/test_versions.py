"""What servers of LwM2M 1.0, 1.1 and 1.2 each see, and what only the later ones can ask."""
import time

import pytest

from harness import coap, formats, senml
from harness.agent import config_for
from harness.formats import Link, Unsigned
from harness.pair import NUMBER, Pair, assert_silent, take_history
from harness.sample import QUICK, SLOW, TYPES
from harness.senml import CBOR, LWM2M_CBOR, SENML_CBOR, SENML_JSON

PLUGINS = ["sample", "device", "connectivity"]
INSTANCE, FLAG, LIST = f"{TYPES}/0", f"{TYPES}/0/4", f"{TYPES}/0/10"


@pytest.fixture(scope="module")
def servers(module_lab):
    """By version, each with an agent of its own."""
    account = {"registration": {"retry-timer": 1}}
    return {version: module_lab.registered(PLUGINS, account={"version": version, **account}).server
            for version in ("1.0", "1.1", "1.2")}


def object_versions(server):
    return {path: link["ver"] for path, link in server.registration.links.items() if "ver" in link}


def test_the_default_is_1_1(lab):
    server = lab.server()
    lab.agent({"servers": [{"uri": server.uri}]}).start()
    assert server.wait_registered().parameters["lwm2m"] == "1.1"


def test_stepping_down_ends_as_a_pure_1_0_client(lab, servers):
    server = lab.server()
    server.script("register", "4.12", "4.12")
    lab.registered(PLUGINS, server=server, account={"version": "1.2", "queue-mode": True})
    assert [(request.query["lwm2m"], request.query["b"], "Q" in request.query)
            for request in server.requests["register"]] == [
        ("1.2", "U", True), ("1.1", "U", True), ("1.0", "UQ", False)]
    assert server.registration.links == servers["1.0"].registration.links
    assert server.read("/3/0", SENML_CBOR).code == "4.06"


def test_a_refusal_of_every_version_starts_again_from_the_highest(lab):
    server = lab.server()
    server.script("register", "4.12", "4.12")
    lab.registered((), server=server, account={"version": "1.1"})
    assert [each.query["lwm2m"] for each in server.requests["register"]] == ["1.1", "1.0", "1.1"]


@pytest.mark.parametrize("version, objects, content_formats", [
    ("1.0", {}, {11543}),
    ("1.1", {"/1": "1.1", "/3": "1.1", "/4": "1.2"}, {60, 110, 112, 11542, 11543}),
    ("1.2", {"/1": "1.2", "/2": "1.1", "/3": "1.2", "/4": "1.3"},
     {60, 110, 112, 11542, 11543, 11544}),
])
def test_what_is_announced(servers, version, objects, content_formats):
    server = servers[version]
    assert server.registration.parameters["lwm2m"] == version
    assert object_versions(server) == objects
    assert set(map(int, server.registration.links["/"]["ct"].split())) == content_formats
    assert server.discover("/3")["/3"].get("ver") == objects.get("/3")


@pytest.mark.parametrize("version, later, bindings", [
    ("1.0", set(), "UQ"), ("1.1", {9, 23}, "U"), ("1.2", {9, 18, 23}, "U")])
def test_resources_go_with_the_object_version(servers, version, later, bindings):
    server = servers[version]
    listed = {int(path.split("/")[3]) for path in server.discover("/1/0") if path != "/1/0"}
    assert {resource for resource in listed if resource > 8} == later
    assert {resource for resource in server.tlv("/1/0") if resource > 8} == later - {9}
    assert server.put("/1/0/18", 1).code == ("2.04" if 18 in later else "4.04")
    assert server.get("/3/0/16").replace("T", "") == bindings


def test_a_1_0_server_is_refused_all_that_came_later(servers):
    server = servers["1.0"]
    assert set(server.registration.parameters) == {"ep", "lt", "lwm2m", "b"}
    assert server.read("/3/0").format == formats.TLV
    assert "T" not in server.get("/3/0/16")
    for format in (CBOR, SENML_JSON, SENML_CBOR, LWM2M_CBOR):
        assert server.read(NUMBER, format).code == "4.06"
        assert server.write(NUMBER, b"\x01", format).code == "4.15"
    assert server.read_composite([NUMBER]).code == "4.05"
    assert server.write_composite({NUMBER: 1}).code == "4.05"
    assert server.execute("/1/0/9").code == "4.04"
    assert list(server.discover(LIST)) == [LIST]


@pytest.mark.parametrize("query, since", [
    ("epmin=1", "1.1"), ("epmax=9", "1.1"), ("edge=1", "1.2"), ("con=1", "1.2"),
    ("hqmax=2", "1.2")])
def test_attributes_go_with_the_version(servers, query, since):
    name, value = query.split("=")
    for version, server in servers.items():
        assert server.write_attributes(FLAG, query).code == ("2.04" if version >= since else "4.00")
        if version >= since:
            assert server.discover(FLAG)[FLAG] == {name: value}
            assert server.write_attributes(FLAG, name).code == "2.04"


def test_pins_change_what_is_announced_and_served(lab):
    pins = {1: "1.0", 3: "1.2", 31000: "2.0"}
    server = lab.registered(["sample", "device"],
                            account={"version": "1.1", "object-versions": pins}).server
    assert object_versions(server) == {f"/{key}": value for key, value in pins.items()}
    assert server.read("/1/0/23").code == "4.04"


def test_replacing_an_instance_spares_what_the_server_cannot_see(lab):
    agent = lab.registered((), account={"mute-send": True})
    assert agent.server.write("/1/0", {1: 500, 6: True, 7: "U"}).code == "2.04"
    agent.stop()
    agent.configure(config_for(agent.server, account={"mute-send": True, "version": "1.1"}))
    agent.start().wait_log("registered as")
    assert agent.server.values("/1/0").items() >= {"/1/0/1": 500, "/1/0/23": True}.items()


def test_queue_mode_is_no_part_of_a_later_binding(lab):
    server = lab.registered((), account={"version": "1.1", "queue-mode": True}).server
    assert "Q" in server.registration.parameters
    assert server.registration.parameters["b"] == server.get("/1/0/7") == "U"


@pytest.mark.parametrize("resource, value", [
    (0, 'é 😀 " \\ \n'), (1, -2**63), (2, Unsigned(2**64 - 1)), (3, 0.1), (4, False),
    (5, bytes(range(256))), (6, 2**33), (7, Link(65535, 65535)), (8, "</1/0>,</3>")])
def test_each_type_in_the_four_formats(servers, resource, value):
    server, path = servers["1.2"], f"{INSTANCE}/{resource}"
    plain = str(value) if isinstance(value, Link) else value
    assert server.write(path, senml.to_cbor(value), CBOR).code == "2.04"
    assert senml.from_cbor(server.read(path, CBOR).payload) == plain
    for format in (SENML_JSON, SENML_CBOR, LWM2M_CBOR):
        assert server.write(path, senml.encode(format, {path: value}), format).code == "2.04"
        assert server.get(path, type(value)) == value
        assert senml.decode(format, server.read(path, format).payload) == {
            path: plain if format == LWM2M_CBOR else value}


def test_lwm2m_cbor_is_for_1_2(servers):
    assert servers["1.1"].read(INSTANCE, LWM2M_CBOR).code == "4.06"


def test_resource_instances(lab):
    server = lab.registered(account={"version": "1.1"}).server
    observation = server.observe(f"{LIST}/1", accept=formats.TEXT)
    assert observation.first.text == "b"
    assert server.put(f"{LIST}/0", "other").code == "2.04"
    assert server.put(f"{LIST}/1", "new").code == "2.04"
    assert observation.next().text == "new"
    assert server.write_attributes(f"{LIST}/2", "pmin=7").code == "2.04"
    assert server.discover(LIST) == {
        LIST: {"dim": "3"}, f"{LIST}/0": {}, f"{LIST}/1": {}, f"{LIST}/2": {"pmin": "7"}}
    assert server.delete(f"{LIST}/1").code == "2.02"
    assert observation.next().code == "4.04"
    assert server.values(LIST) == {f"{LIST}/0": "other", f"{LIST}/2": "c"}


@pytest.mark.parametrize("path, query, levels", [
    (TYPES, "", {1, 2, 3}), (TYPES, "depth=0", {1}), (TYPES, "depth=1", {1, 2}),
    (TYPES, "depth=3", {1, 2, 3, 4}), (INSTANCE, "", {2, 3}), (INSTANCE, "depth=2", {2, 3, 4}),
    (LIST, "", {3, 4}), (LIST, "depth=0", {3}), (LIST, "depth=3", {3, 4})])
def test_discover_depth(servers, path, query, levels):
    response = servers["1.2"].read(path, formats.LINK, query=query or ())
    assert {link.count("/") for link in formats.from_links(response.payload)} == levels


@pytest.mark.parametrize("query", ["depth=4", "depth=", "depth", "depth=10", "depth=1&depth=1"])
def test_a_bad_depth(servers, query):
    assert servers["1.2"].read(TYPES, formats.LINK, query=query).code == "4.00"


def test_epmax_asks_a_source_that_is_not_polled(servers):
    observation = servers["1.1"].observe(SLOW, accept=formats.TEXT, query="epmax=1")
    assert int(observation.next().text) > int(observation.first.text)
    observation.cancel()


def test_epmin_holds_an_evaluation_back(servers):
    start = time.monotonic()
    observation = servers["1.1"].observe(QUICK, accept=formats.TEXT, query="epmin=2")
    observation.next()
    assert time.monotonic() - start >= 2
    observation.cancel()


@pytest.mark.parametrize("edge", [0, 1])
def test_edge(servers, edge):
    server = servers["1.2"]
    assert server.put(FLAG, bool(edge)).code == "2.04"
    observation = server.observe(FLAG, accept=formats.TEXT, query=f"edge={edge}")
    for _ in range(2):
        assert server.put(FLAG, not edge).code == "2.04"
        assert_silent(observation)
        assert server.put(FLAG, bool(edge)).code == "2.04"
        assert observation.next().text == str(edge)
    observation.cancel()
    assert server.write_attributes(NUMBER, f"edge={edge}").code == "4.00"


def test_con_0_confirms_only_each_twentieth(servers):
    server, types = servers["1.2"], []
    observation = server.observe(NUMBER, query="con=0")
    for value in range(20):
        assert server.put(NUMBER, 1000 + value).code == "2.04"
        types.append(observation.next().type)
    assert types == [coap.NON] * 19 + [coap.CON]
    observation.cancel()


def test_hqmax_keeps_the_newest(lab):
    pair = Pair(lab, account={"version": "1.2"})
    pair.first.observe(NUMBER, accept=formats.JSON, query="hqmax=3")
    assert pair.first.execute("/1/0/4").code == "2.04"
    pair.first.next("deregister")
    pair.change(range(10))
    pair.restart()
    history = take_history(pair.first.observe(NUMBER, accept=formats.JSON), 9)
    assert [value for value, _ in history] == [7, 8, 9]
