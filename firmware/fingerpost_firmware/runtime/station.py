"""What every board on a central line does: sessions, the clock, the log and health."""

import struct
from hashlib import sha256

from fingerpost_firmware import VERSION
from fingerpost_firmware.runtime.board import Board
from fingerpost_firmware.runtime.clock import Clock
from fingerpost_firmware.runtime.config import Config
from fingerpost_firmware.runtime.log import Log
from fingerpost_protocol import ProtocolError, cbor, frames, messages, records, session, short
from fingerpost_protocol.messages import Message

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BOOTS_FILE = "boots"
_BOOTS = "<BI"  # format, count
_CENTRAL_SILENT_MS = 90_000


class Station:
    def __init__(self, board: Board, config: Config, role: str) -> None:
        self.clock = Clock(board.ticks_ms())
        self.abilities = messages.LATE_ACKS | messages.SHORT_FORM | messages.HOLDS
        self.updater: Any = None
        self.calm = True  # whether the role can stand the pause of a flash write
        self._short = False  # whether the last request had that form
        self._board = board
        self._role = role
        self._faults = 0
        self._last_fault = ""
        self._rejected = 0
        self._heard_ms: int | None = None
        self._boots = self._count_boot()
        self._seed = config.salt.encode() + struct.pack("<HI", config.id, self._boots)
        self._run = self.unique(records.RUN_BYTES)
        self.log = Log(board.flash, self._run)
        try:
            self.log.recover()
        except OSError as error:
            self.fault(error)
        self._decoder = frames.Decoder()
        self._address = struct.pack("<H", config.id)
        self._session = session.BoardEnd(config.id, config.key) if config.key else None

    def has_key(self) -> bool:
        return self._session is not None

    def hears_central(self) -> bool:
        heard_ms = self._heard_ms
        return heard_ms is not None and self.clock.now_ms - heard_ms < _CENTRAL_SILENT_MS

    def fault(self, error: BaseException) -> None:
        """Note something that went wrong, for the central's next health check."""
        self._faults += 1
        self._last_fault = repr(error)[:60]

    def receive(self, data: bytes) -> Message | None:
        """Take bytes from the line. Returns a request, which the role must pass to `reply`."""
        request = None
        for body in self._decoder.feed(data):
            if body[1:3] != self._address or not self._session:
                continue
            try:
                if body[0] == frames.REQUEST:
                    request = self._read(self._session.open(body))
                    self._obey(request)
                elif body[0] == frames.HELLO and not self._board.line.busy():
                    nonce = self.unique(session.NONCE_BYTES)
                    self._board.line.write(self._session.welcome(body, nonce))
            except ProtocolError:
                self._rejected += 1
        return request

    def reply(self, request: Message, reply: Message, health: dict[str, int]) -> None:
        """Send the role's `reply` with the common fields, and its `health` if that was asked."""
        if messages.CLOCK in request:
            reply[messages.RUN] = messages.Run(self._run, self._heard_ms)
            reply[messages.ABILITIES] = self.abilities | messages.UPGRADES * bool(self._board.code)
        if messages.UPGRADE in request and self._board.code:
            self._upgrade(request[messages.UPGRADE], reply)
        if messages.ASK_HEALTH in request:
            reply[messages.HEALTH] = self._health(health)
        wanted = min(request.get(messages.WANT, 0), messages.MAX_RECORDS)
        batch = self.log.peek(wanted) if wanted else None
        if batch:
            reply[messages.RECORDS] = batch
            if messages.HOLD in request and not batch.more:
                self.log.hold()
        if self._session:
            payload = short.pack_reply(reply) if self._short else None
            self._board.line.write(self._session.seal(payload or cbor.dumps(reply)))

    def flush_log(self) -> None:
        try:
            self.log.flush(self.clock.now_ms)
        except OSError as error:
            self.fault(error)

    def _read(self, payload: bytes) -> Message:
        self._short = short.is_short(payload)
        return short.read_request(payload) if self._short else messages.checked(cbor.loads(payload))

    def _obey(self, request: Message) -> None:
        self._heard_ms = self.clock.now_ms
        if messages.CLOCK in request:
            self.clock.set(request[messages.CLOCK])
            self.clock.in_step = messages.IN_STEP in request
        if messages.ACK in request:
            try:
                self.log.acknowledge(request[messages.ACK].run, request[messages.ACK].end)
            except OSError as error:
                self.fault(error)

    def _upgrade(self, command: object, reply: Message) -> None:
        try:
            if not self.updater:
                from fingerpost_firmware.runtime.updater import Updater

                self.updater = Updater(self._board, self.clock, self._run)
            reply[messages.UPGRADING] = self.updater.obey(command, self.calm)
        except Exception as error:  # such as a lack of memory, which must not set a signal flashing
            self.fault(error)

    def _health(self, of_role: dict[str, int]) -> dict[int, object]:
        values: dict[str, object] = {
            "role": self._role,
            "firmware": VERSION,
            "boots": self._boots,
            "reset_cause": self._board.reset_cause,
            "heap_free": self._board.heap_free(),
            "line_errors": self._decoder.errors,
            "rejected": self._rejected,
            "backlog": self.log.backlog(),
            "faults": self._faults,
            "last_fault": self._last_fault,
        }
        values.update(of_role)
        return {messages.HEALTH_FIELDS.index(name): value for name, value in values.items()}

    def unique(self, size: int) -> bytes:
        """Bytes that never repeat. The salt and boot count cover for a weak random source."""
        self._seed = sha256(self._seed + self._board.random(16)).digest()
        return sha256(b"out" + self._seed).digest()[:size]

    def _count_boot(self) -> int:
        flash, boots = self._board.flash, 1
        try:
            if _BOOTS_FILE in flash.names() and flash.size(_BOOTS_FILE) == 5:
                boots += struct.unpack(_BOOTS, flash.load(_BOOTS_FILE))[1] % 0xFFFFFFFF
            flash.replace(_BOOTS_FILE, struct.pack(_BOOTS, 1, boots))
        except OSError as error:
            self.fault(error)
        return boots
