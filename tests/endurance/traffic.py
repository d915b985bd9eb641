"""What the soak asks of the agent, and the code that each request must get."""
import os

from harness import formats, sample, senml
from harness.app import lamp_xml
from harness.coap import BLOCK1, BLOCK2, SIZE1, Block
from harness.formats import JSON, LINK, OPAQUE, TEXT, TLV
from harness.senml import CBOR, LWM2M_CBOR, SENML_CBOR, SENML_JSON
from peer import ask
from services import FAN

TYPES, CUSTOM, APP = f"{sample.TYPES}/0", "/30000/0", "/32000"
NUMBER = f"{TYPES}/1"
PACKS = [SENML_JSON, SENML_CBOR, LWM2M_CBOR]
OBJECTS = ["/3", "/4", "/5", "/6", "/7", "/10", "/11", "/30000", APP, sample.TYPES, sample.ITEMS,
           sample.SOURCES, sample.CONTROL]


def custom_section(file, label):
    """An object with each kind of source."""
    sources = [{"value": label}, {"stored": True, "default": "none"}, {"file": str(file)},
               {"read": ["/bin/echo", "text"]},
               {"dbus": {"service": FAN, "path": "/fan", "interface": FAN, "property": "Speed"}}]
    resources = {0: {"type": "string"}, 1: {"type": "string", "operations": "RW"},
                 2: {"type": "string", "operations": "RW"}, 3: {"type": "string"},
                 4: {"type": "integer", "operations": "RW"}}
    return {"objects": [{"id": 30000, "resources": resources,
                         "instances": {0: dict(enumerate(sources))}}]}


def _reads():
    paths = senml.encode_paths(SENML_CBOR, ["/3/0/16", NUMBER, "/31001/0", "/9"])
    return [
        *(ask("2.05", "GET", TYPES, accept=each) for each in [TLV, JSON, *PACKS]),
        *(ask("2.05", "GET", f"{TYPES}/5", accept=each) for each in [TEXT, OPAQUE, CBOR]),
        *(ask("2.05", "GET", path) for path in ["/3/0", "/4/0", "/7/0", f"{CUSTOM}/0"]),
        ask("2.05", "GET", "/3/0", accept=LINK),
        *(ask("2.05", "FETCH", "/", paths, format=SENML_CBOR, accept=each) for each in PACKS)]


def _writes(value):
    resources = {0: f"text {value}", 3: value / 4}
    values = {f"{TYPES}/2": value, "/31001/0/1": value}
    return [
        ask("2.04", "PUT", f"{TYPES}/23", str(value), format=TEXT),
        ask("2.04", "PUT", f"{TYPES}/23", senml.to_cbor(value + 1), format=CBOR),
        ask("2.04", "POST", TYPES, formats.to_tlv(resources), format=TLV),
        ask("2.04", "POST", TYPES, formats.to_json(resources), format=JSON),
        ask("2.04", "PUT", f"{TYPES}/10", formats.to_tlv({10: {0: "a", value: "b"}}), format=TLV),
        *(ask("2.04", "IPATCH", "/", senml.encode(each, values), format=each) for each in PACKS),
        ask("2.04", "POST", sample.RUN, f"0='{value}',1")]


def _observations(value):
    one, many = os.urandom(8), os.urandom(8)
    paths = senml.encode_paths(SENML_JSON, [NUMBER, "/3/0/16"])
    return [
        ask("2.05", "GET", NUMBER, token=one, observe=0),
        ask("2.05", "FETCH", "/", paths, token=many, observe=0, format=SENML_JSON),
        ask("2.04", "PUT", NUMBER, str(value), format=TEXT),
        ask("2.05", "GET", NUMBER, token=one, observe=1),
        ask("2.05", "FETCH", "/", paths, token=many, observe=1, format=SENML_JSON)]


def _blocks():
    def upload(code, path, number, more):
        return ask(code, "PUT", path, bytes(64), format=OPAQUE,
                   options=[(BLOCK1, Block(number, more, 64))])

    data = f"{TYPES}/5"
    return [
        upload("2.31", data, 0, True), upload("2.04", data, 1, False),
        *(ask("2.05", "GET", data, options=[(BLOCK2, Block(number, False, 64))])
          for number in (0, 1)),
        upload("2.31", "/31001/0/3", 0, True),  # abandoned
        upload("4.08", data, 5, False)]


def _mistakes():
    undone = senml.encode(SENML_CBOR, {f"{TYPES}/2": 9, "/31001/0/0": "fail"})
    return [
        *(ask("4.00", "POST", TYPES, b"\xc8\x00\x7f[{", format=each)
          for each in [TLV, JSON, *PACKS]),
        ask("4.00", "PUT", f"{TYPES}/23", "101", format=TEXT),
        ask("4.00", "PUT", f"{TYPES}/0", "refuse", format=TEXT),
        ask("5.00", "IPATCH", "/", undone, format=SENML_CBOR),
        ask("4.00", "PUT", NUMBER, query="pmin=soon"),
        ask("4.00", "POST", sample.RUN, "0='open"),
        ask("4.01", "GET", "/0/0"),
        ask("4.04", "GET", "/999/0"),
        ask("4.06", "GET", TYPES, accept=999),
        ask("4.13", "PUT", f"{TYPES}/5", bytes(16), format=OPAQUE,
            options=[(BLOCK1, Block(0, True, 16)), (SIZE1, 1 << 24)])]


def quick_batch(value):
    """Fifty requests that are answered at once. `value` is from 1 to 99."""
    return [*_reads(), *_writes(value), *_observations(value), *_blocks(), *_mistakes()]


def lasting_observations():
    """Never cancelled: the next Register ends them."""
    return [ask("2.05", "GET", path, observe=0)
            for path in [NUMBER, "/3/0", "/4/0", "/5/0/3", "/6", "/10", "/11", f"{CUSTOM}/0",
                         f"{APP}/0/1", sample.QUICK]]


def slow_batch(number):
    """Requests that reach the disk, a thread, a command or the bus, with ids new to the agent.

    A firmware image is pushed for an even `number`, and discarded for an odd one.
    """
    instance = 1 + number % 60000
    item = f"{sample.ITEMS}/{instance}"
    return [
        ask("2.01", "POST", sample.ITEMS, formats.to_tlv_instances({instance: {0: "new", 1: 1}}),
            format=TLV),
        ask("2.04", "PUT", f"{item}/1", query="pmin=1&gt=5"),
        # Left alone it would wait for its path, since each reload renews the time for that.
        *(ask("2.05", "GET", item, token=b"new item", observe=each) for each in (0, 1)),
        ask("2.02", "DELETE", item),
        ask("2.05", "GET", CUSTOM),
        ask("2.04", "POST", CUSTOM, formats.to_tlv({1: f"{number}", 2: "text", 4: 1}), format=TLV),
        ask("2.04", "PUT", "/3/0/13", "2000000000", format=TEXT),
        ask("2.04", "POST", "/7/0/6"),
        ask("2.04", "PUT", "/5/0/0", b"" if number % 2 else b"an image", format=OPAQUE),
        ask("2.04", "PUT", f"{APP}/0/0", "porch", format=TEXT),
        ask("2.04", "POST", f"{APP}/0/3")]


def app_arrival():
    return [(None, "Provide", "sa{sv}", lamp_xml(32000), {"handler": "/app"}),
            (None, "Push", "a{sv}", {f"{APP}/0/0": "hall", f"{APP}/0/1": 0}),
            (None, "Subscribe", "s", NUMBER), (None, "Subscribe", "s", "/4")]


def app_calls(number):
    item = f"{sample.ITEMS}/65000"
    return [
        (None, "Read", "s", "/3/0"), (None, "List", "s", "/"), (None, "Describe", "s", "/3"),
        (None, "Push", "a{sv}", {f"{APP}/0/1": 1 + number % 1000}),
        (None, "Write", "a{sv}", {NUMBER: number}), (None, "Execute", "ss", sample.RUN, ""),
        (None, "Create", "sa{sv}", item, {"0": "new"}), (None, "Delete", "s", item),
        (None, "Send", "asq", [NUMBER], 0), (None, "Unsubscribe", "s", "/4"),
        ("NotFound", "Read", "s", "/999"), ("Invalid", "Write", "a{sv}", {NUMBER: "text"}),
        ("Invalid", "Provide", "sa{sv}", "<LWM2M><Object>", {})]
