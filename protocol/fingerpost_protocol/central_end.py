"""The central's end of a `session` and of the `short` form, which no board has to hold."""

import struct

from fingerpost_protocol import ProtocolError, frames, messages, short
from fingerpost_protocol.messages import ACK, HOLD, RECORDS, RENEW, RENEWED, TABLES, WANT, Message
from fingerpost_protocol.session import NONCE_BYTES, Hmac, split

_LAST_COUNTER = 0xFFFFFFFF
_SHORT_KEYS = {WANT, ACK, RENEW, HOLD}


class CentralEnd:
    def __init__(self, address: int, key: bytes) -> None:
        self.key = key
        self._address = address
        self._key = Hmac(key)
        self._session: Hmac | None = None
        self._nonce = b""
        self._accepted = (b"", b"")  # both nonces of the session
        self._awaited = False
        self.counter = 0

    def ready(self) -> bool:
        return self._session is not None and self.counter < _LAST_COUNTER

    def hello(self, nonce: bytes) -> bytes:
        self._nonce = nonce
        return self._key.seal(frames.HELLO, self._address, 0, nonce)

    def accept(self, welcome: bytes) -> None:
        """Start the session that a WELCOME to the latest HELLO offers."""
        kind, address, _, theirs = split(welcome)
        session = self._key.session(self._nonce, theirs)
        fits = kind == frames.WELCOME and address == self._address and len(theirs) == NONCE_BYTES
        if not (fits and self._nonce and session.signed(welcome)):
            raise ProtocolError("WELCOME is not authentic")
        self._accepted = (self._nonce, theirs)
        self._session, self._nonce, self.counter, self._awaited = session, b"", 0, False

    def is_from_twin(self, welcome: bytes) -> bool:
        """Whether it is a second answer to the HELLO of this session: another board has the key."""
        (ours, first), theirs = self._accepted, split(welcome)[3]
        return bool(ours) and theirs != first and self._key.session(ours, theirs).signed(welcome)

    def seal(self, payload: bytes) -> bytes:
        """The next REQUEST. A retry is sealed afresh."""
        if not self._session:
            raise ProtocolError("no session")
        self.counter += 1
        self._awaited = True
        return self._session.seal(frames.REQUEST, self._address, self.counter, payload)

    def open(self, reply: bytes) -> bytes:
        """The payload of the REPLY to the latest request, once."""
        kind, address, counter, payload = split(reply)
        fits = kind == frames.REPLY and address == self._address and counter == self.counter
        if not (fits and self._awaited and self._session and self._session.signed(reply)):
            raise ProtocolError("reply is forged, replayed or late")
        self._awaited = False
        return payload


def pack_short_request(request: Message) -> bytes | None:
    """None for one that has no short form."""
    if WANT not in request or not request.keys() <= _SHORT_KEYS:
        return None
    ack, renewal = request.get(ACK), request.get(RENEW)
    flags = (short.HAS_ACK if ack else 0) | (short.HAS_RENEW if renewal else 0)
    payload = bytes((flags | (short.HAS_HOLD if HOLD in request else 0), request[WANT]))
    if ack:
        if len(ack.run) != 8 or ack.end >> 32:
            return None
        payload += struct.pack("<8sI", *ack)
    return payload + struct.pack("<II", *renewal) if renewal else payload


def read_short_reply(payload: bytes) -> Message:
    flags = payload[0] if payload else 0
    at = 13 if flags & short.HAS_RENEWED else 9
    if len(payload) < at + (12 if flags & short.HAS_RECORDS else 0):
        raise ProtocolError("a short reply is cut short")
    reply: Message = {TABLES: messages.Parts(*struct.unpack_from("<II", payload, 1))}
    if flags & short.HAS_RENEWED:
        reply[RENEWED] = struct.unpack_from("<I", payload, 9)[0]
    if flags & short.HAS_RECORDS:
        run, first = struct.unpack_from("<8sI", payload, at)
        reply[RECORDS] = messages.Records(
            run, first, payload[at + 12 :], bool(flags & short.HAS_MORE)
        )
    return reply
