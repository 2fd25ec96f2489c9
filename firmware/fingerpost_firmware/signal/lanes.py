"""What a signal's detectors say of each approach lane.

Lane n has detector n at its stop line and, after all of those, an advance detector about 40 m
before. A lane whose stop-line detector is missing or has failed is on recall: always waiting.
A lane sleeps from when its timers have run out until its detectors or its lights change.
"""

from fingerpost_firmware.runtime.detector import Detector
from fingerpost_firmware.signal.loops import Loop
from fingerpost_protocol import records
from fingerpost_protocol.junction import Junction, members

_TICK_MS = 1000
_GAP_MS = 2500  # between vehicles at the stop line, in a queue that is still discharging
_TRAVEL_MS = 4000  # from the advance detector to the stop line
_PASSAGE_MS = 2000  # from there until it is too near to stop, and will use the yellow
_START_MS = 4000  # for a queue to start moving
_FALTER_MS = 7000  # between vehicles of a long queue
_STALL_MS = 20_000  # and of one that its last green did not clear
_SLOW_START_MS = 2000  # more, if its first vehicle has still not left
_FREED_MS = 1500  # as `_GAP_MS`, but from when a slow vehicle has left the loop
_MOST_COUNTED = 8  # what fits between the two detectors
_FULL = 4  # more vehicles are reckoned to be behind one that stands on the advance detector
_FEW_TURNING, _NO_GAPS_MS = 3, 30_000
_PARKED_MS = 60_000
_RECALL_MS = 20_000  # the green of a lane on recall
_ELSEWHERE_MS = 12_000


class Lane:
    def __init__(self, stop: Loop, advance: Loop, shared: bool) -> None:
        """A `shared` advance detector also sees vehicles that then take another lane."""
        self.stop = stop
        self.advance = advance
        self.queue = 0  # vehicles between the detectors, or reckoned to be waiting
        self.waiting_ms: int | None = None  # since when someone has
        self.coming = False  # more green would be used
        self.flowing = False  # the queue that it had at the start of green has not run out
        self.green_ms: int | None = None  # since when it has had its present green
        self.split_failures = 0  # greens in a row that have ended with a long queue still flowing
        self.long_queue = False  # it reached the advance detector before its last green
        self.left_queue = False  # and that green did not clear it
        self._shared = shared
        self.greens = 0  # those of its groups that are
        self.asleep = False
        self._between = self._stirred_ms = 0

    def update(self, greens: int, ticks: int, now_ms: int, span_ms: int, crossed: int) -> int:
        """`greens` are those of its own groups. Returns the vehicles over its stop line."""
        stop, advance = self.stop, self.advance
        if stop.detector.stirred or advance.detector.stirred:
            self._stirred_ms = now_ms
        out = stop.read(ticks, now_ms, span_ms, crossed)
        come = advance.read(ticks, now_ms, span_ms, crossed)
        if out:
            advance.partner_counted(out, now_ms)
        if come and not self._shared:
            stop.partner_counted(come, now_ms)
        if come != out:
            self._between = min(max(self._between + come - out, 0), _MOST_COUNTED)
        present, full = stop.present(), advance.standing(now_ms)
        if greens & ~self.greens:
            self.green_ms = None
        self.greens = greens
        waiting = self._in_green(now_ms) if greens else self._in_red(now_ms, present, full)
        self.queue = max(self._between + present + _FULL * full, 1) if waiting else 0
        if not waiting:
            self.waiting_ms = None
        elif self.waiting_ms is None:
            self.waiting_ms = now_ms
        timer_ms = _ELSEWHERE_MS if self._shared and self._between and not present else _TRAVEL_MS
        self.asleep = now_ms - self._stirred_ms > timer_ms and not (self.coming or self.flowing)
        return out

    def crossed_within(self, span_ms: int, now_ms: int) -> bool:
        return now_ms - self.stop.counted_ms < span_ms

    def finds_gaps(self, now_ms: int) -> bool:
        """Whether a permissive turn is getting through, so that it needs no arrow."""
        moving = self.greens and self.crossed_within(_NO_GAPS_MS, now_ms)
        return bool(moving) and self.queue <= _FEW_TURNING

    def fed(self, now_ms: int) -> bool:
        return self.advance.present() or now_ms - self.advance.counted_ms < _GAP_MS

    def alive(self, now_ms: int) -> bool:
        """Whether its queue is more than a parked vehicle or a faulty detector."""
        counted_ms = max(self.stop.counted_ms, self.advance.counted_ms)
        return not self.stop.failed and now_ms - counted_ms < _PARKED_MS

    def _in_red(self, now_ms: int, present: bool, full: bool) -> bool:
        """Returns whether someone is waiting. A call is kept, in case the stop line misses them."""
        if self.green_ms is not None:
            self.left_queue = self.long_queue and (self.flowing or full)
            self.split_failures = self.split_failures + 1 if self.flowing and self.long_queue else 0
        self.green_ms, self.flowing, self.coming = None, False, False
        if self._shared and not present and now_ms - self.advance.counted_ms > _ELSEWHERE_MS:
            self._between = 0
        return present or self._between > 0 or self.stop.failed or (full and not self._shared)

    def _in_green(self, now_ms: int) -> bool:
        """Returns whether someone is held up although the lane is green."""
        stop, advance = self.stop, self.advance
        if self.green_ms is None:
            self.green_ms, self.flowing, self.waiting_ms = now_ms, self.queue > 0, None
            self.long_queue = self.flowing and advance.standing(now_ms)
        nearing = now_ms - advance.counted_ms < _PASSAGE_MS and not advance.failed
        if stop.failed:
            self.coming = self.flowing = now_ms - self.green_ms < _RECALL_MS or nearing
            self._between = 0
            return False
        standing, still_ms = stop.standing(now_ms), now_ms - max(stop.counted_ms, self.green_ms)
        starting = self.flowing and now_ms - self.green_ms < _START_MS + _SLOW_START_MS * standing
        passing = self.crossed_within(_GAP_MS, now_ms) or now_ms - stop.freed_ms < _FREED_MS
        # A long queue may falter, as behind a turning vehicle, without losing its green.
        queued = self.long_queue and (self._between > 0 or advance.present())
        faltering = queued and still_ms < (_STALL_MS if self.left_queue else _FALTER_MS)
        if not (starting or passing or nearing or standing or faltering):
            self._between = 0
        more = nearing or (passing and (self._between > 0 or advance.failed))
        self.coming = starting or (more and not standing)
        self.flowing = faltering or (self.flowing and self.coming)
        return standing and not starting


class Button(Lane):
    """A press is kept until the walk is shown. Walkers extend no green."""

    def _in_red(self, now_ms: int, present: bool, full: bool) -> bool:
        pressed = present or self.crossed_within(_GAP_MS, now_ms)
        return pressed or self.waiting_ms is not None or self.stop.failed

    def _in_green(self, now_ms: int) -> bool:
        return False


class Lanes:
    def __init__(self, junction: Junction, detectors: list[Detector]) -> None:
        size = len(junction.lanes)
        loops = [Loop(detectors[at] if at < len(detectors) else None) for at in range(2 * size)]
        for at in members(junction.buttons):
            loops[size + at] = Loop(None)
        self.all = [
            (Button if junction.buttons >> at & 1 else Lane)(
                loops[at], loops[size + at], bool(junction.shared >> at & 1)
            )
            for at in range(size)
        ]
        self._fitted = loops[: len(detectors)]
        self._groups = junction.lanes
        self._wired = [
            (1 << at, junction.lanes[at], lane, lane.stop.detector, lane.advance.detector)
            for at, lane in enumerate(self.all)
        ]
        self.waiting = 0  # the lanes that have a queue
        self._read_ms = self._crossed = self._greens = 0
        self._unwatched = junction.unwatched & (1 << len(junction.kinds)) - 1
        self.asleep = False
        self.audit(0)

    def update(self, greens: int, ticks: int, now_ms: int) -> None:
        span_ms = _TICK_MS if self.asleep else now_ms - self._read_ms
        changed, self._greens = greens ^ self._greens, greens
        self._read_ms, self.asleep = now_ms, True
        for bit, groups, lane, stop, advance in self._wired:
            if stop.stirred or advance.stirred or not lane.asleep or changed & groups:
                self._crossed += lane.update(greens & groups, ticks, now_ms, span_ms, self._crossed)
                self.asleep = self.asleep and lane.asleep
                self.waiting = self.waiting | bit if lane.queue else self.waiting & ~bit

    def stirred(self) -> bool:
        for loop in self._fitted:  # noqa: SIM110 (a generator would be most of the cost)
            if loop.detector.stirred:
                return True
        return False

    def audit(self, now_ms: int) -> None:
        """Look for silent loops, and have the next `update` read every one."""
        # Groups at which someone may wait unseen: they have no detector, or a lane with only one.
        self.on_recall = self._unwatched
        for groups, lane in zip(self._groups, self.all):
            lane.stop.compare_with_junction(self._crossed, now_ms)
            lane.asleep = False
            if lane.advance.failed and not isinstance(lane, Button):
                self.on_recall |= groups

    def failed(self) -> list[int]:
        """The channels of detectors that are fitted and have failed."""
        return [channel for channel, loop in enumerate(self._fitted) if loop.failed and loop.fitted]

    def count_records(self, now_ms: int, period_ms: int) -> list[bytes]:
        readings = [(loop.vehicles, loop.occupied_ms) for loop in self._fitted]
        for loop in self._fitted:
            loop.vehicles = loop.occupied_ms = 0
        step = records.CHANNELS
        return [
            records.pack_counts(now_ms, period_ms, first, readings[first : first + step])
            for first in range(0, len(readings), step)
        ]
