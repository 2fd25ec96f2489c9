"""The signal role: run the central's plan, or the stored one, on the lamps of one junction.

The lamps come first in every step. Any error in the firmware, or lamps that read back wrong, sets
them flashing until the board is reset; the line is still answered, so that the central hears why.
"""

import json
from binascii import unhexlify

from fingerpost_firmware.runtime import role
from fingerpost_firmware.runtime.board import Board
from fingerpost_firmware.runtime.config import KEY_FILE, Config, load
from fingerpost_firmware.runtime.station import Station
from fingerpost_firmware.signal.event_log import EventLog
from fingerpost_firmware.signal.interlock import Interlock
from fingerpost_firmware.signal.lanes import Lanes
from fingerpost_firmware.signal.priority_calls import PriorityCalls
from fingerpost_firmware.signal.staging import Staging
from fingerpost_protocol import ProtocolError, events, junction, plans
from fingerpost_protocol.messages import Message

_TICK_MS = 1000
_COUNT_PERIOD_MS = 60_000
_ALL_RED_MS = 3000


class Signal(role.Role):
    station: Station

    def __init__(self, board: Board, config: Config) -> None:
        self.station = station = Station(board, config, "signal")
        self.junction = layout = _load(board)
        self.lanes = Lanes(layout, board.detectors)
        fleet_key = unhexlify(load(board.flash, KEY_FILE).get("fleet", ""))
        self._calls = PriorityCalls(board, station, layout, config.id, fleet_key)
        self._board = board
        self._lamps = board.lamps(len(layout.kinds))
        self._shown = (-1, 0, 0)
        self._stored = plans.read(layout.plan)
        self._plan: plans.Plan | None = None
        self._until_ms = 0
        self._refused = (0, 0)
        self._tick_ms = self._counted_ms = 0
        self._count_at_ms = _COUNT_PERIOD_MS
        self.dozing = False  # nothing is due for a while, unless a detector changes
        self._ending = self._ended = False  # for a restart
        self._red_ms = station.clock.now_ms
        self._events: EventLog | None = None
        self._rules_id = layout.rules_id()
        self.interlock = Interlock(layout)
        self.staging = Staging(layout, self.interlock, self.lanes, station.clock.now_ms)
        # Last, so that the time taken to start does not come out of the first yellow.
        self.interlock.start(station.clock.advance(board.ticks_ms()))

    def step(self) -> int:
        board, station = self._board, self.station
        now_ms = station.clock.advance(board.ticks_ms())
        wait_ms = self._show(now_ms)
        if now_ms >= self._tick_ms:
            self._tick(now_ms)
            if not self.interlock.settled():
                now_ms = station.clock.advance(board.ticks_ms())  # a yellow is timed as it shows
                wait_ms = self._show(now_ms)
        elif self.dozing:
            self._check_lamps()
            if self.lanes.stirred():
                self._wake(now_ms)
        data = board.ir.read()
        if data:
            self._calls.receive(data, now_ms)
            self._wake(now_ms)
        # Flash stops the processor, so it is written only while no lamp is due to change.
        station.calm = wait_ms > _TICK_MS or self.interlock.flashing
        data = board.line.read()
        request = station.receive(data) if data else None
        if request is not None:
            self._obey(request)
        flush_at_ms = station.log.flush_at_ms
        due = flush_at_ms is not None and now_ms >= flush_at_ms
        if due and station.calm and not board.line.busy():
            station.flush_log()
        if flush_at_ms is not None:
            wait_ms = min(wait_ms, max(flush_at_ms - now_ms, _TICK_MS))
        return min(wait_ms, max(self._tick_ms - now_ms, 0))

    def mode(self) -> int:
        if self.interlock.flashing:
            return plans.FLASHING
        return plans.CENTRAL if self._plan else plans.STORED

    def condition(self) -> int:
        if not self.station.has_key():
            return role.NO_KEY
        if self.interlock.flashing:
            return role.FAULT
        return role.WORKING if self._plan else role.NO_CENTRAL

    def fault(self, error: BaseException) -> None:
        self.interlock.flash()
        self._lamps.show(self.interlock.lamps(self.station.clock.now_ms))
        self.station.fault(error)

    def wind_down(self) -> bool:
        """Serve any priority, end every green as a change of stage would, and hold all-red."""
        now_ms, interlock = self.station.clock.now_ms, self.interlock
        if not self._ending and interlock.settled() and not self._calls.favoured(now_ms)[0]:
            self._ending = True
            interlock.want(0, now_ms)
            self._wake(now_ms)
        if not self._ending or interlock.green or interlock.clearing:
            self._red_ms = now_ms
        self._ended = now_ms - self._red_ms >= _ALL_RED_MS
        return self._ended or interlock.flashing

    def stop(self) -> None:
        if not self._ended:
            self.interlock.flash()
        self._lamps.show(self.interlock.lamps(0))
        self.station.flush_log()

    def _show(self, now_ms: int) -> int:
        wait_ms = self.interlock.step(now_ms)
        lamps = self.interlock.lamps(now_ms)
        if lamps != self._shown:
            if self.junction.clash(lamps[2]):
                raise ValueError("conflicting greens")
            self._lamps.show(lamps)
            self._shown = lamps
        if self._events:
            self._events.watch(now_ms, self._board.ticks_ms(), self.staging.last_end)
        return wait_ms

    def _wake(self, now_ms: int) -> None:
        self.dozing, self._tick_ms = False, now_ms + _TICK_MS - now_ms % _TICK_MS

    def _check_lamps(self) -> None:
        if not (self.interlock.flashing or self._lamps.agree()):
            raise ValueError("a lamp pin does not read what was written")

    def _tick(self, now_ms: int) -> None:
        self._wake(now_ms)
        counting = now_ms >= self._count_at_ms
        if counting:
            self.lanes.audit(now_ms)
        self.lanes.update(self.interlock.green, self._board.ticks_ms(), now_ms)
        if counting:
            for record in self.lanes.count_records(now_ms, now_ms - self._counted_ms):
                self.station.log.add(record, now_ms)
            self._counted_ms = now_ms
            self._count_at_ms = self.station.clock.period_end_ms(now_ms, _COUNT_PERIOD_MS)
        if self.interlock.flashing:
            return
        self._check_lamps()
        if self._ending:
            return
        if now_ms >= self._until_ms:
            self._plan = None
        plan = self._plan or self._stored
        start_ms = (plan.cycle_s and self.station.clock.uptime_at(plan.start_s)) or 0
        favoured, urgent = self._calls.favoured(now_ms)
        due_ms = self.staging.step(plan, start_ms, now_ms, favoured, urgent)
        if self.lanes.asleep and due_ms > self._tick_ms:
            due_ms = min(due_ms, self._count_at_ms + _TICK_MS - 1)
            due_ms = min(due_ms, self._until_ms) if self._plan else due_ms
            self.dozing, self._tick_ms = True, max(due_ms - due_ms % _TICK_MS, self._tick_ms)

    def _obey(self, request: Message) -> None:
        now_ms = self.station.clock.now_ms
        if events.WANT_EVENTS in request:
            self.station.reply(request, self._logged(request[events.WANT_EVENTS], now_ms), {})
            return
        if plans.PLAN in request:
            self._take(request[plans.PLAN])
            self._wake(now_ms)
        refused, reason = self._refused
        status = plans.Status(
            plan=self._plan.id if self._plan else 0,
            refused=refused,
            reason=reason,
            mode=self.mode(),
            stage=max(self.staging.stage, 0),
            failed=self.lanes.failed(),
            priorities=self._calls.granted,
        )
        greens = plans.Greens(now_ms // 1000, self.interlock.green_s(now_ms), self.interlock.begun)
        reply: Message = {plans.SIGNAL: status, plans.GREENS: greens}
        reply[plans.ENDS] = plans.Ends(self._rules_id, self.staging.last_end, self.staging.ends)
        self.station.reply(request, reply, self._calls.health)

    def _logged(self, wanted: events.Wanted, now_ms: int) -> Message:
        if not self._events:
            try:
                self._events = EventLog(self.junction, self.interlock, self._board.detectors)
            except MemoryError as error:  # which is no reason for the lamps to flash
                self.station.fault(error)
                return {}
        return {events.EVENTS: self._events.since(wanted, now_ms)}

    def _take(self, fields: object) -> None:
        """A plan that is refused leaves the one in force as it is."""
        clock, reason = self.station.clock, plans.refusal(fields, self.junction)
        until_ms = None if reason else clock.uptime_at(plans.read(fields).until_s)
        if until_ms is None:
            named = fields[0] if type(fields) is list and fields else 0
            self._refused = (named if type(named) is int else 0, reason or plans.NO_CLOCK)
        else:
            self._plan, self._refused = plans.read(fields), (0, 0)
            self._until_ms = min(until_ms, clock.now_ms + 1000 * plans.LONGEST_LIFE_S)


def _load(board: Board) -> junction.Junction:
    """Without a sound junction no lamp is lit, since nothing says which they are."""
    layout = junction.Junction(json.loads(board.flash.load(junction.FILE).decode()))
    if plans.refusal(layout.plan, layout):
        raise ProtocolError("the stored plan is unsafe")
    return layout
