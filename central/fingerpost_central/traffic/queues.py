"""Where waiting takes place.

A queue stands back from its stop line, often over several links, so a short link holds little of
the delay that its junction causes. That delay thins out exponentially going upstream, over the
length that the queue has by Little's law. A detector on which vehicles linger shows that a queue
has filled the road ahead of it, and that there is more behind.
"""

from typing import NamedTuple

import numpy as np

from fingerpost_central.network.model import Bools, Floats, Network
from fingerpost_central.traffic.detectors import Readings
from fingerpost_central.traffic.stretches import Stretches

_SHORTEST_M, _VEHICLE_M = 16.0, 9.0  # of a queue, and of lane for each vehicle in it
_JUNCTION_MPS = 12.0  # a link's time includes the junction before it, where a queue can stand too
_DETECTED_M = 6.5  # the length of road over which a vehicle covers the detector
_PULLING_AWAY_S_A_M = 0.1  # no slower than this is no queue, just after a junction
_LONGEST_S_A_M = 3.0
_LEAST_FLOW = 0.04  # vehicles a second: one that stops on a quiet road is no queue
_BEHIND_M, _MOST_COVERED = 9.5, 0.97
_UNCONFIRMED = 0.4  # of a queue that is expected to pass a detector, whatever that says
_ENTRY_EXPECTED, _ENTRY_SEEN = 0.6, 0.35
_MOST_BACK, _MOST_ON = 5, 3  # links


class Delays(NamedTuple):
    """Seconds, over those of free flow."""

    link_s: Floats  # after the link's beacon, for all of its traffic
    turn_s: Floats  # on the link before the turn
    entry_s: Floats  # by beacon: on its link, before it


class Queues:
    def __init__(self, network: Network, stretches: Stretches, free_turns: Bools) -> None:
        """`free_turns` have no signal and need not give way."""
        links, turns, size = network.links, network.turns, len(network.links)
        self._source, self._target, self._lanes = turns.source, turns.target, links.lanes.clip(1)
        self._beacons, self._free_turns = stretches.links, np.flatnonzero(free_turns)
        crossing_s = np.bincount(turns.target, turns.delay_s, size)
        crossing_s = crossing_s / np.bincount(turns.target, minlength=size).clip(1)
        self._whole_m = links.length_m + _JUNCTION_MPS * crossing_s
        self._after_m = links.length_m * (1 - stretches.before)
        self._entry_m = (self._whole_m - self._after_m)[self._beacons]
        pace = (links.free_s / links.length_m.clip(0.01))[self._beacons]
        self._unqueued_s_a_m = pace.clip(_PULLING_AWAY_S_A_M, _LONGEST_S_A_M)

    def usual(self, caused_s: Floats, flow: Floats, shares: Floats) -> Delays:
        """From the delay that each turn causes, and each link's vehicles a second."""
        none = np.zeros(len(self._beacons))
        turn_s, entry_s = self._spread(caused_s, flow, shares, none + 1, none)
        return Delays(np.zeros(len(flow)), turn_s, entry_s)

    def present(self, caused_s: Floats, flow: Floats, shares: Floats, readings: Readings) -> Delays:
        """The same, with the queues that detectors show."""
        covered, counted = np.nan_to_num(readings.covered), np.nan_to_num(readings.recent_flow)
        lingered = covered / _DETECTED_M - counted * self._unqueued_s_a_m
        pace = (lingered / counted.clip(_LEAST_FLOW)).clip(0, _LONGEST_S_A_M)
        behind_s = pace * _BEHIND_M / (1 - _MOST_COVERED * np.nan_to_num(readings.occupancy))
        passing = np.where(np.isnan(readings.covered), 1, _UNCONFIRMED)
        turn_s, entry_s = self._spread(caused_s, flow, shares, passing, behind_s)
        link_s = self._carried_on(pace, flow, shares) * self._after_m
        return Delays(link_s, turn_s, entry_s + _ENTRY_SEEN * pace * self._entry_m)

    def _spread(
        self, caused_s: Floats, flow: Floats, shares: Floats, passing: Floats, behind_s: Floats
    ) -> tuple[Floats, Floats]:
        """Of the delay that reaches back to a beacon, `passing` goes on, and `behind_s` with it."""
        spilt_s, beacons = np.zeros(len(flow)), self._beacons
        for _ in range(_MOST_BACK):
            turn_s = caused_s + spilt_s[self._target]
            mean_s = np.bincount(self._source, shares * turn_s, len(flow))
            queue_m = _SHORTEST_M + _VEHICLE_M * flow * mean_s / self._lanes
            spilt_s = mean_s * np.exp(-self._whole_m / queue_m)
            reaching_s = spilt_s[beacons]
            spilt_s[beacons] = passing * reaching_s + behind_s
        beyond = np.exp(-self._after_m / queue_m)
        entry_s = (beyond * mean_s)[beacons] - reaching_s
        return (turn_s - (beyond * mean_s)[self._source]).clip(0), _ENTRY_EXPECTED * entry_s

    def _carried_on(self, pace: Floats, flow: Floats, shares: Floats) -> Floats:
        """By link, the seconds lost a metre. A queue goes on as far as something that stops it."""
        size, turn_flow = len(flow), flow[self._source] * shares
        source, target = self._source[self._free_turns], self._target[self._free_turns]
        arriving = np.bincount(self._target, turn_flow, size).clip(1e-9)
        part = turn_flow[self._free_turns] / arriving[target]
        by_link: Floats = np.zeros(size)
        by_link[self._beacons] = pace
        for _ in range(_MOST_ON):
            by_link = np.bincount(target, part * by_link[source], size).astype(float)
            by_link[self._beacons] = pace
        return by_link
