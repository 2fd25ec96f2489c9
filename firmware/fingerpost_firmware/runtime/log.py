"""The log: records wait in RAM, and go to a ring of flash files only if the central is slow.

Records are numbered from 0 in each run, so numbers lost with the RAM are never used again. They
leave oldest first. The central therefore reads any gap in the numbers as records that the ring
dropped, and needs no counter that could itself be lost.
"""

import struct

from fingerpost_firmware.runtime.flash import Flash
from fingerpost_protocol.messages import Records
from fingerpost_protocol.records import SIZE, read_head

FLUSH_AFTER_MS = 28_000  # with the wait for a quiet line, under the promised 30 s
HOLD_MS = 90_000  # for records that have been sent, and that the next poll will acknowledge
SEGMENT_RECORDS = 144  # with its header, one 4,096-byte flash block
MAX_SEGMENTS = 48
MAX_MARKERS = 16

_NEARLY_FULL = SEGMENT_RECORDS - 8
_FORMAT = 1
_HEADER = "<B8sQ"  # format, run, first record's number
_HEADER_BYTES = 17
_PREFIX = "log"


class _Segment:
    """One file of consecutive records. Without records, it marks where a dropped run ended."""

    def __init__(self, index: int, run: bytes, first: int, count: int) -> None:
        self.index = index
        self.run = run
        self.first = first
        self.end = first + count
        self.sent = first  # the central has everything before this

    def name(self) -> str:
        return _PREFIX + str(self.index)

    def header(self) -> bytes:
        return struct.pack(_HEADER, _FORMAT, self.run, self.first)


class Log:
    def __init__(self, flash: Flash, run: bytes, first: int = 0) -> None:
        self.flush_at_ms: int | None = None
        self._flash = flash
        self._run = run
        self._ram = memoryview(bytearray(SEGMENT_RECORDS * SIZE))
        self._first = first
        self._count = 0
        self._segments: list[_Segment] = []
        self._next_index = 0

    def recover(self) -> None:
        """Find what earlier runs left in flash."""
        numbers = [name[len(_PREFIX) :] for name in self._flash.names() if name.startswith(_PREFIX)]
        for index in sorted([int(number) for number in numbers if number.isdigit()]):
            name = _PREFIX + str(index)
            self._next_index = index + 1
            size = self._flash.size(name)
            if size < _HEADER_BYTES:
                self._flash.remove(name)  # the power went while it was being made
                continue
            version, run, first = struct.unpack(_HEADER, self._flash.read(name, 0, _HEADER_BYTES))
            if version == _FORMAT:
                self._segments.append(_Segment(index, run, first, (size - _HEADER_BYTES) // SIZE))

    def end(self) -> int:
        """The number that the next record will get."""
        return self._first + self._count

    def backlog(self) -> int:
        return self._count + sum([segment.end - segment.sent for segment in self._segments])

    def crowded(self) -> bool:
        """Whether three quarters of the ring are in use."""
        return 4 * len(self._segments) > 3 * MAX_SEGMENTS

    def add(self, record: bytes, now_ms: int) -> None:
        if self._count == SEGMENT_RECORDS:
            self._release(1)  # flash is failing; the gap tells the central
        at = self._count * SIZE
        self._ram[at : at + SIZE] = record
        self._count += 1
        if self.flush_at_ms is None or self.flush_at_ms > now_ms + FLUSH_AFTER_MS:
            self.flush_at_ms = now_ms + FLUSH_AFTER_MS
        if self._count == _NEARLY_FULL:
            self.flush_at_ms = now_ms

    def peek(self, most: int) -> Records | None:
        """The oldest records."""
        if not self._segments:
            if not self._count:
                return None
            count = min(most, self._count)
            data = bytes(self._ram[: count * SIZE])
            return Records(self._run, self._first, data, count < self._count)
        segment = self._segments[0]
        count = min(most, segment.end - segment.sent)
        offset = _HEADER_BYTES + (segment.sent - segment.first) * SIZE
        try:
            data = bytes(self._flash.read(segment.name(), offset, count * SIZE))
        except OSError:  # unreadable: report it as dropped, or it would block the rest for ever
            segment.sent = segment.end
            return Records(segment.run, segment.end, b"", True)
        if len(self._segments) > 1 or (segment.run, segment.end) != (self._run, self._first):
            return Records(segment.run, segment.sent, data, True)
        data += bytes(self._ram[: min(most - count, self._count) * SIZE])
        return Records(self._run, segment.sent, data, segment.sent + most < self.end())

    def hold(self) -> None:
        """Every record has been sent, so those in RAM can wait longer."""
        self._wait(HOLD_MS)

    def acknowledge(self, run: bytes, end: int) -> None:
        """The central has committed every record of `run` before number `end`."""
        while self._segments and self._segments[0].run == run:
            segment = self._segments[0]
            if end < segment.end:
                segment.sent = max(segment.sent, end)
                return
            self._segments.pop(0)
            self._flash.remove(segment.name())
        if run == self._run and end > self._first:
            self._release(min(end - self._first, self._count))
            self._wait(FLUSH_AFTER_MS)

    def flush(self, now_ms: int) -> None:
        if not self._count:
            return
        self.flush_at_ms = now_ms + FLUSH_AFTER_MS  # stands if the write fails
        data = self._ram[: self._count * SIZE]
        last = self._segments[-1] if self._segments else None
        if (
            last
            and (last.run, last.end) == (self._run, self._first)
            and last.end - last.first + self._count <= SEGMENT_RECORDS
            # A failed write may have left part of a record behind.
            and self._flash.size(last.name()) == _HEADER_BYTES + (last.end - last.first) * SIZE
        ):
            self._flash.append(last.name(), data)
            last.end += self._count
        else:
            self._make_room()
            segment = _Segment(self._next_index, self._run, self._first, self._count)
            self._next_index += 1
            self._flash.append(segment.name(), segment.header() + bytes(data))
            self._segments.append(segment)
        self._release(self._count)

    def _wait(self, age_ms: int) -> None:
        """Put off the flush until the oldest record in RAM has this age."""
        if self.flush_at_ms is not None and self._count < _NEARLY_FULL:
            self.flush_at_ms = max(self.flush_at_ms, 100 * read_head(self._ram, 0)[1] + age_ms)

    def _release(self, count: int) -> None:
        self._first += count
        self._count -= count
        if self._count:
            self._ram[: self._count * SIZE] = self._ram[count * SIZE : (count + self._count) * SIZE]
        else:
            self.flush_at_ms = None

    def _make_room(self) -> None:
        """Drop the oldest records if the ring is full."""
        filled = [segment for segment in self._segments if segment.end > segment.first]
        if len(filled) < MAX_SEGMENTS:
            return
        oldest = filled[0]
        if filled[1].run == oldest.run:
            self._drop(oldest)
            return
        # No later record of its run will show the gap, so a marker has to.
        oldest.first = oldest.sent = oldest.end
        self._flash.replace(oldest.name(), oldest.header())
        if len(self._segments) - len(filled) >= MAX_MARKERS:
            self._drop(self._segments[0])

    def _drop(self, segment: _Segment) -> None:
        self._segments.remove(segment)
        self._flash.remove(segment.name())
