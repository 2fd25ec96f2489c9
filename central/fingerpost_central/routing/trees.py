"""Route trees on the turn graph, where a link is a vertex and a turn is an edge."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from fingerpost_central.network.model import Floats, Ints, Network

_CELLS_AT_ONCE = 4_000_000  # origins times links, to bound memory


@dataclass(frozen=True, eq=False)
class TravelTimes:
    """Seconds to drive each link and to take each turn; infinite where closed."""

    link_s: Floats
    turn_s: Floats

    @classmethod
    def free_flow(cls, network: Network) -> "TravelTimes":
        return cls(network.links.free_s, network.turns.delay_s)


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
    """Trees for one set of travel times."""

    def __init__(self, network: Network, times: TravelTimes) -> None:
        turns, size = network.turns, len(network.links)
        weight = times.turn_s + times.link_s[turns.target]
        open_ = np.isfinite(weight)
        starts = np.searchsorted(turns.source[open_], np.arange(size + 1))
        self._graph = csr_array(
            (weight[open_], turns.target[open_].astype(np.int32), starts.astype(np.int32)),
            shape=(size, size),
        )
        # A vehicle that is on a closed link already still needs a way out.
        free_s = network.links.free_s
        self._origin_s = np.where(np.isfinite(times.link_s), times.link_s, free_s)

    def tree(self, origin: int) -> Tree:
        return next(self.trees([origin]))

    def trees(self, origins: list[int]) -> Iterator[Tree]:
        at_once = max(_CELLS_AT_ONCE // len(self._origin_s), 1)
        for first in range(0, len(origins), at_once):
            group = origins[first : first + at_once]
            seconds, parent = dijkstra(self._graph, indices=group, return_predecessors=True)
            seconds += self._origin_s[group, None]
            yield from map(Tree, group, seconds, parent.astype(np.int64))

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

    @cached_property
    def _reversed(self) -> "csr_array[np.float64]":
        return self._graph.T.tocsr()
