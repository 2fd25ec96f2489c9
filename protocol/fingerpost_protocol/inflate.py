"""Raw DEFLATE (RFC 1951) as a stream, on whichever module this Python has."""

import sys

from fingerpost_protocol import ProtocolError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MICROPYTHON = sys.implementation.name == "micropython"
if _MICROPYTHON:
    import deflate
else:
    import zlib  # type: ignore[import-not-found, unused-ignore]


class Inflater:
    def __init__(self, packed: "Any", window_bits: int) -> None:
        """`packed` is an open file."""
        if _MICROPYTHON:
            self._stream = deflate.DeflateIO(packed, deflate.RAW, window_bits)
        else:
            self._zlib = zlib.decompressobj(-window_bits)  # type: ignore[attr-defined, unused-ignore]
            self._packed = packed.read()

    def read(self, size: int) -> bytes:
        """Exactly `size` bytes."""
        try:
            piece: bytes = self._stream.read(size) if _MICROPYTHON else self._read_zlib(size)
        except MemoryError:
            raise
        except Exception:  # OSError, EOFError or zlib.error, by platform
            raise ProtocolError("update is not valid DEFLATE")
        if len(piece) != size:
            raise ProtocolError("update is cut short")
        return piece

    def _read_zlib(self, size: int) -> bytes:
        piece: bytes = self._zlib.decompress(self._packed, size)
        self._packed = self._zlib.unconsumed_tail
        return piece
