"""Finding route trees over the beacons' entries. Arrays are by beacon."""

from collections.abc import Callable, Sequence

import numpy as np

from fingerpost_central.guidance import walks
from fingerpost_central.guidance.coverage import Coverage, Destinations
from fingerpost_central.guidance.parts import in_parts
from fingerpost_central.guidance.trees import Seconds, Timer, Trees
from fingerpost_central.network.model import Ints, Network
from fingerpost_central.routing.engine import TreeEngine
from fingerpost_central.routing.forest import GAP, NEVER, ROOT, Forest, Words
from fingerpost_central.routing.trees import TravelTimes

_Use = Callable[[slice, Trees, Seconds], None]

_SEARCHED = 2_000_000  # beacons times links; for more, a search from each would slow the cycle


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
        self._entry = np.int16 if coverage.targets.shape[1] < 1 << 15 else np.int32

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

    def search(self, times: TravelTimes, use: _Use, starts: Ints | None = None) -> None:
        """Hand `use` the fastest trees and their times, some beacons at a time, from any thread."""
        coverage = self.coverage
        own_s = times.of_origins(self.network, coverage.origins).astype(np.float32)[:, None]

        def cut(forest: Forest) -> None:
            part, (parent, turn, ms) = forest.part, self._cut(forest)
            gap_s = np.zeros(ms.shape, dtype=np.float32)
            parent, turn = parent.astype(self._entry, order="C"), turn.copy()
            roots = np.arange(len(ms)), coverage.roots[part]
            parent[roots], turn[roots] = -1, ROOT
            found_s, gaps = ms.astype(np.float32, order="C") / 1000, np.nonzero(turn == GAP)
            gap_s[gaps] = found_s[gaps] - found_s[gaps[0], parent[gaps]]
            seconds = np.where(ms < NEVER, found_s + own_s[part], np.inf)
            use(part, Trees(parent, turn, gap_s), seconds)

        self.engine.grow(times, coverage.origins if starts is None else starts, cut)

    def _grown(self, starts: Ints, times: TravelTimes) -> tuple[Trees, Seconds]:
        shape = self.coverage.targets.shape
        seconds, gap_s = np.empty(shape, np.float32), np.empty(shape, np.float32)
        trees = Trees(np.empty(shape, self._entry), np.empty(shape, np.int32), gap_s)

        def keep(part: slice, found: Trees, found_s: Seconds) -> None:
            trees.put(part, found)
            seconds[part] = found_s

        self.search(times, keep, starts)
        return trees, seconds

    def timer(self, times: TravelTimes) -> Timer:
        coverage = self.coverage
        return Timer(self.network, times, coverage.origins, coverage.roots, not self.looks_ahead)

    def time(self, trees: Trees, times: TravelTimes) -> Seconds:
        """Each entry's time along `trees`."""
        seconds = np.empty(trees.parent.shape, np.float32)
        self.retime(seconds, np.arange(len(seconds)), trees, times)
        return seconds

    def retime(self, seconds: Seconds, beacons: Ints, trees: Trees, times: TravelTimes) -> None:
        """As `time`, for some rows of `seconds`."""
        timer = self.timer(times)

        def time(part: slice) -> None:
            seconds[beacons[part]] = timer.time(trees.of(beacons[part]), beacons[part])

        in_parts(len(beacons), time)

    def steps(self, trees: Trees, times: TravelTimes) -> Seconds:
        """Each entry's time from its parent, with no regard to a trend."""
        return self.timer(times.fixed()).steps(trees, slice(None))

    def _cut(self, forest: Forest) -> tuple[Words, Words, Words]:
        """A forest in terms of the entries. Where a route leaves them, it has a gap."""
        targets, links = self.coverage.targets[forest.part], self.coverage.links
        if links == len(forest.ms):  # every link is its own entry
            return self._source[forest.via.T], forest.via.T, forest.ms.T
        ms, via, targets = map(np.ascontiguousarray, (forest.ms, forest.via, targets))
        return walks.cut(ms, via, self._source, targets, links)
