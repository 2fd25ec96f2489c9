"""A beacon's table: receiving updates, keeping the slow part in flash, and expiry.

An update is unpacked beside the table in use and replaces it in one assignment. In flash the slow
part is written under another name and renamed, so a power cut leaves the old one or the new one.
When closures change, the fast part is stored so too, as a detour for after a restart.
"""

import gc
import struct

from fingerpost_firmware.runtime.flash import Flash
from fingerpost_firmware.runtime.station import Station
from fingerpost_protocol import ProtocolError, ir, messages, table, update
from fingerpost_protocol.messages import Message

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_FILE = "table"
_DETOUR = "detour"
_DRAFT = "table.new"
_WRITE_BYTES = 4096


class Tables:
    def __init__(self, flash: Flash, station: Station) -> None:
        self.table: table.Table | None = None
        self.job: Iterator[None] | None = None
        self._flash = flash
        self._station = station
        self._transfer: update.Transfer | None = None
        self._refused: messages.Refusal | None = None
        self._spare = bytearray()  # the fast part before this one; its buffer takes the next
        self._made_ms: int | None = None
        self._to_keep = 0  # how many more fast parts are stored as the detour
        self._kept = False  # whether the fast part is from flash, and so not the central's concern
        self._load()

    def keep_detour(self, wanted: bool) -> None:
        """The next fast part may have been on its way before the closure, so two are stored."""
        self._to_keep = 2 if wanted else 0
        try:
            if not wanted:
                self._flash.discard(_DETOUR)
        except OSError as error:
            self._station.fault(error)

    def age_s(self, now_ms: int) -> int:
        """Age of the live data, or NOT_KNOWN if there is none or it has expired."""
        fast = self.table.fast if self.table else None
        if not fast or self._made_ms is None:
            return ir.NOT_KNOWN
        age_s = max(now_ms - self._made_ms, 0) // 1000
        return age_s if age_s < fast.header.lifetime_s else ir.NOT_KNOWN

    def renew(self, renewal: messages.Renewal) -> bool:
        """Take the fast part to have been made anew, if it is the one named."""
        fast = self.table.fast if self.table else None
        if not fast or fast.id != renewal.fast:
            return False
        self._made_ms = self._station.clock.uptime_at(renewal.made_s)
        return self._made_ms is not None

    def receiving(self) -> bool:
        return self._transfer is not None

    def accept(self, chunk: messages.Chunk) -> None:
        """Take a chunk. The last one starts `job`."""
        if self.job:
            return
        self._refused = None
        transfer = self._transfer
        if not transfer or (transfer.id, transfer.size) != (chunk.update, chunk.size):
            self._transfer = transfer = None
            if chunk.offset:
                return
            try:
                self._transfer = transfer = update.Transfer(chunk.update, chunk.size)
            except MemoryError:
                self._refused = messages.Refusal(chunk.update, update.TOO_LARGE)
                return
        transfer.add(chunk.offset, chunk.data)
        if transfer.held == chunk.size:
            self.job = self._apply(transfer)

    def work(self) -> None:
        """Do one slice of the job."""
        if not self.job or not self._transfer:
            return
        try:
            next(self.job)
            return
        except StopIteration:
            pass
        except ProtocolError:
            self._refused = messages.Refusal(self._transfer.id, update.CORRUPT)
        except MemoryError:
            self._refused = messages.Refusal(self._transfer.id, update.TOO_LARGE)
        self.job = self._transfer = None
        if not self.table:
            self._load()

    def report(self, reply: Message) -> None:
        held = self.table
        fast = held.fast if held and not self._kept else None
        reply[messages.TABLES] = messages.Parts(held.slow.id if held else 0, fast.id if fast else 0)
        if self._transfer:
            reply[messages.TRANSFER] = messages.Progress(self._transfer.id, self._transfer.held)
        if self._refused:
            reply[messages.REFUSED] = self._refused

    def _apply(self, transfer: update.Transfer) -> "Iterator[None]":
        kind, base_id, new_id, size, stream = transfer.open()
        base = self._base(base_id)
        if kind > table.FAST:
            self._refused = messages.Refusal(transfer.id, update.UNSUPPORTED)
            return
        if base is None or (kind == table.FAST and not self.table):
            self._refused = messages.Refusal(transfer.id, update.NO_BASE)
            return
        out = self._buffer(kind, size)
        yield from update.unpack(stream, base, out)
        part = table.Part(out)
        if part.id != new_id or part.header.kind != kind:
            raise ProtocolError("update gives another table than it names")
        if self.table and kind == table.FAST:
            previous = self.table.fast
            self.table.activate(part)
            self._made_ms = self._station.clock.uptime_at(part.header.made_s)
            if previous and isinstance(previous.data, bytearray):
                self._spare = previous.data
            self._kept = False
            if self._to_keep:
                self._to_keep -= 1
                yield from self._store(part, _DETOUR)
        elif not self.table or self.table.slow.id != part.id:
            yield from self._store(part, _FILE)
            self.table = None  # frees its buffers first
            self.table = table.Table(part)

    def _base(self, base_id: int) -> bytes | bytearray | None:
        for part in (self.table.slow, self.table.fast) if self.table else ():
            if part and part.id == base_id:
                return part.data
        return None if base_id else b""

    def _buffer(self, kind: int, size: int) -> bytearray:
        if size > update.MAX_BYTES:
            raise MemoryError
        if kind == table.FAST and len(self._spare) == size:
            out, self._spare = self._spare, bytearray()
            return out
        self._spare = bytearray()
        try:
            return bytearray(size)
        except MemoryError:
            if kind == table.FAST:
                raise
        self.table = None  # two slow parts do not fit; the old one is still in flash
        gc.collect()
        return bytearray(size)

    def _store(self, part: table.Part, name: str) -> "Iterator[None]":
        data = memoryview(part.data)
        try:
            self._flash.discard(_DRAFT)
            for at in range(0, len(data), _WRITE_BYTES):
                yield
                self._flash.append(_DRAFT, data[at : at + _WRITE_BYTES])
            yield
            self._flash.append(_DRAFT, struct.pack("<I", part.id))
            yield
            self._flash.rename(_DRAFT, name)
        except OSError as error:
            self._station.fault(error)  # guidance goes on from RAM

    def _load(self) -> None:
        try:
            slow = self._stored(_FILE)
            if slow:
                self.table = table.Table(slow)
                detour = self._stored(_DETOUR)
                if detour and detour.header.slow_id == slow.id:
                    self.table.activate(detour)
                    self._kept, self._made_ms = True, None
        except (OSError, ProtocolError, MemoryError) as error:
            self._station.fault(error)

    def _stored(self, name: str) -> table.Part | None:
        if name not in self._flash.names():
            return None
        size = max(self._flash.size(name) - 4, 0)
        part = table.Part(self._flash.read(name, 0, size))
        if struct.pack("<I", part.id) != bytes(self._flash.read(name, size, 4)):
            raise ProtocolError("stored table is damaged")
        return part
