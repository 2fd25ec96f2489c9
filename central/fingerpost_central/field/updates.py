"""Packing a table part as an update. `fingerpost_protocol.update` unpacks it."""

import struct
import zlib

import numpy as np

from fingerpost_protocol import table, update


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
    return header + packer.compress(changes.tobytes()) + packer.flush()
