"""The examples of OMA's LwM2M Core 1.2, with their values, on objects that have their shape."""
import base64
import json

import pytest

from harness import formats, senml
from harness.agent import config_for
from harness.bootstrap import BootstrapServer
from harness.coap import CONTENT_FORMAT, Message
from harness.dtls import DtlsLink
from harness.sample import ARGUMENTS, RUN, TYPES

INSTANCE, COLOURS, NUMBERS = f"{TYPES}/0", f"{TYPES}/0/10", f"{TYPES}/0/11"


@pytest.fixture
def server(lab):
    return lab.registered(account={"version": "1.2"}).server


def discover(server, path, query=()):
    return formats.from_links(server.read(path, formats.LINK, query=query).payload)


def test_discover_shows_what_its_target_inherits(server):
    assert server.write(NUMBERS, {11: {0: 3800, 1: 5000}}).code == "2.04"
    for path, query in [(TYPES, "pmin=10"), (INSTANCE, "pmax=60"), (NUMBERS, "gt=50&lt=42.2"),
                        (f"{NUMBERS}/1", "lt=45")]:
        assert server.write_attributes(path, query).code == "2.04"

    assert discover(server, TYPES, "depth=1") == {TYPES: {"pmin": "10"}, INSTANCE: {"pmax": "60"}}
    assert discover(server, TYPES)[NUMBERS] == {"dim": "2", "gt": "50", "lt": "42.2"}
    assert discover(server, INSTANCE, "depth=0") == {INSTANCE: {"pmin": "10", "pmax": "60"}}
    assert discover(server, NUMBERS) == {
        NUMBERS: {"dim": "2", "pmin": "10", "pmax": "60", "gt": "50", "lt": "42.2"},
        f"{NUMBERS}/0": {}, f"{NUMBERS}/1": {"lt": "45"}}


@pytest.mark.parametrize("method, expected", [("PUT", {1: "Yellow", 3: "Blue"}),
                                              ("POST", {0: "Red", 1: "Yellow", 3: "Blue"})])
def test_replace_and_partial_update(server, method, expected):
    assert server.write(COLOURS, {10: {0: "Red", 1: "Green"}}).code == "2.04"
    body = json.dumps([{"n": f"{COLOURS}/1", "vs": "Yellow"}, {"n": f"{COLOURS}/3", "vs": "Blue"}])
    assert server.request(method, COLOURS, body, format=senml.SENML_JSON).code == "2.04"
    assert server.values(COLOURS) == {f"{COLOURS}/{item}": name for item, name in expected.items()}


def test_a_write_to_a_resource_instance_does_not_make_it(server):
    assert server.put(f"{COLOURS}/7", "Cyan").code == "4.04"


def test_execute_arguments(server):
    spaced = "7, 0=' <https://example.org>'"
    for arguments in ("5", "2='10.3'", "0,1,2,3,4", spaced):
        assert server.execute(RUN, arguments).code == "2.04"
        assert server.get(ARGUMENTS) == arguments.replace(", ", ",")


def test_the_oscore_object_is_barred_like_the_security_object(server):
    assert server.read("/21").code == server.read("/21/0/1").code == "4.01"


def test_a_bootstrap_pack(lab):
    identity, key = "YjMxM2NjMjItZjk2OS00MmVjLWFkNDI", "HKICjXGXx3jprvXvaQgr6g"
    keys = {base64.urlsafe_b64decode(identity + "="): base64.urlsafe_b64decode(key + "==")}
    first, second = lab.server(link=DtlsLink(psk=keys)), lab.server()

    def instance(base, *fields):
        records = [{"n": str(name), kind: value} for name, kind, value in fields]
        return [{"bn": base, **records[0]}, *records[1:]]

    def account(base, server_id, pmin, storing):
        return instance(base, (0, "v", server_id), (1, "v", 86400), (2, "v", pmin), (3, "v", 6000),
                        (5, "v", 86400), (6, "vb", storing), (7, "vs", "U"))

    # The addresses are the test's, and its second server has no security.
    pack = [
        *instance("/0/1/", (0, "vs", first.uri), (1, "vb", False), (2, "v", 0), (3, "vd", identity),
                  (4, "vd", ""), (5, "vd", key), (10, "v", 101)),
        *instance("/0/2/", (0, "vs", second.uri), (1, "vb", False), (2, "v", 3), (10, "v", 102)),
        *account("/1/0/", 101, 300, True), *account("/1/1/", 102, 60, False),
        *instance("/2/0/", (0, "v", 1), (1, "v", 0), ("2/101", "v", 15), (3, "v", 101)),
        *instance("/2/1/", (0, "v", 1), (1, "v", 1), ("2/102", "v", 15), (3, "v", 102)),
    ]
    bootstrap = lab.own(BootstrapServer())
    bootstrap.handlers["/bspack"] = lambda request: Message(
        code="2.05", payload=json.dumps(pack).encode()).add(CONTENT_FORMAT, senml.SENML_JSON)
    lab.agent(config_for(bootstrap={"uri": bootstrap.uri, "version": "1.2"})).start()

    first.wait_registered()
    second.wait_registered()
    assert (first.get("/1/0/2", int), second.get("/1/1/2", int)) == (300, 60)
    assert first.read("/1/1").code == second.read("/1/0").code == "4.01"
