"""Route trees over the beacons' entries: finding them, and timing them. Arrays are by beacon."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fingerpost_central.guidance.coverage import Coverage, Destinations
from fingerpost_central.network.model import Bools, Ints, Network
from fingerpost_central.routing.engine import TreeEngine
from fingerpost_central.routing.forest import GAP, NEVER, NONE, ROOT, Forest, Words
from fingerpost_central.routing.trees import TravelTimes

Seconds = NDArray[np.floating[Any]]

_COMPILED_FROM = 100_000  # entries in all; for fewer, loading the compiler takes longer
_SEARCHED = 2_000_000  # beacons times links; for more, a search from each would slow the cycle


@dataclass(frozen=True, eq=False)
class Trees:
    """One tree for each beacon."""

    parent: Words  # an entry, or -1
    turn: Words  # from the parent
    gap_s: Seconds  # the time across a gap when the tree was found; 0 elsewhere

    def where(self, kept: Bools, other: "Trees") -> "Trees":
        """These trees at the entries that are `kept`, and `other` at the rest."""
        return Trees(
            np.where(kept, self.parent, other.parent),
            np.where(kept, self.turn, other.turn),
            np.where(kept, self.gap_s, other.gap_s),
        )

    def of(self, beacons: slice | Ints) -> "Trees":
        return Trees(self.parent[beacons], self.turn[beacons], self.gap_s[beacons])

    def copy(self) -> "Trees":
        return Trees(self.parent.copy(), self.turn.copy(), self.gap_s.copy())

    def put(self, beacons: Ints, theirs: "Trees") -> None:
        self.parent[beacons], self.turn[beacons] = theirs.parent, theirs.turn
        self.gap_s[beacons] = theirs.gap_s

    def summed(self, steps: Seconds) -> Seconds:
        """For each entry, the sum of `steps` along its route. They may have a third axis."""
        size = self.parent.size
        if size > _COMPILED_FROM and steps.ndim == 2:
            from fingerpost_central.guidance import walks

            return np.asarray(walks.summed(self.parent, steps))
        starts = np.arange(0, size, self.parent.shape[1])[:, None]
        above = np.append(np.where(self.parent < 0, size, self.parent + starts), size)
        total = np.zeros((size + 1, *steps.shape[2:]), dtype=steps.dtype)
        total[:size] = steps.reshape(size, *steps.shape[2:])
        for _ in range(self.parent.shape[1].bit_length()):  # each pass doubles the links summed
            total += total.take(above, axis=0)
            above = above.take(above)
            if above.min() == size:
                break
        return total[:size].reshape(steps.shape)


class Routes:
    def __init__(
        self, network: Network, engine: TreeEngine, coverage: Coverage, looks_ahead: bool = True
    ) -> None:
        """Times always follow a trend. The choice of routes does only with `looks_ahead`."""
        self.network = network
        self.engine = engine
        self.coverage = coverage
        self.looks_ahead = looks_ahead
        self._source = np.append(network.turns.source, -1).astype(np.int32)

    @classmethod
    def of(cls, network: Network, origins: Sequence[int] | Ints, entries: int) -> "Routes":
        """For beacons on the links `origins`, with tables of so many `entries` at most."""
        engine, links = TreeEngine(network, len(origins)), np.array(origins, dtype=np.int64)
        coverage = Destinations(network, entries).coverage(engine, links)
        return cls(network, engine, coverage, len(links) * len(network.links) <= _SEARCHED)

    def only(self, beacons: slice | Ints) -> "Routes":
        whole = self.coverage
        rows = (whole.origins[beacons], whole.targets[beacons], whole.zone_firsts[beacons])
        part = Coverage(*rows, whole.zones)
        return Routes(self.network, self.engine, part, self.looks_ahead)

    def shortest(self, times: TravelTimes) -> tuple[Trees, Seconds]:
        """The fastest trees, and each entry's time from the start of the beacon's link."""
        if self.looks_ahead or not times.trend:
            return self._grown(self.coverage.origins, times)
        trees, _ = self._grown(self.coverage.origins, times.fixed())
        return trees, self.time(trees, times)

    def after(self, first: Ints, times: TravelTimes) -> Trees:
        """The fastest trees that begin with each beacon's `first` turn, or any if that is -1."""
        coverage, turning = self.coverage, np.flatnonzero(first >= 0)
        starts = coverage.origins.copy()
        starts[turning] = self.network.turns.target[first[turning]]
        listed = coverage.targets[turning, : coverage.links] == starts[turning, None]
        starts[turning[~listed.any(axis=1)]] = coverage.origins[turning[~listed.any(axis=1)]]
        trees, _ = self._grown(starts, times)
        rows, entries = np.nonzero(listed)
        trees.parent[turning[rows], entries] = coverage.roots[turning[rows]]
        trees.turn[turning[rows], entries] = first[turning[rows]]
        return trees

    def _grown(self, starts: Ints, times: TravelTimes) -> tuple[Trees, Seconds]:
        coverage = self.coverage
        parent, turn = np.empty((2, *coverage.targets.shape), dtype=np.int32)
        seconds, gap_s = np.zeros((2, *parent.shape), dtype=np.float32)
        own_s = self._own_s(times)[:, None]

        def cut(forest: Forest) -> None:
            part = forest.part
            parent[part], turn[part], ms = self._cut(forest)
            roots = np.arange(part.start, part.stop), coverage.roots[part]
            parent[roots], turn[roots] = -1, ROOT
            found_s, gaps = ms.astype(np.float32) / 1000, np.nonzero(turn[part] == GAP)
            gap_s[part][gaps] = found_s[gaps] - found_s[gaps[0], parent[part][gaps]]
            seconds[part] = np.where(ms < NEVER, found_s + own_s[part], np.inf)

        self.engine.grow(times, starts, cut)
        return Trees(parent, turn, gap_s), seconds

    def time(self, trees: Trees, times: TravelTimes) -> Seconds:
        """Each entry's time along `trees`. A gap takes what it did when they were found.

        If they were found without looking ahead, it follows the trend of the network as a whole.
        """
        if not times.trend:
            return trees.summed(self.steps(trees, times))
        from fingerpost_central.routing import timed

        gap_s = np.where(trees.turn == NONE, np.float32(np.inf), trees.gap_s)
        gap_s[np.arange(len(gap_s)), self.coverage.roots] = self._own_s(times)
        factors = np.ones((1, len(times.trend.ahead_s)))
        if not self.looks_ahead:
            weights = np.nan_to_num(times.link_s, posinf=0)
            factors[0] = weights @ times.trend.factors / weights.sum()
        roads = timed.Roads.of(self.network, times)
        return np.asarray(timed.drive(roads, trees.parent, trees.turn, gap_s, factors))

    def steps(self, trees: Trees, times: TravelTimes) -> Seconds:
        """Each entry's time from its parent, with no regard to a trend."""
        turn_s = times.turn_s + times.link_s[self.network.turns.target]
        steps = np.append(turn_s, [0, 0, np.inf]).astype(np.float32).take(trees.turn)
        steps += trees.gap_s
        steps[np.arange(len(steps)), self.coverage.roots] = self._own_s(times)
        return np.asarray(steps)

    def _own_s(self, times: TravelTimes) -> Seconds:
        return times.of_origins(self.network, self.coverage.origins).astype(np.float32)

    def _cut(self, forest: Forest) -> tuple[Words, Words, Words]:
        """A forest in terms of the entries. Where a route leaves them, it has a gap."""
        targets, links = self.coverage.targets[forest.part], self.coverage.links
        if links == len(forest.ms):  # every link is its own entry
            return self._source[forest.via.T], forest.via.T, forest.ms.T
        from fingerpost_central.guidance import walks

        ms, via, targets = map(np.ascontiguousarray, (forest.ms, forest.via, targets))
        found: tuple[Words, Words, Words] = walks.cut(ms, via, self._source, targets, links)
        return found
