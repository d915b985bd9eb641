"""Writes the first inputs of each target into FOLDER/TARGET. The C files describe the layouts."""
import struct
import sys
from pathlib import Path

from gi.repository import GLib

from harness import coap, formats, senml
from harness.coap import BLOCK1, BLOCK2, Block
from harness.formats import JSON, LINK, OPAQUE, TEXT, TLV, Link, Unsigned
from harness.senml import CBOR, LWM2M_CBOR, SENML_CBOR, SENML_JSON

ROOT = Path(__file__).resolve().parents[2]
NOW = 1800000000

# By resource id, as in objects.h.
SINGLE = {1: "tëxt", 2: -70000, 3: Unsigned(2**63), 4: 1.5, 5: True, 6: b"\0\xfe", 7: NOW,
          8: Link(11, 0), 9: "</1>;a=b"}
RESOURCES = {**SINGLE, 12: {0: 1, 300: 2}, 14: {1: 0.1}, 22: 5}
VALUES = {**{f"/9/0/{key}": value for key, value in SINGLE.items()}, "/9/0/12/3": 7}


def parts(*items):
    return b"\n%\n".join(item.encode() if isinstance(item, str) else item for item in items)


def codec_seeds():
    def seed(depth, payload, resource=0, flags=0):
        return bytes([depth, flags, resource, len(payload) % 8]) + parts(payload)

    def pack(kind):
        based = [{"bn": "/9/0/", "bt": NOW, "bv": 1, "bver": 10, "n": "2", "v": 1, "t": 0.25},
                 {"n": "4", "v": 1e-5, "u": "Cel", "t": -5}, {"n": "12/1", "v": None}]
        return [seed(2, senml.encode(kind, VALUES)), seed(0, senml.to_pack(kind, based), flags=4),
                seed(0, senml.encode_paths(kind, ["/9", "/9/0/12/1"]))]

    # A date as text, a decimal fraction, a half float and a string in pieces.
    rare = {7: b"\xc0\x742027-01-15T08:00:00Z", 2: b"\xc4\x82\x01\x0c", 4: b"\xf9\x3e\x00",
            1: b"\x7f\x61a\x61b\xff"}
    return {
        "opaque": [seed(3, b"\0\xff", 6)],
        "text": [seed(3, formats.to_text(value), key) for key, value in SINGLE.items()],
        "cbor": [seed(3, senml.to_cbor(value), key) for key, value in SINGLE.items()]
        + [seed(3, payload, key) for key, payload in rare.items()],
        "tlv": [seed(2, formats.to_tlv(RESOURCES)), seed(1, formats.to_tlv(SINGLE), flags=2),
                seed(1, formats.to_tlv_instances({0: RESOURCES, 300: {}}))],
        "json": [seed(2, formats.to_json(RESOURCES)), seed(1, formats.to_json(SINGLE), flags=2),
                 seed(3, '{"bn":"/9/0/4","bt":1800000030,"e":[{"v":2.9e1,"t":-0.5}]}', 4)],
        "senml-json": pack(SENML_JSON),
        "senml-cbor": pack(SENML_CBOR),
        "lwm2m-cbor": [seed(2, senml.to_lwm2m_cbor(VALUES)),
                       seed(0, b"\xbf\x82\x09\x00\xa2\x02\x01\x0c\xa0\xff", flags=4)],
    }


def script(setup, *steps, mood=0):
    """A request gets its step's number as its message id and token."""
    def encode(number, step):
        if isinstance(step, bytes):
            return step
        peer, message = step
        return bytes([0, peer, coap.code_to_byte(message.code), number, number]) \
            + message.encode_body()

    return parts(bytes([setup, mood]), *(encode(*step) for step in enumerate(steps, 1)))


def ask(method, path, payload=b"", peer=0, **options):
    return peer, coap.request(method, path, payload, **options)


def respond(code, message):
    return bytes([1, 0, coap.code_to_byte(code)]) + message.encode_body()


def wait(seconds):
    return bytes([2, seconds])


def change(resource, number):
    return bytes([4, 0, 0, resource, number])


OBLIGE, FALL_SILENT, REJECT, VANISH = (bytes([3, mood]) for mood in (0, 2, 3, 4))
FINISH, FAIL, SEND, RESTART = b"\5\0", b"\5\1", b"\6\0", b"\7"


def in_blocks(path, payload, kind):
    starts = range(0, len(payload), 32)
    return [ask("PUT", path, payload[start:start + 32], format=kind,
                options=[(BLOCK1, Block(start // 32, start != starts[-1], 32))])
            for start in starts]


def management_seeds():
    tlv, paths = formats.to_tlv(RESOURCES), senml.encode_paths(SENML_CBOR, ["/9/0/2", "/1", "/10"])
    both = senml.encode(SENML_JSON, {"/9/0/2": 1, "/10/0/22": 14, "/1/0/1": 60})
    periods = [1, 2, 3, 5, 14, 17, 18, 19, 20]
    return [
        *(script(2, ask("GET", "/9/0", accept=kind), ask("GET", "/9/0/6", accept=kind))
          for kind in (TEXT, LINK, OPAQUE, CBOR, TLV, SENML_JSON, LWM2M_CBOR)),
        script(0, ask("GET", "/9", accept=JSON), ask("PUT", "/9/0", tlv, format=TLV),
               ask("POST", "/9/1", formats.to_json(SINGLE), format=JSON)),
        script(1, ask("POST", "/9", tlv, format=TLV), ask("DELETE", "/9/1"),
               ask("POST", "/9/0/0", "0='x',1"), ask("PUT", "/9/0/12/5", "7", format=TEXT)),
        script(2, ask("IPATCH", "/", both, format=SENML_JSON), FINISH, FINISH,
               ask("DELETE", "/9/0/12/0"), ask("POST", "/10/0/0"), wait(40), FAIL),
        script(2, ask("FETCH", "/", paths, format=SENML_CBOR, observe=0), FINISH, change(2, 3),
               FINISH, wait(61), FINISH, REJECT, change(2, 4), FINISH),
        script(2, ask("PUT", "/9/0/2", query="pmin=1&pmax=20&gt=50&lt=5&st=2&con=1&hqmax=2"),
               ask("GET", "/9/0/2", observe=0), change(2, 60), wait(30), change(31, 0),
               ask("GET", "/9", accept=LINK, query="depth=2")),
        script(1, ask("GET", "/9/0", observe=0), VANISH, change(2, 3), SEND, wait(5), RESTART,
               OBLIGE, wait(200), ask("GET", "/9/0", observe=0), ask("GET", "/9/0", observe=1)),
        script(1, *in_blocks("/9/0", tlv, TLV),
               *(ask("GET", "/9", options=[(BLOCK2, Block(n, False, 64))]) for n in range(3))),
        script(1, *in_blocks("/9/0/21", b"x" * 70, OPAQUE),
               *in_blocks("/10/0/21", formats.to_tlv({21: b"y" * 40}), TLV), FINISH),
        script(0, ask("PUT", "/1/0/1", "60", format=TEXT), ask("PUT", "/1/0/7", "UQ", format=TEXT),
               ask("POST", "/1/0/8"), ask("POST", "/1/0/4"), wait(100), RESTART),
        script(3, ask("POST", "/9", tlv, format=TLV, peer=1), ask("GET", "/2", peer=1),
               ask("GET", "/9/0", observe=0, peer=1), ask("GET", "/0"), ask("DELETE", "/9/0"),
               ask("POST", "/2/1", formats.to_tlv({2: {2: 3}, 3: 2}), format=TLV), wait(120)),
        *(script(2, ask("POST", "/1/0", formats.to_tlv(dict.fromkeys(periods, edge)), format=TLV),
                 ask("GET", "/9/0", observe=0, query=f"epmax={edge}&hqmax={edge}"), VANISH,
                 ask("POST", "/1/0/8"), wait(20)) for edge in (0, 2**32 - 1)),
        script(2, respond("4.12", coap.Message()), wait(3),
               respond("2.01", coap.Message().add(coap.LOCATION_PATH, "rd")), FALL_SILENT, SEND,
               wait(255), mood=1),
    ]


def bootstrap_seeds():
    security = {0: "coaps://new.invalid", 1: False, 2: 0, 3: b"me", 4: b"", 5: b"k" * 16, 10: 7}
    server = {0: 7, 1: 300, 6: True, 7: "U"}
    account = [ask("PUT", "/0/5", formats.to_tlv(security), format=TLV),
               ask("PUT", "/1", formats.to_tlv_instances({5: server}), format=TLV)]
    rights = ask("PUT", "/2/0", formats.to_tlv({0: 9, 1: 0, 2: {7: 15}, 3: 7}), format=TLV)
    finish = ask("POST", "/bs")
    pack = senml.encode(SENML_CBOR, {**{f"/0/5/{key}": value for key, value in security.items()},
                                     **{f"/1/5/{key}": value for key, value in server.items()}})
    return [
        script(0, ask("DELETE", "/"), FINISH, FINISH, *account, rights, finish, wait(5), RESTART),
        script(0, ask("GET", "/", accept=LINK), ask("DELETE", "/0/1"), finish, wait(255)),
        script(1, respond("2.05", coap.request("GET", "/", pack, format=SENML_CBOR)), OBLIGE,
               wait(5), mood=1),
        script(1, *account, ask("GET", "/1", accept=SENML_JSON),
               *in_blocks("/9/3", formats.to_tlv(RESOURCES), TLV), finish),
        script(2, ask("POST", "/1/0/9", peer=1), wait(3), *account, finish,
               ask("GET", "/9/0", observe=0, peer=1), VANISH, wait(255)),
    ]


def pack_records(values):
    """As docs/state.md describes them."""
    out = b""
    for path, value in values.items():
        ids = [int(part) for part in path.split("/")[1:]]
        out += struct.pack(f">B{len(ids)}H", len(ids), *ids)
        if isinstance(value, str):
            out += struct.pack(">BI", 1, len(value)) + value.encode()
        elif isinstance(value, bool):
            out += struct.pack(">BB", 5, value)
        else:
            out += struct.pack(">Bq", 2, value)
    return out


def state_seeds():
    def serialize(kind, value):
        return GLib.Variant(kind, value).get_data_as_bytes().get_data()

    def frame(serial, key, boot):
        records = pack_records({"/9/0/2": serial})
        return struct.pack(">BIIIQIQqqH", 0xa5, 0, len(key), len(records), serial, 0, boot,
                           serial * 10**6, (NOW - 100) * 10**6 * (boot - 1), 1) + key + records

    def segment(first, boot):
        frames = [frame(first + n, key, boot)
                  for n, key in enumerate([b"/9/0/2#0", b"send", b"/9/0/2#0"])]
        return bytes([6, first]) + b"LWM2MDBL\0\0\0\1\0\0\0\0" + b"".join(frames)

    accounts = {"/0/0/0": "coap://one.invalid", "/0/0/1": False, "/0/0/2": 3, "/0/0/10": 1,
                "/1/0/0": 1, "/1/0/1": 300, "/1/0/6": True, "/1/0/7": "U"}
    changed = {**accounts, "/1/0/2": 1, "/1/0/3": 30, "/2/0/0": 9, "/2/0/1": 0, "/2/0/2/1": 3}
    attributes = [("/9/0/2", ["pmax=20", "gt=1.5"]), ("/9", ["pmin=1"])]
    observations = [("/9/0/2", 0, ["pmax=30"]), ("/9/1,/1/0", 1, [])]
    ledger = [b"\4" + serialize("a(tqay)", [(1, 1, b"/9/0/2#0\0")]),
              b"\5" + serialize("a(txxt)", [(2, NOW * 10**6, 9 * 10**6, 6)])]
    whole = serialize("a{sv}", {"attributes": GLib.Variant("a(sas)", attributes)})
    return {
        "documents": [
            parts(b"\0" + pack_records(accounts), b"\1" + pack_records(changed)),
            parts(b"\0", b"\1" + pack_records({**accounts, "/1/0/1": 2**62, "/1/65535/0": 2})),
            parts(b"\2" + serialize("a(sas)", attributes)),
            parts(b"\3" + serialize("a(suas)", observations), segment(1, 2), *ledger),
            b"\7\2LWM2MDDO\0\0\0\1" + bytes(12) + whole,
        ],
        "backlog": [segment(1, 1), parts(segment(1, 1), segment(4, 2), *ledger),
                    parts(segment(1, 2)[:-5], segment(4, 2) + b"#" * 60)],
    }


def text_seeds():
    xml = (ROOT / "examples/temperature/3303.xml").read_text()
    ranged = xml.replace("<RangeEnumeration>", "<RangeEnumeration>-1..5,7")
    secure = ("servers:\n- &a {uri: 'coaps://[::1]:1/a', psk: {identity-hex: 0a, key-file: key}}\n"
              "- <<: *a\n  registration: {priority: 0x1}\n  object-versions: {3: '1.0'}\n")
    token = "bootstrap: {uri: coaps://a.invalid, rpk: {key-file: 'pkcs11:', server-key-file: key}}"
    overlay = ("network: {ack-timeout: 1.5, retry-max: 9}\nstore: {max-bytes: 65536}\n"
               "quarantine: {crashes: 1}\nplugins: {device: {serial: ~}}\n")
    servers = (ROOT / "config/examples/two-servers.yaml").read_text()
    return {
        "link-format": ['</>;rt="oma.lwm2m";ct=110, </3/0>;ver=1.1;obs,</a>;t="x\\"y"'],
        "path": ["/3/0/9", "3//65534/1/", "65534"],
        "attributes": ["\2\2\2pmin=1&pmax=60&gt=1e3&lt=-2.5&st=.5", "\2\2\5edge=1&con=0&hqmax=3",
                       "\1\1\0epmin=1&epmax=2&pmin"],
        "execute": ["0='x',1,9=''"],
        "definition": [xml, ranged, ranged.replace("UTF-8", "UTF-16").encode("utf-16")],
        "config": [parts("endpoint: a\n" + servers, overlay), parts(token, "", "00ff" * 8),
                   parts(secure, "endpoint: a", "00ff" * 8), overlay.encode("utf-16")],
    }


def main(folder):
    seeds = {**codec_seeds(), **text_seeds(), **state_seeds(),
             "management": management_seeds(), "bootstrap": bootstrap_seeds()}
    for target, inputs in seeds.items():
        (folder / target).mkdir(parents=True)
        for number, data in enumerate(inputs):
            (folder / target / str(number)).write_bytes(parts(data))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
