"""Upgrading a board over its line. A board loads this only while it is being upgraded.

The central asks for a survey, sends a parcel of what the board lacks, and orders it installed. The
board restarts on trial, and goes back unless it is told to keep what it has. As everywhere on the
line, each command is safe to repeat, and each answer says where the board stands.
"""

from binascii import crc32
from collections import namedtuple
from hashlib import sha256

from fingerpost_protocol import cbor
from fingerpost_protocol.session import Hmac

# A command is one of these, the parcel's id or 0, a number and some bytes.
ASK, SURVEY, CHUNK, INSTALL, KEEP = range(5)
COMMAND = (namedtuple("Command", ("verb", "parcel", "number", "data")), int, int, int, bytes)

IDLE, WORKING, LEAVING, ON_TRIAL = range(4)
# `number` is the seconds that it has been on trial, or else the bytes of the parcel that it holds.
Answer = namedtuple("Answer", ("state", "number", "refusal", "survey"))

FORMAT = 1  # a parcel's first byte. DEFLATE follows: an entry for each file, and then a zero byte.
WINDOW_BITS = 10
ENTRY = "<BI16s"  # after the name's length and the name: source, size, and the start of its digest
ENTRY_BYTES = 21
HELD, ENCLOSED, JUNCTION = range(3)  # a file's source. The bytes of the last two follow the entry.
MARK_BYTES = 4
TAG_BYTES = 32


def mark(secret: bytes) -> bytes:
    """Enough to tell one key or junction from another, and too little to be a key."""
    return sha256(b"mark" + secret).digest()[:MARK_BYTES]


def wiring(junction: dict) -> int:  # type: ignore[type-arg]
    """Junctions that agree in this have the same lamps and detectors."""
    return crc32(cbor.dumps([junction["kinds"], junction["lanes"]]))


def tag(key: bytes, run: bytes, parcel_digest: bytes, terms: bytes) -> bytes:
    """Signs a parcel for one run of one board. Installing it ends that run."""
    return Hmac(key).digest(b"upgrade" + run + parcel_digest + terms)


def wrap(key: bytes, nonce: bytes, secret: bytes) -> bytes:
    """Hides a key from those who listen on the line, and brings it back."""
    pad = Hmac(key).digest(b"wrap" + nonce)
    return bytes([a ^ b for a, b in zip(pad, secret)])
