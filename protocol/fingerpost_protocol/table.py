"""Route tables, read in place.

A table lists entries: the links near a beacon, then zones that stand for everything farther. A
tree gives each entry its parent, so a route is read backwards from its destination. A choice
gives each entry a tree and a time.

The slow part (entries, stored trees, choices for when no live data is at hand) is a whole table
and lives in flash. The fast part (live trees and choices) replaces its choices until it expires.
Both are a header and then columns of one byte an entry, which compress well and need no parsing.
"""

import struct
from binascii import crc32
from collections import namedtuple

from fingerpost_protocol import ProtocolError, ir

FORMAT = 1
SLOW, FAST = 0, 1

Header = namedtuple(
    "Header", "format kind trees choices entries root slow_id made_s lifetime_s spin unit_s"
)
HEADER = "<BBBBHHIIHHB"
HEADER_BYTES = 21

MAX_ENTRIES = 8000
MAX_TREES = 32
MAX_CHOICES = 10
MAX_DEPTH = 512

NO_PARENT = 0x1FFF
GAP = 7  # in place of a manoeuvre: the way from the parent leaves the table
ZONE_KEY = 0x200000
NO_TIME = 255
NO_TREE = 255
DRAWS = 32749  # a prime whose square is still a small integer on a 32-bit board


def part_id(data: bytes | bytearray) -> int:
    """Parts are named by their content. 0 means none."""
    return crc32(data) or 1


def read_header(data: bytes | bytearray) -> Header:
    return Header(*struct.unpack_from(HEADER, data))


def time_units(code: int) -> int:
    """A time byte is a float with a 3-bit exponent and a 5-bit mantissa."""
    return code if code < 32 else (32 | code & 31) << ((code >> 5) - 1)


class Part:
    def __init__(self, data: bytes | bytearray) -> None:
        if len(data) < HEADER_BYTES or data[0] != FORMAT:
            raise ProtocolError("unknown table format")
        self.header = header = read_header(data)
        self.id = part_id(data)
        self.trees: int = header.trees
        self.choices: int = header.choices
        self.entries: int = header.entries
        self.data = data
        self.trees_at = HEADER_BYTES + (3 * self.choices - 1) * self.entries
        self.keys_at = self.trees_at + 2 * self.trees * self.entries
        size = self.keys_at + (3 * self.entries if header.kind == SLOW else 0)
        if not (
            len(data) == size
            and header.kind <= FAST
            and header.root < self.entries <= MAX_ENTRIES
            and self.trees <= MAX_TREES
            and 0 < self.choices <= MAX_CHOICES
        ):
            raise ProtocolError("table header does not match its contents")

    def choose(self, entry: int, vehicle: int) -> tuple[int, int]:
        """The tree and time byte for one vehicle. The same vehicle always draws the same."""
        data, entries, choice = self.data, self.entries, 0
        if self.choices > 1:
            draw = vehicle % DRAWS * (self.header.spin % DRAWS) % DRAWS * 255 // DRAWS
            bounds = HEADER_BYTES + 2 * self.choices * entries + entry
            while choice < self.choices - 1 and draw >= data[bounds + choice * entries]:
                choice += 1
        at = HEADER_BYTES + 2 * choice * entries + entry
        return data[at], data[at + entries]


class Table:
    def __init__(self, slow: Part) -> None:
        if slow.header.kind != SLOW:
            raise ProtocolError("not a slow part")
        self.slow = slow
        self.fast: Part | None = None
        self._steps = bytearray(3 * MAX_DEPTH)

    def activate(self, fast: Part) -> None:
        header = fast.header
        if (header.kind, header.slow_id, fast.entries) != (FAST, self.slow.id, self.slow.entries):
            raise ProtocolError("fast part belongs to another table")
        self.fast = fast

    def route(self, uplink: ir.Uplink, live: bool) -> tuple[int, bytes, int, int]:
        """Status, steps, seconds and tree. The slow part's choices serve unless `live`."""
        entry = self._entry(uplink.link, uplink.zone)
        if entry < 0:
            return ir.UNKNOWN, b"", ir.NOT_KNOWN, NO_TREE
        part = self.fast if live and self.fast else self.slow
        tree, code = part.choose(entry, uplink.vehicle)
        holder, index = self.slow, tree
        if tree >= self.slow.trees:
            holder, index = part, tree - self.slow.trees
        if code == NO_TIME or index >= holder.trees or (holder is self.slow and index != tree):
            return ir.UNREACHABLE, b"", ir.NOT_KNOWN, NO_TREE
        status, steps = self._trace(holder, index, entry)
        if not steps:
            return status, b"", ir.NOT_KNOWN, NO_TREE
        return status, steps, min(time_units(code) * part.header.unit_s, ir.NOT_KNOWN - 1), tree

    def _entry(self, link: int, zone: int) -> int:
        entry, key = self._last_up_to(link)
        if key == link <= ir.MAX_LINK:
            return entry
        entry, key = self._last_up_to(ZONE_KEY | zone)
        return entry if zone and key >= ZONE_KEY else -1

    def _last_up_to(self, wanted: int) -> tuple[int, int]:
        data, entries, keys = self.slow.data, self.slow.entries, self.slow.keys_at
        low, high, found = 0, entries, -1
        while low < high:
            middle = (low + high) >> 1
            at = keys + middle
            key = data[at] | data[at + entries] << 8 | data[at + 2 * entries] << 16
            if key <= wanted:
                low, found = middle + 1, key
            else:
                high = middle
        return low - 1, found

    def _trace(self, holder: Part, index: int, entry: int) -> tuple[int, bytes]:
        """Walk to the root. The walk is bounded, so a table needs no check of its every entry."""
        entries, root, keys, tree = (
            holder.entries,
            self.slow.header.root,
            self.slow.data,
            holder.data,
        )
        key0 = self.slow.keys_at
        key1, key2 = key0 + entries, key0 + 2 * entries
        low = holder.trees_at + 2 * index * entries
        high = low + entries
        steps, status = self._steps, ir.ROUTE
        end = len(steps)
        for at in range(end - 3, -1, -3):
            upper = tree[high + entry]
            steps[at] = keys[key0 + entry]
            steps[at + 1] = keys[key1 + entry]
            if entry == root:
                steps[at + 2] = keys[key2 + entry]
                if status == ir.PARTIAL and end - at == 3:
                    return ir.UNKNOWN, b""  # here is as near as this table knows
                if end - at > 3 * ir.MAX_STEPS:
                    status, end = ir.PARTIAL, at + 3 * ir.MAX_STEPS
                return status, bytes(memoryview(steps)[at:end])
            if upper >= GAP << 5:
                status, end = ir.PARTIAL, at
            steps[at + 2] = keys[key2 + entry] | upper & 0xE0
            entry = tree[low + entry] | (upper & 0x1F) << 8
            if entry >= entries:
                break
        return ir.UNREACHABLE, b""
