"""Stretches: the ways from one beacon to the next, which is what uplinks time.

A beacon stands near the start of its link, so a stretch has that link and every link and turn up to
the next beacon's. Beacons are known here by their place in `links`.
"""

import heapq
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from fingerpost_central.network.model import Bools, Floats, Ints, Network

_MOST_EXPLORED = 200  # links from one beacon; past this the way taken is anyone's guess
_QUIET_S = 0.7  # a vehicle that has just been answered misses a beacon that comes so soon
_BEACON_M = 10.0  # into its link, or half way along a short one
QUEUED_M = 7.0  # of lane for each vehicle


class Stretches:
    def __init__(self, network: Network, beacons: Mapping[int, int]) -> None:
        self.links = np.array(list(beacons.values()), dtype=np.int64)
        self._place = np.full(0x10000, -1)
        self._place[list(beacons)] = np.arange(len(beacons))
        self._size, self._source = len(network.links), network.turns.source
        self.before = np.zeros(self._size)  # the share of each link that comes before its beacon
        self.before[self.links] = _BEACON_M / network.links.length_m[self.links].clip(2 * _BEACON_M)
        explorer = _Explorer(network, self.links.tolist())
        ends: list[tuple[int, int]] = []
        paths: list[list[int]] = []
        inside: list[int] = []
        enclosed = []
        for start, link in enumerate(self.links.tolist()):
            found, passed = explorer.explore(link)
            ends += [(start, end) for end in sorted(found)]
            paths += [found[end] for end in sorted(found)]
            inside += [start * self._size + other for other in passed]
            enclosed.append(bool(found) and len(passed) < _MOST_EXPLORED)
        self.start, self.end = np.array(ends, dtype=np.int64).reshape(-1, 2).T
        self.enclosed = np.array(enclosed, dtype=bool)  # whoever drives on must meet a beacon
        self._keys = self.start * len(self.links) + self.end
        self._first = np.searchsorted(self.start, np.arange(len(self.links) + 1))
        self._inside = np.sort(np.array(inside, dtype=np.int64))

        turns = np.array([turn for path in paths for turn in path], dtype=np.int32)
        rows = np.repeat(np.arange(len(paths), dtype=np.int32), [len(path) for path in paths])
        ones = np.ones(len(turns))
        self.by_turn: Any = csr_array((ones, (rows, turns)), shape=(len(paths), len(network.turns)))
        lane_m = network.links.length_m * network.links.lanes
        self.room: Floats = self.along(lane_m) / QUEUED_M  # the vehicles that each holds

    def __len__(self) -> int:
        return len(self.start)

    def along(self, by_link: Floats) -> Floats:
        """By stretch, the sum over its links. Each of its turns leaves one of them."""
        return np.asarray(self.by_turn @ by_link[self._source])

    def place(self, boards: Ints) -> Ints:
        """-1 for a board that is not a beacon here."""
        return self._place[boards]

    def between(self, start: Ints, end: Ints) -> Ints:
        """The stretch from each beacon to the other, or -1."""
        return _find(self._keys, start * len(self.links) + end)

    def table(self, by_stretch: Floats) -> Any:
        """Sparse, from beacon to beacon."""
        return csr_array((by_stretch, self.end, self._first), shape=(len(self.links),) * 2)

    def ends_before_next_beacon(self, start: Ints, destination: Ints) -> Bools:
        return _find(self._inside, start * self._size + destination) >= 0


def _find(ordered: Ints, keys: Ints) -> Ints:
    at = np.searchsorted(ordered, keys)
    return np.where(np.append(ordered, -1)[at] == keys, at, -1)


class _Explorer:
    def __init__(self, network: Network, beacon_links: list[int]) -> None:
        turns = network.turns
        self._beacon_on = {link: place for place, link in enumerate(beacon_links)}
        self._first: list[int] = network.first_turn.tolist()
        self._target: list[int] = turns.target.tolist()
        self._seconds: list[float] = (network.links.free_s[turns.source] + turns.delay_s).tolist()

    def explore(self, origin: int) -> tuple[dict[int, list[int]], set[int]]:
        """The turns to each beacon that can come next, and the links that come before any."""
        found: dict[int, list[int]] = {}
        passed: set[int] = set()
        frontier: list[tuple[float, int, list[int]]] = [(0.0, origin, [])]
        while frontier and len(passed) < _MOST_EXPLORED:
            seconds, link, path = heapq.heappop(frontier)
            if link in passed or seconds == np.inf:
                continue
            if path and link in self._beacon_on:
                found.setdefault(self._beacon_on[link], path)
                if seconds > _QUIET_S:
                    continue
            passed.add(link)
            for turn in range(self._first[link], self._first[link + 1]):
                onward = (seconds + self._seconds[turn], self._target[turn], [*path, turn])
                heapq.heappush(frontier, onward)
        return found, passed
