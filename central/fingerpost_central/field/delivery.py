"""Getting one board's table to it, whatever the board turns out to hold.

Nothing here is remembered that the board does not repeat in each reply, so either end can restart
at any point and the transfer carries on.
"""

from binascii import crc32
from typing import NamedTuple

from fingerpost_central.field.updates import pack_update
from fingerpost_protocol import messages, table
from fingerpost_protocol.messages import Message, Parts, Progress
from fingerpost_protocol.names import REASONS

_RETRY_REFUSED_S = 120.0


class _Part(NamedTuple):
    id: int
    data: bytes


class _Outgoing(NamedTuple):
    id: int
    packed: bytes
    part: _Part
    held_before: Parts


_NONE = _Part(0, b"")
_NO_TRANSFER = Progress(0, 0)


class Delivery:
    def __init__(self) -> None:
        self.refusal = ""
        self._slow = self._fast = self._base = _NONE
        self._held: Parts | None = None  # as the board reports
        self._transfer = _NO_TRANSFER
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
            if self._held and part.id and part.id == self._held.fast:
                return float(table.read_header(part.data).made_s)
        return None

    def pending(self, now: float) -> bool:
        known = self._held is not None and bool(self._slow.id)
        return known and not self.current() and now >= self._retry_at

    def applying(self) -> bool:
        """Whether the board has the whole update and is still working on it."""
        outgoing = self._outgoing
        return outgoing is not None and self._transfer == (outgoing.id, len(outgoing.packed))

    def chunk(self, size: int) -> messages.Chunk:
        """The next chunk. An update that has begun is finished first, or none might ever be."""
        outgoing = self._outgoing
        if not outgoing or (
            self._transfer.update != outgoing.id and outgoing.part != self._wanted()
        ):
            outgoing = self._outgoing = self._pack()
        offset = self._transfer.held if self._transfer.update == outgoing.id else 0
        data = outgoing.packed[offset : offset + size]
        return messages.Chunk(outgoing.id, len(outgoing.packed), offset, data)

    def read(self, reply: Message, now: float) -> None:
        if messages.TABLES not in reply:
            return
        self._held = held = reply[messages.TABLES]
        transfer = reply.get(messages.TRANSFER, _NO_TRANSFER)
        self.advanced = transfer.held > 0 and transfer != self._transfer
        self._transfer = transfer
        outgoing = self._outgoing
        if not outgoing:
            return
        refused = reply.get(messages.REFUSED)
        if outgoing.part.id in held:
            self._base, self._outgoing, self.refusal = outgoing.part, None, ""
        elif refused and refused.update == outgoing.id:
            self.refusal = REASONS.get(refused.reason, f"reason {refused.reason}")
            self._base, self._outgoing, self._retry_at = _NONE, None, now + _RETRY_REFUSED_S
        elif held != outgoing.held_before and not self.applying():
            self._outgoing = None  # it has restarted, and lost the base

    def _wanted(self) -> _Part:
        return self._fast if self._held and self._held.slow == self._slow.id else self._slow

    def _pack(self) -> _Outgoing:
        part, held = self._wanted(), self._held or Parts(0, 0)
        base = _NONE
        if part is self._fast:
            base = self._base if held.fast and self._base.id == held.fast else self._slow
        packed = pack_update(part.data, base.data)
        return _Outgoing(crc32(packed), packed, part, held)
