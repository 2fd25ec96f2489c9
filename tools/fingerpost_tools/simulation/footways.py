"""Where people walk: sidewalks and crossings, and the shortest way along them."""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

# For each corner that a walker may have come to: the metres, and the footways with theirs.
_Reached = dict[str, tuple[float, list[tuple[int, float]]]]


class Footway(NamedTuple):
    """It is walked in either direction."""

    id: str
    length_m: float
    ends: tuple[str, str]  # corners, at which footways meet
    crossing: bool = False
    signal: str = ""
    heads: tuple[int, ...] = ()
    yields_to: tuple[int, ...] = ()  # connections, where no signal decides


class Walk(NamedTuple):
    depart_s: float
    footways: tuple[int, ...]  # that it must pass, the first and last among them
    speed: float
    spread: float  # of that, as a share
    start_m: float
    end_m: float


class Footpaths:
    def __init__(self, footways: Sequence[Footway]) -> None:
        self._footways = footways
        self._at: dict[str, list[int]] = defaultdict(list)
        for number, footway in enumerate(footways):
            for corner in footway.ends:
                self._at[corner].append(number)

    def legs(self, walk: Walk) -> list[tuple[int, float]]:
        """Each footway, and the metres walked on it. There are none if there is no way."""
        first, last = walk.footways[0], walk.footways[-1]
        if len(set(walk.footways)) == 1:
            return [(first, abs(walk.end_m - walk.start_m))]
        passed = [number for number, _ in itertools.groupby(walk.footways)]
        reached = {c: (m, [(first, m)]) for c, m in self._to_ends(first, walk.start_m)}
        for number in passed[1:-1]:
            _, length_m, (one, other), *_ = self._footways[number]
            reached = {
                other if corner == one else one: (metres + length_m, [*legs, (number, length_m)])
                for corner, (metres, legs) in self._reach(reached, number).items()
            }
        rest_m = dict(self._to_ends(last, walk.end_m))
        options = [
            (metres + rest_m[corner], [*legs, (last, rest_m[corner])])
            for corner, (metres, legs) in self._reach(reached, last).items()
        ]
        return min(options)[1] if options else []

    def _to_ends(self, number: int, at_m: float) -> list[tuple[str, float]]:
        footway = self._footways[number]
        return list(zip(footway.ends, (at_m, footway.length_m - at_m), strict=True))

    def _reach(self, starts: _Reached, goal: int) -> _Reached:
        """The shortest ways on to the ends of a footway, without walking along it."""
        frontier = sorted((metres, corner, legs) for corner, (metres, legs) in starts.items())
        ends, done = set(self._footways[goal].ends), set()
        found: _Reached = {}
        enough_m = float("inf")
        while frontier and len(found) < len(ends) and frontier[0][0] < enough_m:
            metres, corner, legs = heapq.heappop(frontier)
            if corner in done:
                continue
            done.add(corner)
            if corner in ends:
                found[corner] = metres, legs
                enough_m = min(enough_m, metres + self._footways[goal].length_m)
            for number in self._at[corner]:
                footway = self._footways[number]
                onward = footway.ends[footway.ends[0] == corner]
                if number != goal and onward not in done:
                    leg = number, footway.length_m
                    heapq.heappush(frontier, (metres + leg[1], onward, [*legs, leg]))
        return found
