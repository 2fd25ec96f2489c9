"""The closures that a beacon holds for itself, so that it routes over none while it is cut off."""

import struct
from collections import namedtuple

from fingerpost_protocol import messages

Closures = namedtuple("Closures", ("id", "periods"))
# Unix seconds, and three bytes for each link. No links stands for more than there was room for.
Period = namedtuple("Period", ("start_s", "end_s", "links"))

CLOSE = messages.declare(30, "close", (Closures, int, [(Period, int, int, bytes)]))
CLOSED = messages.declare(31, "closed", int)  # the id of those that it holds

ABILITY = 32
MAX_PERIODS = 12
MAX_LINKS = 110  # in all


def pack_links(links: list[int]) -> bytes:
    return b"".join([struct.pack("<I", link)[:3] for link in links])
