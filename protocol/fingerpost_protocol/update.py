"""Table updates: a part XORed with a base that the board holds, then deflated.

What did not change becomes zeros, which deflate to almost nothing, and the board undoes it all in
built-in code. Unpacking goes a slice at a time so that vehicles are answered in between.
"""

import io
import struct
from binascii import crc32

from fingerpost_protocol import ProtocolError
from fingerpost_protocol.inflate import Inflater

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

HEADER = "<BIII"  # part, base's id (0 for none), new part's id, new part's size
HEADER_BYTES = 13
WINDOW_BITS = 11
MAX_BYTES = 1 << 20

# Why a board refuses an update.
CORRUPT, NO_BASE, TOO_LARGE, UNSUPPORTED = 1, 2, 3, 4

_SLICE = 512


class Transfer:
    """An update that is arriving in chunks. Its id is its CRC-32."""

    def __init__(self, update_id: int, size: int) -> None:
        if size > MAX_BYTES:
            raise MemoryError
        self.id = update_id
        self.size = size
        self.held = 0
        self.data = bytearray(size)

    def add(self, offset: int, chunk: bytes) -> None:
        """Keep a chunk that continues or overlaps what is held. Any other is ignored."""
        end = offset + len(chunk)
        if offset <= self.held < end <= self.size:
            self.data[offset:end] = chunk
            self.held = end

    def open(self) -> tuple[int, int, int, int, Inflater]:
        """Part, base's id, new id, new size, and the packed bytes as a stream."""
        data, self.data = self.data, bytearray()
        if len(data) < HEADER_BYTES or crc32(data) != self.id:
            raise ProtocolError("update does not match its id")
        part, base_id, new_id, size = struct.unpack_from(HEADER, data)
        packed = io.BytesIO(bytes(memoryview(data)[HEADER_BYTES:]))
        return part, base_id, new_id, size, Inflater(packed, WINDOW_BITS)


def unpack(stream: Inflater, base: bytes | bytearray, out: bytearray) -> "Iterator[None]":
    """Fill `out`, pausing after each slice. A short base counts as padded with zeros."""
    unchanged = bytes(_SLICE) if base else b""
    for at in range(0, len(out), _SLICE):
        size = min(_SLICE, len(out) - at)
        piece: bytes | bytearray = stream.read(size)
        if piece == unchanged and at + size <= len(base):
            piece = base[at : at + size]
        elif at < len(base):
            mixed = int.from_bytes(piece, "little") ^ int.from_bytes(base[at : at + size], "little")
            piece = mixed.to_bytes(size, "little")
        out[at : at + size] = piece
        yield
