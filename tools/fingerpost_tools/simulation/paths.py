"""The fastest way for any class of vehicle, on the roads that it may use."""

import itertools
from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from fingerpost_central.network.model import Floats, Ints
from fingerpost_tools.simulation.choice import Route
from fingerpost_tools.simulation.roads import Roads

_GIVING_WAY_S, _TURNING_BACK_S = 1.5, 5.0  # what SUMO's drivers reckon with


class Paths:
    """On free-flow times, until `expect` gives others."""

    def __init__(self, roads: Roads) -> None:
        self._roads = roads
        self.free_s = np.array([roads.free_s(road) for road in range(len(roads.roads))])
        self._road_s = self.free_s
        self._turns = cache(self._find_turns)
        self._graph = lru_cache(16)(self._make_graph)
        self._tree = lru_cache(max(4_000_000 // len(self.free_s), 1))(self._grow)

    def expect(self, road_s: Floats) -> None:
        self._road_s = road_s
        self._graph.cache_clear()
        self._tree.cache_clear()

    def ends(self, kind: int, origins: Sequence[int], targets: Sequence[int]) -> tuple[int, int]:
        """The first and last road of the fastest way from any of `origins` to any of `targets`."""
        if len(origins) == len(targets) == 1:
            return origins[0], targets[0]
        seconds, before = self._tree(kind, tuple(origins), frozenset())
        first = last = min(targets, key=seconds.__getitem__)
        while before[first] >= 0:
            first = int(before[first])
        return (first if first in origins else origins[0]), last

    def route(
        self, kind: int, points: Sequence[int], closed: frozenset[int] = frozenset()
    ) -> Route:
        """Through all of `points` in turn, or () if there is no way."""
        route = [points[0]]
        for origin, road in itertools.pairwise(points):
            before, leg = self._tree(kind, (origin,), closed)[1], []
            while road != origin:
                leg.append(road)
                if (road := before.item(road)) < 0:
                    return ()
            route += leg[::-1]
        return tuple(route)

    def _find_turns(self, kind: int) -> "csr_array[np.float64]":
        times: dict[tuple[int, int], float] = {}
        for way in self._roads.connections:
            if way.classes & kind:
                seconds = way.length_m / way.speed + 1e-3
                if way.back:
                    seconds += _TURNING_BACK_S
                elif way.rule != "M" and not way.signal:
                    seconds += _GIVING_WAY_S
                pair = way.source, way.target
                times[pair] = min(seconds, times.get(pair, seconds))
        source, target = np.array(list(times), dtype=np.int32).reshape(-1, 2).T
        size = len(self.free_s)
        return csr_array((np.array(list(times.values())), (source, target)), shape=(size, size))

    def _make_graph(self, kind: int, closed: frozenset[int]) -> "csr_array[np.float64]":
        graph, road_s = self._turns(kind).copy(), self._road_s.copy()
        road_s[list(closed)] = np.inf
        graph.data += road_s[graph.indices]
        return graph

    def _grow(
        self, kind: int, origins: tuple[int, ...], closed: frozenset[int]
    ) -> tuple[Floats, Ints]:
        graph = self._graph(kind, closed)
        seconds, before, _ = dijkstra(
            graph, indices=list(origins), return_predecessors=True, min_only=True
        )
        return seconds, before.astype(np.int64)
