"""The short form of a routine poll and of its reply: the same fields, packed without CBOR.

Nearly every exchange is one, and CBOR would be a third of its work at both ends. The first byte
says which fields follow, and is lower than any with which a CBOR map begins.
"""

import struct

from fingerpost_protocol import ProtocolError, messages
from fingerpost_protocol.messages import ACK, RECORDS, RENEW, RENEWED, TABLES, WANT, Message

_ACKS, _RENEWS = 1, 2  # bits of a request's first byte
_RECORDS, _RENEWED, _MORE = 1, 2, 4  # and of a reply's


def is_short(payload: bytes) -> bool:
    return payload[:1] < b"\x08"


def pack_request(request: Message) -> bytes | None:
    """None for one that has no short form."""
    ack, renewal = request.get(ACK), request.get(RENEW)
    flags = (_ACKS if ack else 0) | (_RENEWS if renewal else 0)
    if WANT not in request or len(request) != 1 + bool(ack) + bool(renewal):
        return None
    payload = bytes((flags, request[WANT]))
    if ack:
        if len(ack.run) != 8 or ack.end >> 32:
            return None
        payload += struct.pack("<8sI", *ack)
    return payload + struct.pack("<II", *renewal) if renewal else payload


def read_request(payload: bytes) -> Message:
    flags = payload[0] if payload else 0
    if len(payload) != 2 + (12 if flags & _ACKS else 0) + (8 if flags & _RENEWS else 0):
        raise ProtocolError("a short request has the wrong length")
    request: Message = {WANT: payload[1]}
    if flags & _ACKS:
        request[ACK] = messages.Ack(*struct.unpack_from("<8sI", payload, 2))
    if flags & _RENEWS:
        request[RENEW] = messages.Renewal(*struct.unpack("<II", payload[-8:]))
    return request


def pack_reply(reply: Message) -> bytes | None:
    """None for one that has no short form."""
    batch, renewed = reply.get(RECORDS), RENEWED in reply
    if TABLES not in reply or len(reply) != 1 + bool(batch) + renewed:
        return None
    flags, rest = (_RENEWED, struct.pack("<I", reply[RENEWED])) if renewed else (0, b"")
    if batch:
        if batch.first >> 32:
            return None
        flags |= _RECORDS | (_MORE if batch.more else 0)
        rest += struct.pack("<8sI", batch.run, batch.first) + batch.data
    return struct.pack("<BII", flags, *reply[TABLES]) + rest


def read_reply(payload: bytes) -> Message:
    flags = payload[0] if payload else 0
    at = 13 if flags & _RENEWED else 9
    if len(payload) < at + (12 if flags & _RECORDS else 0):
        raise ProtocolError("a short reply is cut short")
    reply: Message = {TABLES: messages.Parts(*struct.unpack_from("<II", payload, 1))}
    if flags & _RENEWED:
        reply[RENEWED] = struct.unpack_from("<I", payload, 9)[0]
    if flags & _RECORDS:
        run, first = struct.unpack_from("<8sI", payload, at)
        reply[RECORDS] = messages.Records(run, first, payload[at + 12 :], bool(flags & _MORE))
    return reply
