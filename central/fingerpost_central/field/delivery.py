"""Getting one board's table to it, whatever the board turns out to hold.

Nothing here is remembered that the board does not repeat in each reply, so either end can restart
at any point and the transfer carries on.
"""

import struct
from binascii import crc32
from typing import NamedTuple

from fingerpost_central.field.updates import pack_update
from fingerpost_protocol import messages, table
from fingerpost_protocol.messages import Message
from fingerpost_protocol.names import REASONS

_RETRY_REFUSED_S = 120.0


class _Part(NamedTuple):
    id: int
    data: bytes


class _Outgoing(NamedTuple):
    id: int
    packed: bytes
    part: _Part
    held_before: tuple[int, int]


_NONE = _Part(0, b"")


class Delivery:
    def __init__(self) -> None:
        self.refusal = ""
        self._slow = self._fast = self._base = _NONE
        self._held: tuple[int, int] | None = None  # the ids that the board reports
        self._transfer = (0, 0)
        self._outgoing: _Outgoing | None = None
        self._retry_at = 0.0
        self.advanced = False  # whether the last reply told of progress with an update

    def offer(self, slow: bytes, fast: bytes) -> None:
        if slow is not self._slow.data:
            self._slow = _Part(table.part_id(slow), slow)
        self._fast = _Part(table.part_id(fast), fast)

    def current(self) -> bool:
        return self._held == (self._slow.id, self._fast.id) and bool(self._slow.id)

    def made(self) -> float | None:
        """When the fast part that the board holds was made, if that is known."""
        for part in (self._fast, self._base):
            if self._held and part.id and part.id == self._held[1]:
                return float(struct.unpack_from(table.HEADER, part.data)[7])
        return None

    def pending(self, now: float) -> bool:
        known = self._held is not None and bool(self._slow.id)
        return known and not self.current() and now >= self._retry_at

    def applying(self) -> bool:
        """Whether the board has the whole update and is still working on it."""
        outgoing = self._outgoing
        return outgoing is not None and self._transfer == (outgoing.id, len(outgoing.packed))

    def chunk(self, size: int) -> tuple[int, int, int, bytes]:
        """The next chunk. An update that has begun is finished first, or none might ever be."""
        outgoing = self._outgoing
        if not outgoing or (self._transfer[0] != outgoing.id and outgoing.part != self._wanted()):
            outgoing = self._outgoing = self._pack()
        offset = self._transfer[1] if self._transfer[0] == outgoing.id else 0
        return outgoing.id, len(outgoing.packed), offset, outgoing.packed[offset : offset + size]

    def hear(self, reply: Message, now: float) -> None:
        if messages.TABLES not in reply:
            return
        self._held = held = (reply[messages.TABLES][0], reply[messages.TABLES][1])
        transfer = reply.get(messages.TRANSFER, (0, 0))
        self.advanced = transfer[1] > 0 and (transfer[0], transfer[1]) != self._transfer
        self._transfer = (transfer[0], transfer[1])
        outgoing = self._outgoing
        if not outgoing:
            return
        refused_id, reason = reply.get(messages.REFUSED, (None, 0))[:2]
        if outgoing.part.id in held:
            self._base, self._outgoing, self.refusal = outgoing.part, None, ""
        elif refused_id == outgoing.id:
            self.refusal = REASONS.get(reason, f"reason {reason}")
            self._base, self._outgoing, self._retry_at = _NONE, None, now + _RETRY_REFUSED_S
        elif held != outgoing.held_before and not self.applying():
            self._outgoing = None  # it has restarted, and lost the base

    def _wanted(self) -> _Part:
        return self._fast if self._held and self._held[0] == self._slow.id else self._slow

    def _pack(self) -> _Outgoing:
        part, held = self._wanted(), self._held or (0, 0)
        base = _NONE
        if part is self._fast:
            base = self._base if held[1] and self._base.id == held[1] else self._slow
        packed = pack_update(part.data, base.data)
        return _Outgoing(crc32(packed), packed, part, held)
