"""The beacon role: answer vehicles from the table, count them, and log both.

Vehicles come first. A step answers IR and then does at most one other piece of work, each short
enough that an uplink that arrives meanwhile still meets its deadline.
"""

from fingerpost_firmware.beacon.advisories import Advisories, with_closure
from fingerpost_firmware.beacon.closures import HeldClosures, first_closed
from fingerpost_firmware.beacon.passes import Passes
from fingerpost_firmware.beacon.tables import Tables
from fingerpost_firmware.runtime import role
from fingerpost_firmware.runtime.board import Board
from fingerpost_firmware.runtime.config import Config
from fingerpost_firmware.runtime.station import Station
from fingerpost_protocol import closures, frames, ir, messages, records, table
from fingerpost_protocol.messages import Message

_COUNT_PERIOD_MS = 60_000
_LEAST_COUNT_MS = 5000  # of a period that a restart cuts short
_LONGEST_COUNT_PERIOD_S = 900
_HOLD_REPLY_MS = 200  # a reply waits this long for an update, so that it can confirm it
_LINE_BUSY_MS = 20


class Beacon(role.Role):
    station: Station

    def __init__(self, board: Board, config: Config) -> None:
        self.station = Station(board, config, "beacon")
        self.station.abilities |= messages.RENEWALS | closures.ABILITY
        self.tables = Tables(board.flash, self.station)
        self._board = board
        self._config = config
        self._advisories = Advisories(self.station.clock)
        self._closures = HeldClosures(board.flash, self.station)
        self._passes = Passes(config.id, board.detectors, self.station.log)
        self._decoder = frames.Decoder(ir.MAX_UPLINK)
        self._answered = 0
        self._ir_errors = 0
        self._request: Message | None = None
        self._reply_by_ms = 0
        self._counted_ms = 0
        self._count_period_ms = self._count_at_ms = _COUNT_PERIOD_MS

    def step(self) -> int:
        board = self._board
        now_ms = self.station.clock.advance(board.ticks_ms())
        data = board.ir.read()
        if data:
            self._receive_ir(data, now_ms)
        if now_ms >= self._count_at_ms:
            self._count(now_ms)
            if not board.line.busy():
                self._closures.tend(now_ms)
        wait_ms = self._count_at_ms - now_ms

        flush_at_ms = self.station.log.flush_at_ms
        if flush_at_ms is not None:
            # Flash stops the UART, and with it the release of an RS-485 driver.
            if now_ms >= flush_at_ms and not board.line.busy():
                self.station.flush_log()
                return 0
            wait_ms = min(wait_ms, max(flush_at_ms - now_ms, _LINE_BUSY_MS))
        return 0 if self._serve_line(now_ms) else _LINE_BUSY_MS if self.tables.job else wait_ms

    def condition(self) -> int:
        if not self.station.has_key():
            return role.NO_KEY
        if not self.tables.table:
            return role.NO_TABLE
        return role.WORKING if self.station.hears_central() else role.NO_CENTRAL

    def fault(self, error: BaseException) -> None:
        self._request = None
        self.station.fault(error)

    def wind_down(self) -> bool:
        now_ms = self.station.clock.now_ms
        if now_ms - self._counted_ms >= _LEAST_COUNT_MS:
            self._count(now_ms)
        return not self._board.ir.busy()

    def stop(self) -> None:
        self.station.flush_log()

    def _receive_ir(self, data: bytes, now_ms: int) -> None:
        errors = self._decoder.errors
        for body in self._decoder.feed(data):
            is_uplink = body[0] == frames.UPLINK and len(body) > ir.UPLINK_FIELD_BYTES
            # One answer at a time bounds the work that IR can cause. Whoever is skipped retries.
            if is_uplink and self._config.id and not self._board.ir.busy():
                self._answer(body, now_ms)
        if not self._board.ir.busy():  # the echo of a long answer is no error
            self._ir_errors += self._decoder.errors - errors

    def _answer(self, body: bytes, now_ms: int) -> None:
        uplink = ir.decode_uplink(body)
        config, held = self._config, self.tables.table
        age_s = self.tables.age_s(now_ms)
        status, steps, seconds, tree = ir.NO_TABLE, b"", ir.NOT_KNOWN, table.NO_TREE
        if held:
            status, steps, seconds, tree = held.route(uplink, age_s != ir.NOT_KNOWN)
        advisories = self._advisories.current()
        if held and steps and self._closures.held.id:
            closed, live = self._closures.closed(now_ms), age_s != ir.NOT_KNOWN
            shut = first_closed(steps, closed)
            if shut or (0 in closed and not live):
                # The part that did not answer may know a way round.
                status, steps, seconds, tree = held.route(uplink, not live)
                unsure = 0 in closed and (live or not held.fast)
                if not steps or unsure or first_closed(steps, closed):
                    status, steps, seconds, tree = ir.UNREACHABLE, b"", ir.NOT_KNOWN, table.NO_TREE
                    advisories = with_closure(advisories, shut)
        answer = ir.Downlink(
            uplink.vehicle, config.id, config.region, status, seconds, age_s, steps, advisories
        )
        self._board.ir.write(answer.encode_brief() if config.brief else answer.encode())
        self._answered += 1
        if self._passes.admit(uplink, now_ms):
            self.station.log.add(records.pack_uplink(now_ms, body, answer, tree), now_ms)

    def _count(self, now_ms: int) -> None:
        ticks = self._board.ticks_ms()
        readings = [detector.take(ticks) for detector in self._board.detectors]
        for first in range(0, len(readings), records.CHANNELS):
            group = readings[first : first + records.CHANNELS]
            record = records.pack_counts(now_ms, now_ms - self._counted_ms, first, group)
            self.station.log.add(record, now_ms)
        self._counted_ms = now_ms
        self._time_count()

    def _time_count(self) -> None:
        clock = self.station.clock
        self._count_at_ms = clock.period_end_ms(self._counted_ms, self._count_period_ms)

    def _serve_line(self, now_ms: int) -> bool:
        """Do one piece of the line's work. True if another is ready."""
        request = self._request
        if request is not None and (not self.tables.job or now_ms >= self._reply_by_ms):
            self._request = None
            self._reply(request)
            return False
        data = self._board.line.read()
        request = self.station.receive(data) if data else None
        if request is not None:
            self._obey(request)
            self._request, self._reply_by_ms = request, now_ms + _HOLD_REPLY_MS
            return True
        if self.tables.job and not self._board.line.busy():
            self.tables.work()
            return True
        return False

    def _obey(self, request: Message) -> None:
        if messages.CHUNK in request:
            self.tables.accept(request[messages.CHUNK])
        if messages.ADVISE in request:
            self._advisories.replace(request[messages.ADVISE])
        if messages.CLOCK in request:
            self._closures.clock_was_set()
        if closures.CLOSE in request and self._closures.replace(request[closures.CLOSE]):
            self.tables.keep_detour(bool(self._closures.held.id))
        if 0 < request.get(messages.COUNT_PERIOD, 0) <= _LONGEST_COUNT_PERIOD_S:
            self._count_period_ms = 1000 * request[messages.COUNT_PERIOD]
        if messages.CLOCK in request or messages.COUNT_PERIOD in request:
            self._time_count()

    def _reply(self, request: Message) -> None:
        reply: Message = {}
        self.tables.report(reply)
        if messages.RENEW in request and self.tables.renew(request[messages.RENEW]):
            reply[messages.RENEWED] = request[messages.RENEW].made_s
        if self._advisories.set_id:
            reply[messages.ADVISED] = self._advisories.set_id
        if closures.CLOSE in request or (self._closures.held.id and messages.CLOCK in request):
            reply[closures.CLOSED] = self._closures.held.id
        health = {
            "ir_errors": self._ir_errors,
            "region": self._config.region,
            "answered": self._answered,
            "unlogged": self._passes.unlogged,
        }
        self.station.reply(request, reply, health)
