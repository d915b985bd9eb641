"""DTLS 1.2 under the suite's server, on the system's GnuTLS."""
import collections
import ctypes
import errno
import os
import threading
from ctypes import CFUNCTYPE, POINTER, byref, c_char_p, c_int, c_size_t, c_ssize_t, c_uint, c_void_p

from .coap import Message
from .endpoint import UdpLink

tls = ctypes.CDLL("libgnutls.so.30")
tls.gnutls_strerror.restype = tls.gnutls_ciphersuite_get.restype = c_char_p

SERVER_FLAGS = 1 | 1 << 2 | 1 << 3 | 1 << 18  # server, datagrams, not blocking, raw keys
CERTIFICATE, PSK = 1, 4
PEM, REQUIRE, FATAL = 1, 2, 2
PRIORITY = "NORMAL:+ECDHE-PSK:+PSK:+AES-128-CCM-8:+SHA256"

Transfer = CFUNCTYPE(c_ssize_t, c_void_p, c_void_p, c_size_t)
Poll = CFUNCTYPE(c_int, c_void_p, c_uint)


class Datum(ctypes.Structure):
    _fields_ = [("data", c_void_p), ("size", c_uint)]

    @classmethod
    def of(cls, data):
        datum = cls(ctypes.cast(c_char_p(data), c_void_p), len(data))
        datum.kept = data
        return datum

    def __bytes__(self):
        return ctypes.string_at(self.data, self.size)


FindKey = CFUNCTYPE(c_int, c_void_p, POINTER(Datum), POINTER(Datum))
tls.gnutls_certificate_get_peers.restype = POINTER(Datum)


def _check(result):
    assert result >= 0, tls.gnutls_strerror(result)


class Association:
    """One client's session. Once it is `established`, it tells what the handshake showed:

    suite:    the cipher suite's IANA name
    name:     the server name that the client asked for, or None
    identity: the PSK identity
    chain:    the client's certificates or raw key, in DER
    """

    def __init__(self, link, peer):
        self.established = False
        self.suite = self.name = self.identity = self.chain = None
        self.session = c_void_p()
        self._link, self._peer = link, peer
        self._inbox = collections.deque()
        self.push = Transfer(self._push)
        self._pull, self._poll = Transfer(self._take), Poll(lambda *_: len(self._inbox))

    def start(self, prestate):
        _check(tls.gnutls_init(byref(self.session), SERVER_FLAGS))
        self._link.equip(self.session)
        tls.gnutls_dtls_prestate_set(self.session, prestate)
        tls.gnutls_dtls_set_timeouts(self.session, 500, 600_000)
        tls.gnutls_transport_set_push_function(self.session, self.push)
        tls.gnutls_transport_set_pull_function(self.session, self._pull)
        tls.gnutls_transport_set_pull_timeout_function(self.session, self._poll)

    def feed(self, datagram):
        """Returns what the datagram carried, or None if the session has ended."""
        self._inbox.append(datagram)
        if not self.established:
            result = tls.gnutls_handshake(self.session)
            if result == 0:
                self._note_handshake()
            elif tls.gnutls_error_is_fatal(result):
                tls.gnutls_alert_send_appropriate(self.session, result)
                return None
            return []
        buffer, carried = ctypes.create_string_buffer(16384), []
        while (size := tls.gnutls_record_recv(self.session, buffer, c_size_t(len(buffer)))) > 0:
            carried.append(buffer.raw[:size])
        return None if size == 0 or tls.gnutls_error_is_fatal(size) else carried

    def _note_handshake(self):
        name, size, count = ctypes.create_string_buffer(256), c_size_t(256), c_uint()
        if tls.gnutls_server_name_get(self.session, name, byref(size), byref(c_uint()), 0) == 0:
            self.name = name.value.decode()
        if tls.gnutls_auth_get_type(self.session) == PSK:
            self.identity = self._link.last_identity
        peers = tls.gnutls_certificate_get_peers(self.session, byref(count))
        self.chain = [bytes(peers[index]) for index in range(count.value)]
        self.suite = tls.gnutls_ciphersuite_get(self.session).decode()
        self.established = True
        tls.gnutls_dtls_set_mtu(self.session, 1500)
        self._link.handshakes.append(self)

    def _push(self, _, data, size):
        try:
            self._link.socket.sendto(ctypes.string_at(data, size), self._peer)
        except OSError:
            pass  # as good as lost on the way
        return size

    def _take(self, _, buffer, size):
        if not self._inbox:
            tls.gnutls_transport_set_errno(self.session, errno.EAGAIN)
            return -1
        datagram = self._inbox.popleft()[:size]
        ctypes.memmove(buffer, datagram, len(datagram))
        return len(datagram)


class DtlsLink(UdpLink):
    """Give it to a Server as `link`. It takes any certificate or raw key from a client.

    psk:      keys by identity, both bytes; the dictionary may change later
    x509:     (chain, private key) in PEM
    rpk:      (public key, private key) in PEM
    priority: what to append to GnuTLS's priority string, to narrow the suites
    """

    scheme = "coaps"

    def __init__(self, host="127.0.0.1", port=0, sock=None, *, psk=None, x509=None, rpk=None,
                 priority=""):
        super().__init__(host, port, sock)
        self.psk = psk
        self.handshakes = []  # an Association for each that was completed
        self.datagrams = []  # all that arrived, as it was on the wire
        self.lose = lambda datagram: False  # asked about each that arrives
        self.last_identity = None
        self._associations, self._hellos, self._credentials = {}, {}, {}
        self._lock = threading.RLock()
        self._cookie_key = Datum.of(os.urandom(16))
        self._priority = PRIORITY + (":+CTYPE-CLI-RAWPK:+CTYPE-SRV-RAWPK" if rpk else "") + priority
        if psk is not None:
            self._offer_psk()
        if x509 or rpk:
            self._offer_certificate(x509, rpk)

    def receive(self, ready):
        datagram, peer = ready.recvfrom(65536)
        self.datagrams.append(datagram)
        with self._lock:
            if self.lose(datagram):
                return []
            self._greet(datagram, peer)
            carried = self._associations[peer].feed(datagram) if peer in self._associations else []
            if carried is None:
                self._drop(peer)
        return [(Message.decode(data), peer) for data in carried or []]

    def send(self, message, peer):
        data = message if isinstance(message, bytes) else message.encode()
        with self._lock:
            association = self._associations.get(peer)
            if association and association.established:
                _check(tls.gnutls_record_send(association.session, data, c_size_t(len(data))))

    def equip(self, session):
        """Gives a GnuTLS session this link's suites and keys."""
        _check(tls.gnutls_priority_set_direct(session, self._priority.encode(), None))
        for kind, held in self._credentials.items():
            _check(tls.gnutls_credentials_set(session, kind, held))
        tls.gnutls_certificate_server_set_request(session, REQUIRE)

    def restart(self):
        """Loses every session without a word, as a server that crashed does."""
        with self._lock:
            for peer in list(self._associations):
                self._drop(peer)

    def hang_up(self, alert=None):
        """Ends every session with close_notify, or with the fatal alert of this number."""
        with self._lock:
            for association in self._associations.values():
                tls.gnutls_alert_send(association.session, FATAL if alert else 1, alert or 0)
            self.restart()

    def close(self):
        self.restart()
        super().close()

    def _drop(self, peer):
        tls.gnutls_deinit(self._associations.pop(peer).session)
        del self._hellos[peer]

    def _greet(self, datagram, peer):
        """Answers a new ClientHello with a cookie, and starts a session for one that has it."""
        is_hello = datagram[:1] == b"\x16" and datagram[3:5] == b"\0\0" and datagram[13:14] == b"\1"
        random = datagram[27:59]
        if not is_hello or self._hellos.get(peer) == random:
            return
        association, prestate = Association(self, peer), (c_uint * 3)()
        client = repr(peer).encode()
        cookie = (byref(self._cookie_key), client, c_size_t(len(client)))
        if tls.gnutls_dtls_cookie_verify(*cookie, datagram, c_size_t(len(datagram)), prestate) < 0:
            prestate[0] = int.from_bytes(datagram[7:11], "big")
            tls.gnutls_dtls_cookie_send(*cookie, prestate, None, association.push)
            return
        if peer in self._associations:
            self._drop(peer)
        association.start(prestate)
        self._associations[peer], self._hellos[peer] = association, random

    def _offer_psk(self):
        def find(_, identity, key):
            self.last_identity = bytes(identity[0])
            secret = self.psk.get(self.last_identity)
            # GnuTLS frees the key, so it must be the one to allocate it.
            return tls.gnutls_hex_decode2(byref(Datum.of(secret.hex().encode())), key) \
                if secret else -1

        held = self._credentials[PSK] = c_void_p()
        self._find_key = FindKey(find)
        _check(tls.gnutls_psk_allocate_server_credentials(byref(held)))
        tls.gnutls_psk_set_server_credentials_function2(held, self._find_key)

    def _offer_certificate(self, x509, rpk):
        held = self._credentials[CERTIFICATE] = c_void_p()
        _check(tls.gnutls_certificate_allocate_credentials(byref(held)))
        if x509:
            pair = [byref(Datum.of(part)) for part in x509]
            _check(tls.gnutls_certificate_set_x509_key_mem(held, *pair, PEM))
        if rpk:
            pair = [byref(Datum.of(part)) for part in rpk]
            _check(tls.gnutls_certificate_set_rawpk_key_mem(held, *pair, PEM, None, 0, None, 0, 0))


def psk_account(directory, identity="test-agent", key=b"sixteen byte key"):
    """Writes a key file. Returns the account's keys for config_for(), and DtlsLink's `psk`."""
    file = directory / f"{identity}.hex"
    file.write_text(key.hex() + "\n")
    return {"psk": {"identity": identity, "key-file": str(file)}}, {identity.encode(): key}
