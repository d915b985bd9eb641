"""Plain text, TLV, LwM2M JSON and link format, as a server reads and writes them.

Values are Python's: str, int, float, bool, bytes, Link and Unsigned. A multiple resource is a
dictionary of items.
"""
import base64
import json
import re
import struct
from typing import NamedTuple

TEXT, LINK, OPAQUE, TLV, JSON = 0, 40, 42, 11542, 11543

_INSTANCE, _ITEM, _MULTIPLE, _RESOURCE = range(4)


class Link(NamedTuple):
    object: int
    instance: int

    def __str__(self):
        return f"{self.object}:{self.instance}"


class Unsigned(int):
    """An integer that TLV carries without a sign bit."""


def to_text(value):
    if isinstance(value, bytes):
        return base64.b64encode(value)
    return str(int(value) if isinstance(value, bool) else value).encode()


def from_text(data, kind):
    """`kind` is the class of the value."""
    if kind is bytes:
        return base64.b64decode(data, validate=True)
    if kind is bool:
        return {b"0": False, b"1": True}[data]
    if kind is Link:
        return Link(*map(int, data.split(b":")))
    return kind(data.decode())


def to_binary(value):
    """The value field of a TLV."""
    if isinstance(value, bool):
        return bytes([value])
    if isinstance(value, Unsigned):
        return value.to_bytes(next(n for n in (1, 2, 4, 8) if value < 1 << 8 * n), "big")
    if isinstance(value, int):
        width = next(n for n in (1, 2, 4, 8) if -(1 << 8 * n - 1) <= value < 1 << 8 * n - 1)
        return value.to_bytes(width, "big", signed=True)
    if isinstance(value, float):
        return struct.pack(">d", value)
    if isinstance(value, Link):
        return struct.pack(">HH", *value)
    return value.encode() if isinstance(value, str) else value


def from_binary(data, kind):
    """`kind` is the class of the value. A multiple resource gives a dictionary."""
    if isinstance(data, dict):
        return {key: from_binary(item, kind) for key, item in data.items()}
    if kind is bool:
        return {b"\0": False, b"\1": True}[data]
    if kind in (int, Unsigned):
        assert len(data) in (1, 2, 4, 8), f"an integer of {len(data)} bytes"
        return kind(int.from_bytes(data, "big", signed=kind is int))
    if kind is float:
        return struct.unpack(">f" if len(data) == 4 else ">d", data)[0]
    if kind is Link:
        return Link(*struct.unpack(">HH", data))
    return data.decode() if kind is str else data


def _tlv(kind, identifier, body):
    id_width = 1 if identifier < 256 else 2
    length_width = 0 if len(body) < 8 else (len(body).bit_length() + 7) // 8
    head = kind << 6 | (id_width - 1) << 5 | length_width << 3 | (0 if length_width else len(body))
    length = len(body).to_bytes(length_width, "big") if length_width else b""
    return bytes([head]) + identifier.to_bytes(id_width, "big") + length + body


def _tlv_resource(identifier, value):
    if not isinstance(value, dict):
        return _tlv(_RESOURCE, identifier, to_binary(value))
    items = b"".join(_tlv(_ITEM, key, to_binary(item)) for key, item in value.items())
    return _tlv(_MULTIPLE, identifier, items)


def to_tlv(resources):
    """Bare resources: {1: 60, 7: {0: "a", 1: "b"}}."""
    return b"".join(_tlv_resource(key, value) for key, value in resources.items())


def to_tlv_instances(instances):
    """Resources wrapped in their instances: {0: {1: 60}}."""
    return b"".join(_tlv(_INSTANCE, key, to_tlv(value)) for key, value in instances.items())


def from_tlv(data):
    """Nested dictionaries by id. TLV has no types, so the leaves are bytes: see from_binary()."""
    entries, at = {}, 0
    while at < len(data):
        head = data[at]
        id_end = at + (3 if head & 0x20 else 2)
        start = id_end + (head >> 3 & 3)
        end = start + (int.from_bytes(data[id_end:start], "big") if start > id_end else head & 7)
        identifier = int.from_bytes(data[at + 1:id_end], "big")
        assert end <= len(data), "truncated TLV"
        assert identifier not in entries, f"id {identifier} twice in one TLV"
        nested = head >> 6 in (_INSTANCE, _MULTIPLE)
        entries[identifier] = from_tlv(data[start:end]) if nested else data[start:end]
        at = end
    return entries


def _json_entry(name, value):
    entry = {"n": str(name)} if name != "" else {}
    if isinstance(value, bool):
        return {**entry, "bv": value}
    if isinstance(value, (int, float)):
        return {**entry, "v": value}
    return {**entry, "ov" if isinstance(value, Link) else "sv": to_text(value).decode()}


def to_json(values, base=None):
    """`values` is keyed by name: {1: 60, "7/0": "a"}, or by resource as to_tlv() takes them."""
    entries = []
    for name, value in values.items():
        if isinstance(value, dict):
            entries += [_json_entry(f"{name}/{key}", item) for key, item in value.items()]
        else:
            entries.append(_json_entry(name, value))
    return json.dumps({"e": entries} if base is None else {"bn": base, "e": entries}).encode()


def json_records(data, path):
    """A list of (full path, value, time or None) from the answer to a request for `path`."""
    document = json.loads(data)
    base = document.get("bn", path.rstrip("/") + "/")
    records = []
    for entry in document["e"]:
        (key,) = entry.keys() - {"n", "t"}
        value = from_text(entry[key].encode(), Link) if key == "ov" else entry[key]
        assert type(value) in {"v": (int, float), "bv": (bool,), "sv": (str,), "ov": (Link,)}[key]
        timed = "bt" in document or "t" in entry
        time = document.get("bt", 0) + entry.get("t", 0) if timed else None
        records.append(((base + entry.get("n", "")).rstrip("/"), value, time))
    return records


def from_json(data, path):
    """Values by full path, in the payload's order. An opaque value stays Base64 text."""
    records = json_records(data, path)
    values = {name: value for name, value, _ in records}
    assert len(values) == len(records), "a path occurs twice"
    return values


_ATTRIBUTE = r';([\w*-]+)(?:=("(?:[^"\\]|\\.)*"|[^;,"\s]*))?'
_LINK = rf"<([^>]*)>((?:{_ATTRIBUTE})*)"


def from_links(data):
    """{"/3/0": {"ver": "1.1"}}, in the payload's order. Quoted values lose their quotes."""
    text = data.decode()
    assert not text or re.fullmatch(rf"{_LINK}(?:,{_LINK})*", text), f"not link format: {text}"
    links = {}
    for match in re.finditer(_LINK, text):
        assert match[1] not in links, f"{match[1]} is listed twice"
        links[match[1]] = {name: value[1:-1] if value.startswith('"') else value
                           for name, value in re.findall(_ATTRIBUTE, match[2])}
    return links
