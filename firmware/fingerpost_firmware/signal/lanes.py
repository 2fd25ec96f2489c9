"""What a signal's detectors say of each approach lane.

Lane n has detector n at its stop line and, after all of those, an advance detector about 40 m
before. A lane whose stop-line detector is missing, stuck or chattering counts as always waiting,
and one whose detector has long been silent is served now and then.
"""

from fingerpost_firmware.runtime.detector import Detector
from fingerpost_protocol import records
from fingerpost_protocol.junction import Junction

_GAP_MS = 2500  # between vehicles at the stop line, in a queue that is still discharging
_TRAVEL_MS = 4000  # from the advance detector to the stop line
_START_MS = 4000  # for a queue to start moving
_STANDING_MS = 3000
_HEADWAY_MS, _SLACK_MS = 3000, 6000  # a long queue still flows while it averages this headway
_MOST_COUNTED = 8  # what fits between the two detectors
_FULL = 4  # more vehicles are reckoned to be behind one that stands on the advance detector
_PARKED_MS = 60_000
_STUCK_MS = 600_000
_DEAD_MS = 3600_000
_DISTRUST_MS = 60_000
_CHATTER = 5  # vehicles in a second


class Lane:
    def __init__(self, stop: Detector | None, advance: Detector | None) -> None:
        self.detectors = (stop, advance)
        self.failed = 0  # bit 0: at the stop line; bit 1: in advance
        self._broken = not stop  # missing, stuck or chattering, as opposed to long silent
        self.queue = 0  # vehicles between the detectors, or reckoned to be waiting
        self.waiting_ms: int | None = None  # since when someone has
        self.coming = False  # more green would be used
        self.flowing = False  # the queue that it had at the start of green has not run out
        self.totals = [0, 0, 0, 0]  # for each detector, vehicles and occupied ms
        self._counted_ms = [0, 0]
        self._trusted_ms = [0, 0]
        self._covered_ms: list[int | None] = [None, None]
        self._between = self._greens = 0
        self.green_ms: int | None = None  # since when it has had its present green
        self.overloads = 0  # greens in a row that have ended with a long queue still flowing
        self.suspected = False  # something has moved in it since its last green
        self._slack_ms = 0  # how long a long queue may yet falter

    def update(self, greens: int, ticks: int, now_ms: int, span_ms: int) -> None:
        """`greens` are those of its own groups. `span_ms` has passed since the last call."""
        out, standing = self._read(0, ticks, now_ms, span_ms)
        come, full = self._read(1, ticks, now_ms, span_ms)
        self._between = min(max(self._between + come - out, 0), _MOST_COUNTED)
        present = self._covered_ms[0] is not None
        if greens & ~self._greens:
            self.green_ms = None
        self._greens = greens
        if not greens:
            if self.green_ms is not None:
                self.overloads = self.overloads + 1 if self.flowing and self._slack_ms > 0 else 0
            self.green_ms, self.flowing, self.coming = None, False, False
            if not present and now_ms - self._counted_ms[1] > 3 * _TRAVEL_MS:
                self._between = 0  # it was for another lane
            waiting = present or self._between > 0 or self._broken
            self.suspected = self.suspected or waiting or bool(self.failed & 1)
            self._slack_ms = _SLACK_MS if full else self._slack_ms * waiting
        else:
            if self._slack_ms > 0 and self.green_ms and now_ms - self.green_ms > _START_MS:
                self._slack_ms = min(self._slack_ms - span_ms + _HEADWAY_MS * out, _SLACK_MS)
            waiting, self.suspected = self._in_green(now_ms, standing), False
        self.queue = max(self._between + present + _FULL * full, 1) if waiting else 0
        if not waiting:
            self.waiting_ms = None
        elif self.waiting_ms is None:
            self.waiting_ms = now_ms

    def crossed_within(self, span_ms: int, now_ms: int) -> bool:
        return now_ms - self._counted_ms[0] < span_ms

    def alive(self, now_ms: int) -> bool:
        """Whether its queue is more than a parked vehicle or a faulty detector."""
        return not (self._broken or self.failed) and now_ms - max(self._counted_ms) < _PARKED_MS

    def _in_green(self, now_ms: int, standing: bool) -> bool:
        """Returns whether someone is held up although the lane is green."""
        if self.green_ms is None:
            self.green_ms, self.flowing, self.waiting_ms = now_ms, self.queue > 0, None
        if self._broken:
            self.coming = self.flowing = now_ms - self.green_ms < 5 * _START_MS
            return False
        starting = self.flowing and now_ms - self.green_ms < _START_MS
        passing = now_ms - self._counted_ms[0] < _GAP_MS
        nearing = now_ms - self._counted_ms[1] < _TRAVEL_MS
        if not (starting or passing or nearing or standing):
            self._between = 0
        blind = not self.detectors[1] or self.failed & 2
        more = nearing or (passing and (self._between > 0 or bool(blind)))
        self.coming = starting or (more and not standing)
        self.flowing = self.flowing and (self.coming or self._slack_ms > 0)
        return standing and not starting

    def _read(self, which: int, ticks: int, now_ms: int, span_ms: int) -> tuple[int, bool]:
        """Vehicles counted, and whether one is standing there. A failed detector says nothing."""
        detector = self.detectors[which]
        if not detector:
            return 0, False
        vehicles, occupied_ms = detector.take(ticks)
        self.totals[2 * which] += vehicles
        self.totals[2 * which + 1] += occupied_ms
        covered_ms = self._covered_ms[which]
        if vehicles:
            self._counted_ms[which] = now_ms
            covered_ms = now_ms
        elif occupied_ms < span_ms * 9 // 10:
            covered_ms = None
        elif covered_ms is None:
            covered_ms = now_ms
        self._covered_ms[which] = covered_ms
        stood_ms = 0 if covered_ms is None else now_ms - covered_ms
        broken = stood_ms > _STUCK_MS or vehicles * 1000 > _CHATTER * max(span_ms, 1000)
        if broken:
            self._trusted_ms[which] = now_ms + _DISTRUST_MS
        elif now_ms < self._trusted_ms[which]:
            return 0, False
        if broken or now_ms - self._counted_ms[which] > _DEAD_MS:
            self.failed |= 1 << which
        elif vehicles:
            self.failed &= ~(1 << which)
        if not which and (broken or vehicles):
            self._broken = broken
        return (0, False) if broken else (vehicles, stood_ms >= _STANDING_MS)


class Lanes:
    def __init__(self, junction: Junction, detectors: list[Detector]) -> None:
        size = len(junction.lanes)
        fitted: list[Detector | None] = list(detectors)
        fitted += [None] * (2 * size)
        self.all = [Lane(fitted[at], fitted[size + at]) for at in range(size)]
        self._groups = junction.lanes
        self._channels = min(len(detectors), 2 * size)
        self._read_ms = 0

    def update(self, greens: int, ticks: int, now_ms: int) -> None:
        span_ms, self._read_ms = now_ms - self._read_ms, now_ms
        for at, lane in enumerate(self.all):
            lane.update(greens & self._groups[at], ticks, now_ms, span_ms)

    def failed(self) -> list[int]:
        """The channels of detectors that are fitted and have failed."""
        size = len(self.all)
        return [n for n in range(self._channels) if self.all[n % size].failed >> n // size & 1]

    def count_records(self, now_ms: int, period_ms: int) -> list[bytes]:
        readings = [(lane.totals[at], lane.totals[at + 1]) for at in (0, 2) for lane in self.all]
        for lane in self.all:
            lane.totals = [0, 0, 0, 0]
        del readings[self._channels :]
        step = records.CHANNELS
        return [
            records.pack_counts(now_ms, period_ms, first, readings[first : first + step])
            for first in range(0, len(readings), step)
        ]
