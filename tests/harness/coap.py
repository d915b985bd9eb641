"""CoAP messages (RFC 7252, 7641 and 7959). A code is text: "GET", "2.05" or "EMPTY"."""
from dataclasses import dataclass, field
from typing import NamedTuple

CON, NON, ACK, RST = "CON", "NON", "ACK", "RST"
_TYPES = [CON, NON, ACK, RST]
_METHODS = ["EMPTY", "GET", "POST", "PUT", "DELETE", "FETCH", "PATCH", "IPATCH"]

ETAG = 4
OBSERVE = 6
LOCATION_PATH = 8
URI_PATH = 11
CONTENT_FORMAT = 12
URI_QUERY = 15
ACCEPT = 17
BLOCK2 = 23
BLOCK1 = 27
SIZE2 = 28
SIZE1 = 60


class Block(NamedTuple):
    number: int
    more: bool
    size: int

    @property
    def offset(self):
        return self.number * self.size

    def __int__(self):
        return self.number << 4 | self.more << 3 | self.size.bit_length() - 5


def _option_bytes(value):
    if isinstance(value, str):
        return value.encode()
    if isinstance(value, bytes):
        return value
    number = int(value)
    return number.to_bytes((number.bit_length() + 7) // 8, "big")


def _split_extended(number):
    if number < 13:
        return number, b""
    if number < 269:
        return 13, bytes([number - 13])
    return 14, (number - 269).to_bytes(2, "big")


def _read_extended(nibble, data, at):
    if nibble < 13:
        return nibble, at
    if nibble == 15:
        raise ValueError("reserved option nibble")
    width, base = (1, 13) if nibble == 13 else (2, 269)
    return base + int.from_bytes(data[at:at + width], "big"), at + width


def code_to_byte(code):
    if code in _METHODS:
        return _METHODS.index(code)
    group, detail = code.split(".")
    return int(group) << 5 | int(detail)


def code_from_byte(byte):
    return _METHODS[byte] if byte < len(_METHODS) else f"{byte >> 5}.{byte & 31:02}"


@dataclass
class Message:
    type: str = CON
    code: str = "EMPTY"
    mid: int = 0
    token: bytes = b""
    options: list = field(default_factory=list)  # of (number, bytes)
    payload: bytes = b""

    # Filled in on receipt.
    peer: object = field(default=None, compare=False, repr=False)
    time: float = field(default=0.0, compare=False, repr=False)  # time.monotonic()
    blocks: int = field(default=1, compare=False, repr=False)  # how many made up the payload

    def add(self, number, value):
        """Adds an option: text, bytes, a number or a Block. None adds nothing."""
        if value is not None:
            self.options.append((number, _option_bytes(value)))
        return self

    def all(self, number):
        return [value for key, value in self.options if key == number]

    def uint(self, number):
        values = self.all(number)
        return int.from_bytes(values[0], "big") if values else None

    def block(self, number):
        value = self.uint(number)
        return None if value is None else Block(value >> 4, bool(value & 8), 16 << (value & 7))

    @property
    def is_request(self):
        return self.code in _METHODS[1:]

    @property
    def path(self):
        return "/" + "/".join(part.decode() for part in self.all(URI_PATH))

    @property
    def location(self):
        return "/" + "/".join(part.decode() for part in self.all(LOCATION_PATH))

    @property
    def query(self):
        """The query as a dictionary, in which a bare name has the value None."""
        parts = (item.decode().partition("=") for item in self.all(URI_QUERY))
        return {name: value if equals else None for name, equals, value in parts}

    @property
    def format(self):
        return self.uint(CONTENT_FORMAT)

    @property
    def observe(self):
        return self.uint(OBSERVE)

    @property
    def text(self):
        return self.payload.decode()

    def encode_body(self):
        """The options and the payload, which are the same on every transport."""
        out, previous = bytearray(), 0
        for number, value in sorted(self.options, key=lambda option: option[0]):
            delta, delta_rest = _split_extended(number - previous)
            length, length_rest = _split_extended(len(value))
            out += bytes([delta << 4 | length]) + delta_rest + length_rest + value
            previous = number
        return bytes(out) + (b"\xff" + self.payload if self.payload else b"")

    def decode_body(self, data):
        at = number = 0
        while at < len(data) and data[at] != 0xFF:
            head = data[at]
            delta, at = _read_extended(head >> 4, data, at + 1)
            length, at = _read_extended(head & 15, data, at)
            if at + length > len(data):
                raise ValueError("truncated option")
            number += delta
            self.options.append((number, data[at:at + length]))
            at += length
        if at + 1 == len(data):
            raise ValueError("a payload marker without a payload")
        self.payload = data[at + 1:]
        return self

    def encode(self):
        head = bytes([0x40 | _TYPES.index(self.type) << 4 | len(self.token),
                      code_to_byte(self.code)])
        return head + self.mid.to_bytes(2, "big") + self.token + self.encode_body()

    @classmethod
    def decode(cls, data):
        if len(data) < 4 or data[0] >> 6 != 1 or (data[0] & 15) > min(8, len(data) - 4):
            raise ValueError("not a CoAP message")
        body = 4 + (data[0] & 15)
        message = cls(_TYPES[data[0] >> 4 & 3], code_from_byte(data[1]),
                      int.from_bytes(data[2:4], "big"), data[4:body])
        return message.decode_body(data[body:])


def request(method, path, payload=b"", *, format=None, accept=None, query=(), observe=None,
            options=(), type=CON):
    """A request without message id and token. `query` is a list of items, or "a=1&b"."""
    message = Message(type, method, payload=payload.encode() if isinstance(payload, str)
                      else payload)
    for part in path.split("/")[1:] if path != "/" else []:
        message.add(URI_PATH, part)
    for item in query.split("&") if isinstance(query, str) else query:
        message.add(URI_QUERY, item)
    for number, value in [(CONTENT_FORMAT, format), (ACCEPT, accept), (OBSERVE, observe), *options]:
        message.add(number, value)
    return message
