"""Authenticated sessions on the central line.

HELLO and WELCOME swap fresh nonces, from which both ends derive a session key. After that each
REQUEST has a higher counter than the last, and its REPLY repeats that counter. The tag covers the
kind and the address, so a frame is useless in the other direction or at another board.

A board keeps its running session until a request proves the new one: a replayed HELLO ends nothing.
"""

import struct
import sys
from hashlib import sha256

from fingerpost_protocol import ProtocolError, frames

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

KEY_BYTES = 32
NONCE_BYTES = 12
TAG_BYTES = 8
HEADER = "<BHI"  # kind, address, counter
HEADER_BYTES = 7

if sys.implementation.name == "micropython":

    def _same(one: bytes, other: bytes) -> bool:
        """Comparing hashes keeps the comparison's timing from revealing the right tag."""
        return sha256(one).digest() == sha256(other).digest()

    def _primed(pad: bytes) -> "Any":
        """What makes a hash that has taken in `pad`."""
        return lambda: sha256(pad)

else:
    from hmac import compare_digest as _same  # type: ignore[assignment, import-not-found, no-redef, unused-ignore]

    def _primed(pad: bytes) -> "Any":
        """Copying a hash, where that is possible, is faster than making one."""
        return sha256(pad).copy  # type: ignore[attr-defined, unused-ignore]


class Hmac:
    """HMAC-SHA256 (RFC 2104) with a 32-byte key. MicroPython has no hmac module."""

    def __init__(self, key: bytes) -> None:
        if len(key) != KEY_BYTES:
            raise ValueError("a key has 32 bytes")
        block = int.from_bytes(key + bytes(32), "big")
        self._inner = _primed((block ^ int.from_bytes(b"\x36" * 64, "big")).to_bytes(64, "big"))
        self._outer = _primed((block ^ int.from_bytes(b"\x5c" * 64, "big")).to_bytes(64, "big"))

    def digest(self, message: bytes) -> bytes:
        inner, outer = self._inner(), self._outer()
        inner.update(message)
        outer.update(inner.digest())
        digest: bytes = outer.digest()
        return digest

    def seal(self, kind: int, address: int, counter: int, payload: bytes) -> bytes:
        """A whole frame, ready for the wire."""
        message = struct.pack(HEADER, kind, address, counter) + payload
        return frames.encode(message + self.digest(message)[:TAG_BYTES])

    def signed(self, body: bytes) -> bool:
        return _same(self.digest(body[:-TAG_BYTES])[:TAG_BYTES], body[-TAG_BYTES:])

    def session(self, central_nonce: bytes, board_nonce: bytes) -> "Hmac":
        return Hmac(self.digest(b"session" + central_nonce + board_nonce))


def split(body: bytes) -> tuple[int, int, int, bytes]:
    """Kind, address, counter and payload of a line frame. Nothing is verified."""
    if len(body) < HEADER_BYTES + TAG_BYTES:
        raise ProtocolError("line frame is too short")
    kind, address, counter = struct.unpack_from(HEADER, body)
    return kind, address, counter, body[HEADER_BYTES:-TAG_BYTES]


class BoardEnd:
    def __init__(self, address: int, key: bytes) -> None:
        self._address = address
        self._key = Hmac(key)
        self._session: Hmac | None = None
        self._offered: Hmac | None = None
        self._counter = 0

    def welcome(self, hello: bytes, nonce: bytes) -> bytes:
        """The frame that answers a HELLO. `nonce` must never repeat, even after a reset."""
        kind, address, _, theirs = split(hello)
        fits = kind == frames.HELLO and address == self._address and len(theirs) == NONCE_BYTES
        if not (fits and self._key.signed(hello)):
            raise ProtocolError("HELLO is not authentic")
        self._offered = self._key.session(theirs, nonce)
        return self._offered.seal(frames.WELCOME, address, 0, nonce)

    def open(self, request: bytes) -> bytes:
        """The payload of a fresh, authentic REQUEST."""
        kind, address, counter, payload = split(request)
        if kind != frames.REQUEST or address != self._address:
            raise ProtocolError("not a request for this board")
        if self._offered and self._offered.signed(request):
            self._session, self._offered = self._offered, None
        elif not (self._session and counter > self._counter and self._session.signed(request)):
            raise ProtocolError("request is forged or replayed")
        self._counter = counter
        return payload

    def seal(self, payload: bytes) -> bytes:
        """The REPLY to the request last opened."""
        if not self._session:
            raise ProtocolError("no session")
        return self._session.seal(frames.REPLY, self._address, self._counter, payload)
