"""From ways to streets: runs of road from one junction to the next, in one direction.

A street's id is its two end nodes. Mappers split, join and retag ways all the time, but seldom
replace a junction's node, so an id lasts for as long as the street itself is unchanged.
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from fingerpost_central.network.osm.extract import Extract, Way
from fingerpost_central.network.osm.tags import Direction


class Step(NamedTuple):
    """From one node of a way to the next."""

    start: int
    end: int
    way: Way
    forward: bool

    @property
    def direction(self) -> Direction:
        direction = self.way.road.forward if self.forward else self.way.road.backward
        assert direction
        return direction


Street = list[Step]


class Streets:
    def __init__(self, extract: Extract) -> None:
        self._onward: dict[int, dict[int, Step]] = defaultdict(dict)
        self._neighbours: dict[int, set[int]] = defaultdict(set)
        for step in _steps(extract):
            self._onward[step.start].setdefault(step.end, step)  # ways may lie on one another
            self._neighbours[step.start].add(step.end)
            self._neighbours[step.end].add(step.start)
        self._ends = {
            node for node in self._neighbours if node in extract.barriers or not self._plain(node)
        }
        streets = self._walk(self._ends)
        self._anchor_rings(streets)
        while extra := _to_tell_apart(streets):
            self._ends |= extra
            streets = [part for street in streets for part in self._split(street)]
        self.all = sorted(streets, key=lambda street: (street[0].start, street[-1].end))

    def is_junction(self, node: int) -> bool:
        return len(self._neighbours[node]) > 2

    def _plain(self, node: int) -> bool:
        """Whether the road just carries on here, under one name."""
        if len(self._neighbours[node]) != 2:
            return False
        a, b = self._neighbours[node]
        onward = self._onward
        through = [(onward[x].get(node), onward[node].get(y)) for x, y in ((a, b), (b, a))]
        for before, after in through:
            if before and after:
                names = before.way.road.name, after.way.road.name
                if all(names) and names[0] != names[1]:
                    return False
            elif before or after:
                return False
        return True

    def _walk(self, starts: set[int]) -> list[Street]:
        streets = []
        for first in (step for node in starts for step in self._onward[node].values()):
            street = [step := first]
            while step.end not in self._ends:
                step = next(s for s in self._onward[step.end].values() if s.end != step.start)
                street.append(step)
            streets.append(street)
        return streets

    def _anchor_rings(self, streets: list[Street]) -> None:
        """Add the rings that meet no other road."""
        seen = self._ends | {step.end for street in streets for step in street}
        for node in sorted(self._neighbours.keys() - seen):
            if node not in seen:
                self._ends.add(node)
                streets += (ring := self._walk({node}))
                seen.update(step.end for step in ring[0])

    def _split(self, street: Street) -> Iterator[Street]:
        cuts = [at for at, step in enumerate(street, 1) if step.end in self._ends]
        return (street[a:b] for a, b in itertools.pairwise([0, *cuts]))


def _steps(extract: Extract) -> Iterator[Step]:
    """A way that leaves the extract is kept wherever two of its nodes in a row are known."""
    for _, way in sorted(extract.ways.items()):
        for a, b in itertools.pairwise(way.nodes):
            if a != b and a in extract.lonlat and b in extract.lonlat:
                if way.road.forward:
                    yield Step(a, b, way, True)
                if way.road.backward:
                    yield Step(b, a, way, False)


def _to_tell_apart(streets: list[Street]) -> set[int]:
    """Where to cut loops, and all but the oldest of the streets that have the same ends."""
    counts = Counter((street[0].start, street[-1].end) for street in streets)
    oldest = defaultdict(list)
    for street in streets:
        ends = street[0].start, street[-1].end
        if counts[ends] > 1 or ends[0] == ends[1]:
            inner = [step.end for step in street[:-1]]
            oldest[ends].append((bool(inner), min(inner, default=0)))
    return {
        node for (a, b), nodes in oldest.items() for _, node in sorted(nodes)[0 if a == b else 1 :]
    }
