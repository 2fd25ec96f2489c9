"""What each beacon's detectors say about its link, leaving out those that have failed."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from fingerpost_central.model.observations import Count, Passage
from fingerpost_central.network.model import Floats

STUCK, DEAD, CHATTERING = "stuck", "dead", "chattering"
QUEUED = 0.3  # the occupancy from which a queue has reached a detector

_FLOW_MEMORY_S, _QUEUE_MEMORY_S = 400.0, 100.0
_STALE_S = 400.0
_FEW_COUNTED = 50
_FULL = 0.98
_MOST_A_SECOND = 1.0  # twice what a lane can carry
_WITNESSES = 3  # uplinks at a beacon whose detectors counted nobody
_BESIDE_STUCK = 60  # vehicles in the other lanes meanwhile
_MISSED_DEAD = 40  # vehicles that its usual share of the other lanes' would have been
_LONGEST_STAND_S, _LONGEST_SILENCE_S = 3600.0, 86_400.0


class Readings(NamedTuple):
    """By beacon; NaN where no working detector has reported lately."""

    flow: Floats  # vehicles a second, over several minutes
    recent_flow: Floats  # in the lanes that work, over the last minute or two
    covered: Floats  # likewise: the sum of their occupancies
    occupancy: Floats  # likewise: the highest
    standing_s: Floats  # how long every lane has been covered or empty, one at least being covered
    uncounted: Floats  # uplinks since any lane counted a vehicle


@dataclass(slots=True)
class _Detector:
    time: float = -math.inf
    flow: float = 0.0
    lane_flow: float = 0.0
    occupancy: float = 0.0
    counted: float = 0.0  # when it last counted a vehicle
    covered: bool = False
    beside: int = 0  # vehicles in the other lanes since then
    own_total: int = 0
    link_total: int = 1
    fault: str = ""

    def take(self, count: Count) -> None:
        if self.time == -math.inf:
            self.counted = count.time - count.period_s
        slow = 1 - math.exp((self.time - count.time) / _FLOW_MEMORY_S)
        fast = 1 - math.exp((self.time - count.time) / _QUEUE_MEMORY_S)
        rate = count.vehicles / count.period_s
        self.flow += slow * (rate - self.flow)
        self.lane_flow += fast * (rate - self.lane_flow)
        self.time = count.time
        if not math.isnan(count.occupancy):  # a user's table may have a gap there
            self.occupancy += fast * (count.occupancy - self.occupancy)
            self.covered = count.occupancy >= _FULL
        if count.vehicles:
            self.own_total += count.vehicles
            self.link_total += self.beside
            self.counted, self.beside = count.time, 0
            self.fault = CHATTERING if self.flow > _MOST_A_SECOND and count.vehicles > 5 else ""

    def judge(self, contradicted: bool) -> None:
        idle_s, missed = self.time - self.counted, self.beside * self.own_total / self.link_total
        if self.covered and idle_s:
            if contradicted or self.beside > _BESIDE_STUCK or idle_s > _LONGEST_STAND_S:
                self.fault = STUCK
        elif idle_s and (contradicted or missed > _MISSED_DEAD or idle_s > _LONGEST_SILENCE_S):
            self.fault = DEAD


class Detectors:
    def __init__(self, beacons: Mapping[int, int]) -> None:
        self._lanes: dict[int, dict[int, _Detector]] = {board: {} for board in beacons}
        self._uplinks: dict[int, list[float]] = {board: [] for board in beacons}
        self._unmatched: Counter[int] = Counter()  # uplinks since each beacon's last count
        self._uncounted = dict.fromkeys(beacons, 0)
        self._heard = self._counted = self._tallied = 0.0
        self._boards = list(beacons)
        self._place = {board: place for place, board in enumerate(beacons)}
        self._rows = np.full((len(beacons), len(Readings._fields)), np.nan)
        self._good_until = np.full(len(beacons), np.inf)  # when each row must be worked out again
        self._faults: dict[tuple[int, int], str] = {}

    def observe(self, counts: Iterable[Count], passages: Iterable[Passage]) -> None:
        for passage in passages:
            if self._lanes.get(passage.beacon):
                self._uplinks[passage.beacon].append(passage.time)
                self._unmatched[passage.beacon] += 1
        reported = set()
        for count in counts:
            if (lanes := self._lanes.get(count.board)) is None or not count.period_s:
                continue
            detector = lanes.get(count.channel) or lanes.setdefault(count.channel, _Detector())
            if count.time > detector.time:
                for other in lanes.values():
                    other.beside += count.vehicles
                detector.take(count)
                reported.add(count.board)
                self._tally(count)
        for board in reported:
            self._judge(board)
            self._good_until[self._place[board]] = -np.inf

    def equipped(self) -> float:
        """Uplinks over vehicles counted, at the same beacons and over the last several minutes."""
        return min(self._heard / (self._counted + _FEW_COUNTED), 1.0)

    def _tally(self, count: Count) -> None:
        kept = math.exp(min(self._tallied - count.time, 0) / _FLOW_MEMORY_S)
        self._tallied = max(self._tallied, count.time)
        self._heard = kept * self._heard + self._unmatched.pop(count.board, 0)
        self._counted = kept * self._counted + count.vehicles

    def faults(self) -> dict[tuple[int, int], str]:
        """By board and channel."""
        return dict(self._faults)

    def readings(self, now: float) -> Readings:
        for place in np.flatnonzero(self._good_until <= now).tolist():
            lanes = self._lanes[board := self._boards[place]]
            working = [d for d in lanes.values() if not d.fault and now - d.time < _STALE_S]
            self._good_until[place] = min([d.time for d in working], default=np.inf) + _STALE_S
            uncounted = self._uncounted[board]
            self._rows[place] = (*_reading(working, len(lanes)), uncounted) if working else np.nan
        return Readings(*self._rows.T.copy())

    def _judge(self, board: int) -> None:
        lanes, witnesses = self._lanes[board], 0
        if uplinks := self._uplinks[board]:
            counted = max([detector.counted for detector in lanes.values()])
            self._uplinks[board] = unseen = [time for time in uplinks[-50:] if time > counted]
            latest = max([detector.time for detector in lanes.values()])
            witnesses = sum([time < latest for time in unseen])
        self._uncounted[board] = witnesses
        for channel, detector in lanes.items():
            detector.judge(witnesses >= _WITNESSES)
            if detector.fault:
                self._faults[board, channel] = detector.fault
            elif self._faults:
                self._faults.pop((board, channel), None)


def _reading(working: list[_Detector], lanes: int) -> tuple[float, ...]:
    fullest = max(working, key=attrgetter("occupancy"))
    flow = sum([d.flow for d in working]) * lanes / len(working)
    standing_s = min([d.time - d.counted for d in working]) if fullest.covered else 0.0
    recent, covered = sum([d.lane_flow for d in working]), sum([d.occupancy for d in working])
    return flow, recent, covered, fullest.occupancy, standing_s
