"""Log records. All have one size, so a record's number gives its place.

A record is stamped with the board's uptime, since no clock survives a power cut. The central
knows when each run (one boot of one board) began and works out the time of day.
"""

import struct

from fingerpost_protocol import ir

SIZE = 28
RUN_BYTES = 8
CHANNELS = 4  # detectors in one count record

UPLINK = 1
COUNTS = 2

_HEAD = "<BI"  # kind, uptime in tenths of a second
_ANSWER = "<BBHH"  # status, tree, seconds promised, table age
_COUNTS = "<HBB"  # period in tenths of a second, first channel, channels
_FIELDS_AT = 5


def _head(kind: int, uptime_ms: int) -> bytes:
    return struct.pack(_HEAD, kind, uptime_ms // 100 & 0xFFFFFFFF)


def pack_uplink(uptime_ms: int, body: bytes, answer: ir.Downlink, tree: int) -> bytes:
    fields = body[1 : 1 + ir.UPLINK_FIELD_BYTES]
    given = struct.pack(_ANSWER, answer.status, tree, answer.seconds, answer.age_s)
    return _head(UPLINK, uptime_ms) + fields + given


def pack_counts(
    uptime_ms: int, period_ms: int, first: int, readings: list[tuple[int, int]]
) -> bytes:
    """`readings` holds vehicles and occupied milliseconds for up to four channels."""
    period_ds = min((period_ms + 50) // 100, 0xFFFF)
    record = _head(COUNTS, uptime_ms) + struct.pack(_COUNTS, period_ds, first, len(readings))
    for vehicles, occupied_ms in readings:
        occupancy = min(occupied_ms * 1000 // max(period_ms, 1), 1000)
        record += struct.pack("<HH", min(vehicles, 0xFFFF), occupancy)
    return record + bytes(SIZE - len(record))


def read_head(data: bytes, at: int) -> tuple[int, int]:
    """Kind and uptime in tenths of a second of the record at `at`."""
    kind, uptime_ds = struct.unpack_from(_HEAD, data, at)
    return kind, uptime_ds


def read_uplink(data: bytes, at: int) -> tuple[ir.Uplink, int, int, int, int]:
    """The uplink, and the status, tree, seconds and table age of its answer."""
    at += _FIELDS_AT
    status, tree, seconds, age_s = struct.unpack_from(_ANSWER, data, at + ir.UPLINK_FIELD_BYTES)
    return ir.read_uplink_fields(data, at), status, tree, seconds, age_s


def read_counts(data: bytes, at: int) -> tuple[int, list[tuple[int, int, int]]]:
    """The period in tenths of a second, and (channel, vehicles, occupancy in 1/1000) for each."""
    period_ds, first, channels = struct.unpack_from(_COUNTS, data, at + _FIELDS_AT)
    readings = []
    for channel in range(min(channels, CHANNELS)):
        vehicles, occupancy = struct.unpack_from("<HH", data, at + _FIELDS_AT + 4 + 4 * channel)
        readings.append((first + channel, vehicles, occupancy))
    return period_ds, readings
