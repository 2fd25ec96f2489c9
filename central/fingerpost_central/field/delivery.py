"""Getting one board's table to it, whatever the board turns out to hold.

Nothing here is remembered that the board does not repeat in each reply, so either end can restart
at any point and the transfer carries on. A fast part that differs from the one held only in when
it was made is not sent: the board is told the new time at its next poll.
"""

from binascii import crc32
from typing import NamedTuple

from fingerpost_central.field.updates import pack_update, remade, same_routes
from fingerpost_central.model.orders import BeaconUpdate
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
        self.made_s: int | None = None  # of the fast part that the board holds, if that is known
        self._slow = self._fast = self._base = _NONE
        self._held: Parts | None = None  # as the board reports
        self._holds_both = False  # of the parts on offer
        self._renews = False  # whether the board takes renewals
        self._made_s, self._lag_s = 0, 0.0  # of the latest fast part
        self._transfer = _NO_TRANSFER
        self._outgoing: _Outgoing | None = None
        self._retry_at = 0.0
        self.advanced = False  # whether the last reply told of progress with an update

    def offer(self, update: BeaconUpdate) -> None:
        slow, fast = update.slow, update.fast
        if slow is not self._slow.data:
            self._slow = _Part(table.part_id(slow), slow)
            self._compare()
        header = table.read_header(fast)
        self._made_s = max(header.made_s, update.made_s)
        self._lag_s = min(update.lag_s, header.lifetime_s / 2)
        if not (self._renews and self._holds_both and same_routes(fast, self._fast.data)):
            fast = fast if header.made_s == self._made_s else remade(fast, self._made_s)
            self._fast = _Part(table.part_id(fast), fast)
            self._compare()
            if self._holds_both:
                self.made_s = self._made_s

    def current(self) -> bool:
        """Whether the board has the latest routes, and any renewal can wait for a poll."""
        if not self._holds_both:
            return False
        return not self._renews or self._made_s - (self.made_s or 0) < self._lag_s

    def pending(self, now: float) -> bool:
        """Whether there is an update to send."""
        if self._holds_both:
            return False
        return self._held is not None and bool(self._slow.id) and now >= self._retry_at

    def renewal(self) -> messages.Renewal | None:
        if self.made_s != self._made_s and self._renews and self._holds_both:
            return messages.Renewal(self._fast.id, self._made_s)
        return None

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
        if messages.RUN in reply:
            self._renews = bool(reply.get(messages.ABILITIES, 0) & messages.RENEWALS)
        before, held = self._held, reply[messages.TABLES]
        if held == before and self._holds_both and not self._outgoing:  # the usual case
            self.made_s = reply.get(messages.RENEWED, self.made_s)
            return
        self._held = held
        self._compare()
        transfer = reply.get(messages.TRANSFER, _NO_TRANSFER)
        self.advanced = transfer.held > 0 and transfer != self._transfer
        self._transfer = transfer
        if self._outgoing:
            self._follow_up(self._outgoing, held, reply, now)
        if held != before:
            parts = [part for part in (self._fast, self._base) if part.id == held.fast != 0]
            self.made_s = table.read_header(parts[0].data).made_s if parts else None
        self.made_s = reply.get(messages.RENEWED, self.made_s)

    def _compare(self) -> None:
        self._holds_both = self._held == (self._slow.id, self._fast.id) and bool(self._slow.id)

    def _follow_up(self, outgoing: _Outgoing, held: Parts, reply: Message, now: float) -> None:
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
