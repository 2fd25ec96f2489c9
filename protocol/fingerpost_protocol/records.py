"""Log records. All have one size, so a record's number gives its place.

A record is stamped with the board's uptime, since no clock survives a power cut. The central
knows when each run (one boot of one board) began and works out the time of day.
"""

import struct
from collections import namedtuple

from fingerpost_protocol import ir

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

SIZE = 28
RUN_BYTES = 8
CHANNELS = 4  # detectors in one count record

KINDS: "dict[int, Kind]" = {}

_HEAD = "<BI"  # kind, uptime in tenths of a second
_HEAD_BYTES = 5
_READING = "<HH"  # vehicles, occupancy in thousandths


class Kind:
    """A kind of record. `layout` is a `struct` format for `fields`, of 23 bytes at most."""

    def __init__(self, number: int, name: str, layout: str, fields: tuple[str, ...]) -> None:
        self.number = number
        self.name = name
        self._layout = "<" + layout
        self._named: Any = namedtuple(name, fields)  # type: ignore[misc]
        if number in KINDS or _HEAD_BYTES + struct.calcsize(self._layout) > SIZE:
            raise ValueError("a record's number is taken, or its fields do not fit")
        KINDS[number] = self

    def pack(self, uptime_ms: int, *values: object) -> bytes:
        record = struct.pack(_HEAD, self.number, uptime_ms // 100 & 0xFFFFFFFF)
        record += struct.pack(self._layout, *values)
        return record + bytes(SIZE - len(record))

    def read(self, data: bytes, at: int = 0) -> "Any":
        """The fields, by name, of the record at `at`."""
        return self._named(*self.values(data, at))

    def values(self, data: bytes, at: int = 0) -> "Any":
        """The same in order, which is faster."""
        return struct.unpack_from(self._layout, data, at + _HEAD_BYTES)


# What the vehicle sent, and what it was told.
UPLINK = Kind(1, "uplink", "17sBBHH", ("sent", "status", "tree", "seconds", "age_s"))
COUNTS = Kind(2, "counts", "HBB16s", ("period_ds", "first", "channels", "readings"))


def read_head(data: bytes | memoryview, at: int) -> tuple[int, int]:
    """The kind's number and the uptime in tenths of a second, of the record at `at`."""
    kind, uptime_ds = struct.unpack_from(_HEAD, data, at)
    return kind, uptime_ds


def pack_uplink(uptime_ms: int, body: bytes, answer: ir.Downlink, tree: int) -> bytes:
    sent = body[1 : 1 + ir.UPLINK_FIELD_BYTES]
    return UPLINK.pack(uptime_ms, sent, answer.status, tree, answer.seconds, answer.age_s)


def pack_counts(
    uptime_ms: int, period_ms: int, first: int, readings: list[tuple[int, int]]
) -> bytes:
    """`readings` holds vehicles and occupied milliseconds for up to four channels."""
    packed = b""
    for vehicles, occupied_ms in readings:
        occupancy = min(occupied_ms * 1000 // max(period_ms, 1), 1000)
        packed += struct.pack(_READING, min(vehicles, 0xFFFF), occupancy)
    return COUNTS.pack(
        uptime_ms, min((period_ms + 50) // 100, 0xFFFF), first, len(readings), packed
    )


def read_counts(data: bytes, at: int) -> tuple[int, list[tuple[int, int, int]]]:
    """The period in tenths of a second, and (channel, vehicles, occupancy in 1/1000) for each."""
    period_ds, first, channels, packed = COUNTS.values(data, at)
    readings = []
    for channel in range(min(channels, CHANNELS)):
        vehicles, occupancy = struct.unpack_from(_READING, packed, 4 * channel)
        readings.append((first + channel, vehicles, occupancy))
    return period_ds, readings
