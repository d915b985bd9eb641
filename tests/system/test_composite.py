"""Read-, Write- and Observe-Composite."""
import cbor2
import pytest

from harness import coap, formats, sample, senml
from harness.pair import NUMBER, TEXT, Pair, assert_silent
from harness.senml import ETCH_CBOR, ETCH_JSON, LWM2M_CBOR, SENML_CBOR, SENML_JSON

LABEL, LIST, NAME = "/31100/0/0", f"{sample.TYPES}/0/10", f"{sample.ITEMS}/0/0"


@pytest.fixture(scope="module")
def module_agent(module_lab):
    return module_lab.registered(["sample", "meter"], account={"version": "1.2"})


def values(response):
    assert response.code == "2.05", response
    return senml.decode(response.format, response.payload)


@pytest.mark.parametrize("format, accept, answer", [
    (SENML_JSON, None, SENML_JSON), (SENML_CBOR, None, SENML_CBOR), (ETCH_JSON, None, SENML_JSON),
    (ETCH_CBOR, SENML_JSON, SENML_JSON), (SENML_JSON, LWM2M_CBOR, LWM2M_CBOR)])
def test_a_read_gives_what_there_is_once(shared, format, accept, answer):
    paths = ["/1/0/0", NUMBER, f"{LIST}/1", NUMBER, "/999", sample.RUN, sample.FAILING,
             f"{sample.ITEMS}/0", NAME]
    response = shared.read_composite(paths, format, accept=accept)
    assert response.format == answer
    assert values(response) == {
        "/1/0/0": 1, NUMBER: -42, f"{LIST}/1": "b", NAME: "item", f"{sample.ITEMS}/0/1": 0}


def test_the_root_has_all_but_the_keys(lab):
    server = lab.registered(["meter"], account={"version": "1.1"}).server
    assert {path.split("/")[1] for path in values(server.read_composite(["/"]))} == {"1", "31100"}


def test_refused_reads(shared):
    assert shared.read_composite(["/999", "/1/7"]).code == "4.04"
    assert shared.read_composite([NUMBER, "/0/0/0"]).code == "4.01"
    assert shared.read_composite([]).code == "4.00"
    assert shared.read_composite(["/1/x"]).code == "4.00"
    assert shared.read_composite([NUMBER], accept=formats.TLV).code == "4.06"
    assert shared.request("FETCH", "/", b"\x00", format=formats.TLV).code == "4.15"
    assert shared.request("FETCH", "/1", b"[]", format=SENML_JSON).code == "4.05"


@pytest.mark.parametrize("format", [SENML_JSON, SENML_CBOR, ETCH_JSON, ETCH_CBOR, LWM2M_CBOR])
def test_a_write_reaches_two_plugins_and_leaves_the_rest(shared, format):
    written = {NUMBER: format, f"{LIST}/1": "x", LABEL: str(format)}
    assert shared.write_composite(written, format).code == "2.04"
    assert values(shared.read_composite([NUMBER, LIST, LABEL, TEXT])) == {
        **written, f"{LIST}/0": "a", f"{LIST}/2": "c", TEXT: "Hello"}


@pytest.mark.parametrize("spoiler, code", [
    ({LABEL: "fail"}, "5.00"), ({NAME: "fail"}, "5.00"), ({NAME: "late-refuse"}, "4.00"),
    ({"/31000/0/23": 101}, "4.00"), ({"/31100/0/1": 1}, "4.05"), ({"/31000/0/99": 1}, "4.04"),
    ({"/31001/9/0": "x"}, "4.04"), ({"/0/0/0": "coap://127.0.0.1:1"}, "4.01")])
def test_a_write_is_whole_or_nothing(shared, spoiler, code):
    paths = ["/1", sample.TYPES, sample.ITEMS, LABEL]
    before = values(shared.read_composite(paths))
    assert shared.write_composite({"/1/0/1": 77, NUMBER: 5, LABEL: "new", **spoiler}).code == code
    assert values(shared.read_composite(paths)) == before


def test_a_plugin_is_told_to_undo_when_another_fails(shared):
    undone = shared.get(sample.UNDONE, int)
    assert shared.write_composite({NUMBER: 5, LABEL: "fail"}).code == "5.00"
    assert shared.get(sample.UNDONE, int) == undone + 1


@pytest.mark.parametrize("record", [
    {"n": "/31000/0"}, {"n": "/31000/0", "v": 1}, {"n": "/31000"}, {"n": NUMBER},
    {"n": NUMBER, "v": None}, {"n": LIST, "v": None}, {"n": f"{NUMBER}/0", "v": None},
    {"n": f"{LIST}/0", "v": None, "vs": "x"}])
def test_a_record_that_writes_nothing_is_refused(shared, record):
    payload = senml.to_pack(SENML_JSON, [{"n": TEXT, "vs": "new"}, record])
    assert shared.write_composite(payload, SENML_JSON).code == "4.00"
    assert shared.get(TEXT) == "Hello"


@pytest.mark.parametrize("format", [ETCH_JSON, ETCH_CBOR, LWM2M_CBOR])
def test_null_deletes_a_resource_instance(shared, format):
    def write(items):
        records = [{"n": f"{LIST}/{item}", "v" if value is None else "vs": value}
                   for item, value in items.items()]
        return shared.write_composite(cbor2.dumps({(31000, 0, 10): items}) if format == LWM2M_CBOR
                                      else senml.to_pack(format, records), format).code

    assert write({0: None, 7: "new", 9: None}) == "2.04"
    assert shared.values(LIST) == {f"{LIST}/1": "b", f"{LIST}/2": "c", f"{LIST}/7": "new"}
    assert write({1: None, 2: None, 7: None}) == "2.04"
    assert shared.discover(LIST) == {LIST: {"dim": "0"}}


def test_null_is_for_a_composite_write_of_1_2(lab, shared):
    payload = senml.to_pack(SENML_CBOR, [{"n": f"{LIST}/0", "v": None}])
    assert shared.update(LIST, payload, SENML_CBOR).code == "4.00"
    assert lab.registered(account={"version": "1.1"}).server.write_composite(payload).code == "4.00"


def test_access_control(lab):
    access = [{"path": f"{sample.TYPES}/0", "owner": 2, "acl": {1: "RW"}},
              {"path": f"{sample.ITEMS}/0", "owner": 2, "acl": {1: "R"}},
              {"path": f"{sample.NODES}/0", "owner": 2}]
    pair = Pair(lab, account={"version": "1.1"}, config={"access": access})
    server, barred = pair.first, f"{sample.NODES}/0/0"
    readable = {NUMBER: -42, NAME: "item"}
    assert values(server.read_composite([NUMBER, NAME, barred, sample.NODES, "/1/1"])) == readable
    assert values(server.observe_composite([NUMBER, NAME, barred]).first) == readable
    assert server.read_composite([barred]).code == "4.01"
    assert server.write_composite({NUMBER: 1, NAME: "x"}).code == "4.01"
    assert server.write_composite({NUMBER: 1, "/1/1/1": 5}).code == "4.01"
    assert server.get(NUMBER, int) == -42


def test_observe_and_cancel(shared):
    observation = shared.observe_composite([NUMBER, LABEL, f"{sample.ITEMS}/5/0"])
    assert values(observation.first).keys() == {NUMBER, LABEL}
    assert shared.write_composite({NUMBER: 1, LABEL: "seen"}).code == "2.04"
    assert values(observation.next()) == {NUMBER: 1, LABEL: "seen"}
    assert shared.create(sample.ITEMS, {0: "late comer"}, 5).code == "2.01"
    assert values(observation.next())[f"{sample.ITEMS}/5/0"] == "late comer"
    assert shared.put(TEXT, "unobserved").code == "2.04"
    assert_silent(observation)
    cancelled = observation.cancel()
    assert (cancelled.code, cancelled.observe) == ("2.05", None)
    assert shared.put(NUMBER, 2).code == "2.04"
    assert_silent(observation)


def test_each_path_has_its_own_attributes(lab):
    server = lab.registered(account={"version": "1.2"}).server
    assert server.write_attributes(NUMBER, "gt=10").code == "2.04"
    assert server.write_attributes(TEXT, "con=0").code == "2.04"
    observation = server.observe_composite([TEXT, NUMBER])
    assert server.put(NUMBER, 5).code == "2.04"
    assert_silent(observation)
    assert server.put(NUMBER, 11).code == "2.04"
    notification = observation.next()
    assert (notification.type, values(notification)) == (coap.CON, {TEXT: "Hello", NUMBER: 11})


def test_requests_answers_and_notifications_in_blocks(shared):
    items = {f"{LIST}/{item}": f"item {item}" for item in range(200)}
    assert shared.write_composite(items).code == "2.04"
    response = shared.read_composite(items)
    assert response.blocks > 1 and values(response) == items
    observation = shared.observe_composite(items)
    assert values(observation.first) == items
    assert shared.put(f"{LIST}/199", "last").code == "2.04"
    assert values(observation.next()) == {**items, f"{LIST}/199": "last"}
    assert observation.cancel().code == "2.05"


def test_history_waits_for_the_same_paths(lab):
    pair = Pair(lab, account={"version": "1.1"})
    pair.first.observe_composite([NUMBER, TEXT])
    assert pair.first.execute("/1/0/4").code == "2.04"
    pair.first.next("deregister")
    pair.change([1, 2])
    pair.restart()
    history = senml.decode_history(
        SENML_CBOR, pair.first.observe_composite([TEXT, NUMBER]).next().payload)
    assert [value for _, value, time in history if time] == ["Hello", 1, "Hello", 2]
