"""CoAP over TCP and TLS (RFC 8323) under the suite's server."""
import contextlib
import select
import socket
import ssl
import threading
from ctypes import byref, c_size_t, c_void_p, create_string_buffer

from . import DEADLINE
from .coap import CON, Message, code_from_byte, code_to_byte
from .dtls import DtlsLink, tls

CSM, PING, PONG, RELEASE, ABORT = (f"7.0{detail}" for detail in range(1, 6))
MAX_MESSAGE_SIZE, BLOCK_WISE, CUSTODY = 2, 4, 2

_EXTENDED = {13: (1, 13), 14: (2, 269), 15: (4, 65805)}  # the width and the base of a length


def frame(message):
    body = message.encode_body()
    nibble, extension = len(body), b""
    for key, (width, base) in _EXTENDED.items():
        if 0 <= len(body) - base < 256 ** width:
            nibble, extension = key, (len(body) - base).to_bytes(width, "big")
    return (bytes([nibble << 4 | len(message.token)]) + extension
            + bytes([code_to_byte(message.code)]) + message.token + body)


def take_frame(buffer):
    """Removes the first message from a bytearray, if it is all there."""
    if not buffer:
        return None
    width, base = _EXTENDED.get(buffer[0] >> 4, (0, buffer[0] >> 4))
    body = 2 + width + (buffer[0] & 15)
    end = body + base + int.from_bytes(buffer[1:1 + width], "big")
    if len(buffer) < end:
        return None
    data = bytes(buffer[:end])
    del buffer[:end]
    message = Message(CON, code_from_byte(data[1 + width]), token=data[2 + width:body])
    return message.decode_body(data[body:])


class Connection:
    """One client, which is the `peer` of its messages. Two threads may use it."""

    def __init__(self, sock):
        self.socket = sock
        self.input = bytearray()
        self._using, self._writing = threading.Lock(), threading.Lock()
        sock.setblocking(False)

    def fileno(self):
        return self.socket.fileno()

    def read(self):
        """False at the end."""
        try:
            with self._using:
                data = self.socket.recv(65536)
        except (BlockingIOError, ssl.SSLWantReadError):
            return True
        except OSError:
            return False
        self.input += data
        return bool(data)

    def write(self, data):
        with self._writing, contextlib.suppress(OSError):
            while data:
                try:
                    with self._using:
                        data = data[self.socket.send(data):]
                except (BlockingIOError, ssl.SSLWantWriteError):
                    assert select.select([], [self], [], DEADLINE)[1], "the agent does not read"


class TcpLink:
    """Give it to a Server as `link`. Signals are answered here, and listed in `signals`.

    max_size: the Max-Message-Size of its CSM; None sends no CSM
    """

    scheme = "coap+tcp"
    reliable = True

    def __init__(self, max_size=1152):
        self.socket = socket.create_server(("127.0.0.1", 0))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.host, self.port = self.socket.getsockname()
        self.max_size = max_size
        self.pongs = True  # whether a Ping is answered
        self.signals = []
        self.connections = []  # those that are open
        self._reading = True
        self._wake, self._waker = socket.socketpair()

    def sockets(self):
        return [self._wake, self.socket, *(self.connections if self._reading else [])]

    def receive(self, ready):
        if ready is self._wake:
            ready.recv(1)
        elif ready is self.socket:
            self._accept()
        elif not ready.read():
            self.connections.remove(ready)
            ready.socket.close()
        else:
            messages = iter(lambda: take_frame(ready.input), None)
            return [(message, ready) for message in messages if not self._signal(message, ready)]
        return []

    def send(self, message, peer):
        if isinstance(message, bytes):
            peer.write(message)
        elif message.code != "EMPTY":
            peer.write(frame(message))

    def signalled(self, code):
        return [signal for signal in self.signals if signal.code == code]

    def set_reading(self, reading):
        self._reading = reading
        self._waker.send(b"!")

    def hang_up(self):
        for connection in list(self.connections):
            with socket.fromfd(connection.fileno(), socket.AF_INET, socket.SOCK_STREAM) as plain:
                plain.shutdown(socket.SHUT_RDWR)

    def close(self):
        for sock in (self.socket, self._wake, self._waker, *(c.socket for c in self.connections)):
            sock.close()

    def secure(self, sock):
        return sock

    def _accept(self):
        sock = self.socket.accept()[0]
        try:
            connection = Connection(self.secure(sock))
        except OSError:
            sock.close()
            return
        self.connections.append(connection)
        if self.max_size:
            self.send(Message(code=CSM).add(MAX_MESSAGE_SIZE, self.max_size).add(BLOCK_WISE, b""),
                      connection)

    def _signal(self, message, connection):
        if not message.code.startswith("7."):
            return False
        self.signals.append(message)
        if message.code == PING and self.pongs:
            self.send(Message(code=PONG, token=message.token), connection)
        return True


class TlsLink(TcpLink):
    """With Python's ssl. It shows the Party `ours`, and wants a certificate issued by `root`."""

    scheme = "coaps+tcp"

    def __init__(self, directory, ours, root, **options):
        super().__init__(**options)
        file = directory / f"tls-{self.port}.pem"
        file.write_bytes(b"".join(ours.x509))
        self._context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self._context.load_cert_chain(file)
        self._context.load_verify_locations(cadata=root.certificate().decode())
        self._context.verify_mode = ssl.CERT_REQUIRED
        self._context.set_alpn_protocols(["coap"])

    def secure(self, sock):
        sock.settimeout(DEADLINE)
        return self._context.wrap_socket(sock, server_side=True)


class _GnuTlsSocket:
    """As much of a socket as a Connection uses."""

    def __init__(self, sock, keys):
        self.fileno, self.setblocking, self.close = sock.fileno, sock.setblocking, sock.close
        self._session = c_void_p()
        tls.gnutls_init(byref(self._session), 1 | 1 << 6 | 1 << 18)  # server, no signal, raw keys
        keys.equip(self._session)
        tls.gnutls_transport_set_int2(self._session, sock.fileno(), sock.fileno())
        if (result := tls.gnutls_handshake(self._session)) < 0:
            tls.gnutls_alert_send_appropriate(self._session, result)
            self._check(result)

    def recv(self, size):
        buffer = create_string_buffer(size)
        size = self._check(tls.gnutls_record_recv(self._session, buffer, c_size_t(size)))
        return buffer.raw[:size]

    def send(self, data):
        return self._check(tls.gnutls_record_send(self._session, data, c_size_t(len(data))))

    @staticmethod
    def _check(result):
        if result < 0:
            raise OSError() if tls.gnutls_error_is_fatal(result) else BlockingIOError()
        return result


class KeyTlsLink(TcpLink):
    """With GnuTLS, for what Python's ssl lacks: `psk` and `rpk` as DtlsLink takes them."""

    scheme = "coaps+tcp"

    def __init__(self, **keys):
        super().__init__()
        self._keys = DtlsLink(**keys)
        self._keys.close()

    def secure(self, sock):
        return _GnuTlsSocket(sock, self._keys)
