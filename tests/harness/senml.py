"""SenML JSON, SenML CBOR, CBOR and LwM2M CBOR, as a server reads and writes them.

Values are those of formats.py, keyed by full path: {"/3/0/9": 95}. History is a list of
(path, value, time), where the time is in seconds since 1970, or None for a current value. Only
SenML can tell a Link from text, so the other two formats give a Link back as "66:0".
"""
import base64
import datetime
import io
import json
import re

import cbor2

from .formats import Link, from_text

CBOR, SENML_JSON, SENML_CBOR, LWM2M_CBOR = 60, 110, 112, 11544
ETCH_JSON, ETCH_CBOR = 320, 322

_LABELS = {"bn": -2, "bt": -3, "n": 0, "v": 2, "vs": 3, "vb": 4, "t": 6, "vd": 8, "vlo": "vlo"}
_NAMES = {label: name for name, label in _LABELS.items()}
_TYPES = {"vb": (bool,), "v": (int, float), "vs": (str,), "vd": (bytes,), "vlo": (Link,)}


def _plain(value):
    if isinstance(value, Link):
        return str(value)
    return int(value) if isinstance(value, int) and not isinstance(value, bool) else value


def _load(data):
    stream = io.BytesIO(data)
    item = cbor2.CBORDecoder(stream).decode()
    assert stream.read() == b"", "bytes after the CBOR document"
    return item


def to_cbor(value):
    return cbor2.dumps(_plain(value))


def from_cbor(data):
    """A Time comes back as seconds."""
    value = _load(data)
    return int(value.timestamp()) if isinstance(value, datetime.datetime) else value


def to_lwm2m_cbor(values):
    """A value of {} stands for an empty instance or multiple resource."""
    tree = {}
    for path, value in values.items():
        *parents, leaf = map(int, path.strip("/").split("/"))
        node = tree
        for parent in parents:
            node = node.setdefault(parent, {})
        node[leaf] = _plain(value)
    return cbor2.dumps(tree)


def _leaves(node, path):
    for key, value in node.items():
        ids = key if isinstance(key, tuple) else (key,)
        assert ids and all(type(each) is int for each in ids), f"the key {key}"
        below = "/".join([path, *map(str, ids)])
        yield from _leaves(value, below) if isinstance(value, dict) and value else [(below, value)]


def _by_path(pairs):
    values = dict(pairs)
    assert len(values) == len(pairs), "a path occurs twice"
    return values


def from_lwm2m_cbor(data):
    return _by_path(list(_leaves(_load(data), "")))


def to_pack(content_format, records):
    """SenML from dictionaries with the field names of JSON, in which "vd" is bytes."""
    if content_format in (SENML_CBOR, ETCH_CBOR):
        return cbor2.dumps([{_LABELS.get(name, name): field for name, field in record.items()}
                            for record in records])
    assert content_format in (SENML_JSON, ETCH_JSON), f"format {content_format} is not SenML"
    return json.dumps(
        records, default=lambda data: base64.urlsafe_b64encode(data).rstrip(b"=").decode()).encode()


def from_pack(content_format, data):
    """The reverse of to_pack(), with base fields left unresolved."""
    if content_format == SENML_CBOR:
        return [{_NAMES[label]: field for label, field in record.items()} for record in _load(data)]
    assert content_format == SENML_JSON, f"format {content_format} is not SenML"
    records = json.loads(data)
    for record in records:
        if "vd" in record:
            assert re.fullmatch(r"[A-Za-z0-9_-]*", record["vd"]), "not unpadded, URL-safe Base64"
            record["vd"] = base64.urlsafe_b64decode(record["vd"] + "==")
    return records


def encode_paths(content_format, paths):
    """The payload of a Read-Composite or an Observe-Composite."""
    return to_pack(content_format, [{"n": path} for path in paths])


def encode_history(content_format, history):
    records = []
    for path, value, time in history:
        field = next(name for name, types in _TYPES.items() if isinstance(value, types))
        records.append({"n": path, field: _plain(value), **({} if time is None else {"t": time})})
    return to_pack(content_format, records)


def decode_history(content_format, data):
    """In the payload's order. LwM2M CBOR has no times."""
    if content_format == LWM2M_CBOR:
        return [(path, value, None) for path, value in from_lwm2m_cbor(data).items()]
    history, base_name, base_time = [], "", 0
    for record in from_pack(content_format, data):
        base_name, base_time = record.get("bn", base_name), record.get("bt", base_time)
        (field,) = record.keys() - {"bn", "bt", "n", "t"}
        value = from_text(record[field].encode(), Link) if field == "vlo" else record[field]
        path, time = base_name + record.get("n", ""), base_time + record.get("t", 0)
        assert type(value) in _TYPES[field], f"{field} holds {value!r}"
        assert re.fullmatch(r"(/\d+){3,4}", path), f"{path} is not the path of a value"
        assert time == 0 or time >= 1 << 28, f"the time {time} is relative"
        history.append((path, value, time or None))
    return history


def encode(content_format, values):
    """Current values, in SenML or LwM2M CBOR."""
    if content_format == LWM2M_CBOR:
        return to_lwm2m_cbor(values)
    return encode_history(content_format, [(path, value, None) for path, value in values.items()])


def decode(content_format, data):
    """Values by path, from SenML or LwM2M CBOR in which no path occurs twice."""
    return _by_path([(path, value) for path, value, _ in decode_history(content_format, data)])
