"""Framing for both links: a body and its CRC-32, escaped and delimited as in SLIP.

The delimiter never occurs inside a frame, so a receiver is back in step at the next one whatever
came before. Escaping is `bytes.replace`, which keeps Python out of the per-byte work.
"""

import struct
from binascii import crc32

# A body's first byte: the protocol version (1) in the high four bits, the kind in the low four.
HELLO = 0x10
WELCOME = 0x11
REQUEST = 0x12
REPLY = 0x13
UPLINK = 0x14
DOWNLINK = 0x15
BRIEF = 0x16

MAX_BODY = 768

_END = b"\xc0"
_CRC_BYTES = 4
_RESIDUE = 0x2144DF1C  # the CRC-32 of any bytes followed by their own


def encode(body: bytes) -> bytes:
    checked = body + struct.pack("<I", crc32(body))
    return _END + checked.replace(b"\xdb", b"\xdb\xdd").replace(_END, b"\xdb\xdc") + _END


def wire_ms(size: int, baud: int) -> int:
    """How long `size` bytes take at 8N1, rounded up."""
    return (size * 10_000 + baud - 1) // baud


class Decoder:
    """Turns a byte stream into checked bodies, in a buffer that never grows."""

    def __init__(self, max_body: int = MAX_BODY) -> None:
        self.errors = 0
        self._max_body = max_body
        self._buffer = memoryview(bytearray(2 * (max_body + _CRC_BYTES)))
        self._held = 0  # one more than the buffer's size while an overlong frame is skipped

    def feed(self, data: bytes) -> list[bytes]:
        """The bodies that `data` completes."""
        pieces = data.split(_END)
        unfinished = pieces.pop()
        bodies = []
        for piece in pieces:
            if self._held:
                piece = self._finish(piece)
            if piece:
                if b"\xdb" in piece:
                    piece = piece.replace(b"\xdb\xdc", _END).replace(b"\xdb\xdd", b"\xdb")
                if 0 < len(piece) - _CRC_BYTES <= self._max_body and crc32(piece) == _RESIDUE:
                    bodies.append(piece[:-_CRC_BYTES])
                else:
                    self.errors += 1
        if unfinished:
            self._hold(unfinished)
        return bodies

    def _hold(self, piece: bytes) -> None:
        end = self._held + len(piece)
        if end <= len(self._buffer):
            self._buffer[self._held : end] = piece
            self._held = end
        else:
            self._held = len(self._buffer) + 1

    def _finish(self, last: bytes) -> bytes:
        self._hold(last)
        held, self._held = self._held, 0
        if held > len(self._buffer):
            self.errors += 1
            return b""
        return bytes(self._buffer[:held])
