"""The short form of a routine poll and of its reply: the same fields, packed without CBOR.

Nearly every exchange is one, and CBOR would be a third of its work at both ends. The first byte
says which fields follow, and is lower than any with which a CBOR map begins. The halves that only
the central needs are in `central_end`.
"""

import struct

from fingerpost_protocol import ProtocolError, messages
from fingerpost_protocol.messages import ACK, HOLD, RECORDS, RENEW, RENEWED, TABLES, WANT, Message

HAS_ACK, HAS_RENEW, HAS_HOLD = 1, 2, 4  # bits of a request's first byte
HAS_RECORDS, HAS_RENEWED, HAS_MORE = 1, 2, 4  # and of a reply's


def is_short(payload: bytes) -> bool:
    return payload[:1] < b"\x08"


def read_request(payload: bytes) -> Message:
    flags = payload[0] if payload else 0
    if len(payload) != 2 + (12 if flags & HAS_ACK else 0) + (8 if flags & HAS_RENEW else 0):
        raise ProtocolError("a short request has the wrong length")
    request: Message = {WANT: payload[1]}
    if flags & HAS_HOLD:
        request[HOLD] = True
    if flags & HAS_ACK:
        request[ACK] = messages.Ack(*struct.unpack_from("<8sI", payload, 2))
    if flags & HAS_RENEW:
        request[RENEW] = messages.Renewal(*struct.unpack("<II", payload[-8:]))
    return request


def pack_reply(reply: Message) -> bytes | None:
    """None for one that has no short form."""
    batch, renewed = reply.get(RECORDS), RENEWED in reply
    if TABLES not in reply or len(reply) != 1 + bool(batch) + renewed:
        return None
    flags, rest = (HAS_RENEWED, struct.pack("<I", reply[RENEWED])) if renewed else (0, b"")
    if batch:
        if batch.first >> 32:
            return None
        flags |= HAS_RECORDS | (HAS_MORE if batch.more else 0)
        rest += struct.pack("<8sI", batch.run, batch.first) + batch.data
    return struct.pack("<BII", flags, *reply[TABLES]) + rest
