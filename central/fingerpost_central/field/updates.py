"""Packing a table part as an update. `fingerpost_protocol.update` unpacks it."""

import struct
import zlib

import numpy as np

from fingerpost_protocol import table, update

_MADE_AT = struct.calcsize(table.HEADER[: 1 + table.Header._fields.index("made_s")])
_MADE_END = _MADE_AT + 4


def same_routes(fast: bytes, other: bytes) -> bool:
    """Whether two fast parts differ in nothing but when they were made."""
    return fast is other or (
        fast[:_MADE_AT] == other[:_MADE_AT] and fast[_MADE_END:] == other[_MADE_END:]
    )


def remade(fast: bytes, made_s: int) -> bytes:
    """The same fast part, as made at another time."""
    return fast[:_MADE_AT] + struct.pack("<I", made_s) + fast[_MADE_END:]


def pack_update(part: bytes, base: bytes = b"") -> bytes:
    changes = np.frombuffer(part, np.uint8).copy()
    shared = min(len(part), len(base))
    changes[:shared] ^= np.frombuffer(base, np.uint8, shared)
    kind = part[table.Header._fields.index("kind")]  # the fields before it have a byte each
    base_id = table.part_id(base) if base else 0
    header = struct.pack(update.HEADER, kind, base_id, table.part_id(part), len(part))
    # A delta is runs of zeros between noise: looking for longer matches only makes it bigger.
    strategy = zlib.Z_RLE if base else zlib.Z_DEFAULT_STRATEGY
    packer = zlib.compressobj(9, zlib.DEFLATED, -update.WINDOW_BITS, 6, strategy)
    return header + packer.compress(changes.data) + packer.flush()
