"""Route trees on the turn graph, where a link is a vertex and a turn is an edge."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from fingerpost_central.network.model import Floats, Ints, Network
from fingerpost_central.routing.times import TravelTimes

__all__ = ["Router", "TravelTimes", "Tree"]

_CELLS_AT_ONCE = 4_000_000  # origins times links, to bound memory


@dataclass(frozen=True, eq=False)
class Tree:
    origin: int
    seconds: Floats  # from the start of the origin to the end of each link
    parent: Ints  # negative at the origin, and where there is no route

    def route(self, destination: int) -> list[int]:
        """The links in order, both ends included; empty if there is no way."""
        if not np.isfinite(self.seconds[destination]):
            return []
        links = [destination]
        while links[-1] != self.origin:
            links.append(int(self.parent[links[-1]]))
        return links[::-1]

    def use(self, destinations: Ints) -> Floats:
        """How many of the routes to `destinations` take each link."""
        used, links = np.zeros(len(self.parent)), destinations
        while len(links := links[links >= 0]):
            np.add.at(used, links, 1)
            links = self.parent[links]
        return used


class Router:
    """Trees for one set of travel times. Those from an origin follow the times' trend."""

    def __init__(self, network: Network, times: TravelTimes) -> None:
        turns, size = network.turns, len(network.links)
        weight = times.turn_s + times.link_s[turns.target]
        open_ = np.isfinite(weight)
        starts = np.searchsorted(turns.source[open_], np.arange(size + 1))
        self._graph = csr_array(
            (weight[open_], turns.target[open_].astype(np.int32), starts.astype(np.int32)),
            shape=(size, size),
        )
        self._network, self._times = network, times

    def tree(self, origin: int) -> Tree:
        return next(self.trees([origin]))

    def trees(self, origins: list[int]) -> Iterator[Tree]:
        at_once = max(_CELLS_AT_ONCE // len(self._network.links), 1)
        for first in range(0, len(origins), at_once):
            group = origins[first : first + at_once]
            yield from map(Tree, group, *self._search(group))

    def towards(self, destination: int) -> tuple[Floats, Ints]:
        """From the end of each link: seconds to the end of `destination`, and the next link."""
        seconds, following = dijkstra(
            self._reversed, indices=[destination], return_predecessors=True
        )
        return seconds[0], following[0].astype(np.int64)

    def main_roads(self) -> Ints:
        """The largest set of links that can all be reached from one another."""
        _, group = connected_components(self._graph, connection="strong")
        return np.flatnonzero(group == np.bincount(group).argmax())

    def _search(self, origins: list[int]) -> tuple[Floats, Ints]:
        network, times = self._network, self._times
        own_s = times.of_origins(network, origins)
        if times.trend:
            from fingerpost_central.routing import timed

            roads = timed.Roads.of(network, times)
            seconds, via = timed.search(roads, np.array(origins, dtype=np.int64), own_s)
            return seconds, np.append(network.turns.source, -1)[via]
        seconds, parent = dijkstra(self._graph, indices=origins, return_predecessors=True)
        seconds += own_s[:, None]
        return seconds, parent.astype(np.int64)

    @cached_property
    def _reversed(self) -> "csr_array[np.float64]":
        return self._graph.T.tocsr()
