"""The CoAP side of the suite's server: messages, retransmission and block-wise transfer."""
import dataclasses
import itertools
import os
import select
import socket
import threading
import time

from . import DEADLINE, coap
from .coap import ACK, CON, NON, RST, Block, Message

ACK_TIMEOUT = 2.0


class UdpLink:
    """Carries messages. Another transport takes its place by offering the same members."""

    scheme = "coap"
    reliable = False  # True where messages have no type and are never repeated

    def __init__(self, host="127.0.0.1", port=0, sock=None):
        """Binds a socket, unless it is given one that is bound."""
        if sock is None:
            sock = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET,
                                 socket.SOCK_DGRAM)
            sock.bind((host, port))
        self.socket = sock
        self.host, self.port = sock.getsockname()[:2]

    def sockets(self):
        return [self.socket]

    def receive(self, ready):
        """The (message, peer) pairs that have arrived on `ready`, one of sockets()."""
        data, peer = ready.recvfrom(65536)
        return [(Message.decode(data), peer)]

    def send(self, message, peer):
        self.socket.sendto(message if isinstance(message, bytes) else message.encode(), peer)

    def close(self):
        self.socket.close()


class Endpoint:
    """Receives on a thread of its own. A subclass answers requests and takes notifications."""

    def __init__(self, link):
        self.link = link
        self.peer = None  # where requests go
        self.received = []  # every message, repeats included
        self.offline = False  # while set, whatever arrives is lost
        self.block_size = 1024  # of requests sent
        self._changed = threading.Condition()
        self._mids = itertools.count(int.from_bytes(os.urandom(2), "big"))
        self._replies = {}
        self._bodies = {}
        self._awaited = set()
        self._failure = None
        self._wake, self._waker = socket.socketpair()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def close(self):
        """Frees the port. Fails if the agent ever sent something that could not be understood."""
        if self._waker.fileno() < 0:
            return
        self._waker.close()
        self._thread.join()
        self._wake.close()
        self.link.close()
        if self._failure:
            raise self._failure

    def wait(self, probe, what="the condition", timeout=DEADLINE):
        """Returns the first true result of `probe`, which is tried after each message."""
        with self._changed:
            result = self._changed.wait_for(lambda: self._failure or probe(), timeout)
        if self._failure:
            raise self._failure
        if not result:
            raise TimeoutError(f"waited {timeout:.1f} s for {what}")
        return result

    def wait_message(self, matches, since=0, timeout=DEADLINE):
        """The first message of received[since:] that `matches`."""
        return self.wait(lambda: next(filter(matches, self.received[since:]), None),
                         "a message from the agent", timeout)

    def stamp(self, message):
        """Gives a message a new id, and a token unless it has one."""
        message.mid = next(self._mids) & 0xFFFF
        if message.is_request and not message.token:
            message.token = os.urandom(8)
        return message

    def send(self, message, peer=None):
        """Sends a message, or raw bytes, once and as it is."""
        self.link.send(message, peer or self.peer)

    def exchange(self, message, timeout=DEADLINE):
        """Sends a stamped message until it is acknowledged, and returns the response or Reset.

        Calling this again with the same message repeats it, as a lost reply would.
        """
        return self.begin(message)(timeout)

    def begin(self, message):
        """Sends a stamped message, and returns a function that completes its exchange."""
        with self._changed:
            since = len(self.received)
            self._awaited.add(message.token)
        self.send(message)
        return lambda timeout=DEADLINE: self._complete(message, since, time.monotonic() + timeout)

    def request(self, method, path, payload=b"", *, token=b"", block2=None, timeout=DEADLINE,
                **fields):
        """One whole operation, block-wise as needed. `fields` are those of coap.request().

        `block2` asks for a response in blocks of that size.
        """
        message = coap.request(method, path, payload, **fields)
        message.token = token
        first = self._copy(message).add(coap.BLOCK2, Block(0, False, block2) if block2 else None)
        return self.fetch_rest(message, self._upload(first, timeout), timeout)

    def fetch_rest(self, message, response, timeout=DEADLINE):
        """`response` to `message`, with the payload of all its blocks."""
        whole, block = self._copy(response), response.block(coap.BLOCK2)
        if len(message.payload) > self.block_size:  # RFC 7959, 3.3: it is not uploaded again
            message = self._copy(message, payload=b"")
        while block and block.more:
            follow = self._copy(message, token=b"")
            follow.options = [option for option in follow.options if option[0] != coap.OBSERVE]
            follow.add(coap.BLOCK2, Block(len(whole.payload) // block.size, False, block.size))
            part = self.exchange(self.stamp(follow), timeout)
            assert part.code == response.code, f"a later block was refused: {part}"
            assert part.all(coap.ETAG) == response.all(coap.ETAG), "the ETag changed"
            block = part.block(coap.BLOCK2)
            assert block.offset == len(whole.payload)
            whole.payload += part.payload
            whole.blocks += 1
        return whole

    def respond(self, request, response):
        """Sends a separate response to a request that got an empty ACK."""
        response.type, response.token = CON, request.token
        self.send(self.stamp(response), request.peer)
        return response

    def on_request(self, request):
        """Returns the response to a whole request, an empty message to defer it, or None."""
        return Message(code="4.04")

    def on_response(self, response):
        """Returns ACK, RST or None for a response that no exchange waits for."""
        return RST

    @staticmethod
    def _copy(message, **changes):
        return dataclasses.replace(message, options=list(message.options), **changes)

    def _upload(self, message, timeout):
        body, size, offset = message.payload, self.block_size, 0
        if len(body) <= size:
            return self.exchange(self.stamp(message), timeout)
        while True:
            block = Block(offset // size, offset + size < len(body), size)
            part = self._copy(message, payload=body[offset:offset + size]).add(coap.BLOCK1, block)
            response = self.exchange(self.stamp(part), timeout)
            if response.code != "2.31" or not block.more:
                return response
            offset, size = offset + size, min(size, response.block(coap.BLOCK1).size)

    def _complete(self, message, since, end):
        def acknowledges(other):
            return other.type in (ACK, RST) and other.mid == message.mid

        def answers(other):
            if other.type in (ACK, RST) and not self.link.reliable:
                return acknowledges(other) and (other.type == RST or other.code != "EMPTY")
            return other.token == message.token and other.code != "EMPTY" and not other.is_request

        while message.type == CON and not self.link.reliable:
            try:
                self.wait_message(lambda other: acknowledges(other) or answers(other), since,
                                  min(ACK_TIMEOUT, end - time.monotonic()))
                break
            except TimeoutError:
                if time.monotonic() >= end:
                    raise TimeoutError(f"no answer to {message.code} {message.path}") from None
                self.send(message)
        return self.wait_message(answers, since, end - time.monotonic())

    def _run(self):
        while True:
            ready, _, _ = select.select([self._wake, *self.link.sockets()], [], [])
            if self._wake in ready:
                return
            with self._changed:
                try:
                    for message, peer in self.link.receive(ready[0]):
                        message.peer, message.time = peer, time.monotonic()
                        if not self.offline:
                            self._dispatch(message)
                except Exception as failure:  # raised again on the test's thread
                    self._failure = failure
                self._changed.notify_all()

    def _dispatch(self, message):
        self.received.append(message)
        key = (message.peer, message.encode())
        reply = None if self.link.reliable else self._replies.get(key)
        reply = reply or self._reply_to(message)
        if reply:
            self._replies[key] = reply
            self.send(reply, message.peer)

    def _reply_to(self, message):
        if message.is_request:
            reply = self._take_request(message)
            if reply:
                reply.type, reply.mid = (ACK if message.type == CON else NON), message.mid
                reply.token = b"" if reply.code == "EMPTY" else message.token
            return reply
        if message.code == "EMPTY":
            verdict = RST if message.type == CON else None
        elif message.token in self._awaited or message.type == ACK:
            self._awaited.discard(message.token)
            verdict = ACK
        else:
            verdict = self.on_response(message)
        if self.link.reliable or not verdict or (verdict == ACK and message.type != CON):
            return None
        return Message(verdict, mid=message.mid)

    def _take_request(self, request):
        block = request.block(coap.BLOCK1)
        if not block:
            return self.on_request(request)
        key = (request.peer, request.path)
        parts = self._bodies.get(key, []) if block.number else []
        if sum(map(len, parts)) != block.offset:
            return Message(code="4.08")
        parts = [*parts, request.payload]
        if block.more:
            self._bodies[key] = parts
            return Message(code="2.31").add(coap.BLOCK1, block)
        reply = self.on_request(self._copy(request, payload=b"".join(parts), blocks=len(parts)))
        return reply.add(coap.BLOCK1, block) if reply and reply.code != "EMPTY" else reply
