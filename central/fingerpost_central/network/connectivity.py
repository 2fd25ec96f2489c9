"""Which links lead to which."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from fingerpost_central.network.model import Bools, Ints, Network


class Connectivity:
    """The main roads are the largest set of links that can all be reached from one another."""

    def __init__(self, network: Network) -> None:
        turns, size = network.turns, len(network.links)
        open_ = np.isfinite(network.links.free_s)
        usable = open_[turns.source] & open_[turns.target]
        pairs = turns.source[usable], turns.target[usable]
        self._graph = csr_array((np.ones(len(pairs[0])), pairs), shape=(size, size))
        _, group = connected_components(self._graph, connection="strong")
        self.main: Bools = group == np.bincount(group).argmax()

    def from_main(self) -> Bools:
        return self._reached(self._graph)

    def to_main(self) -> Bools:
        return self._reached(self._graph.T.tocsr())

    def pieces(self) -> Ints:
        """A number for each link, shared by those that turns join in either direction."""
        return connected_components(self._graph, connection="weak")[1].astype(np.int64)

    def _reached(self, graph: "csr_array[np.float64]") -> Bools:
        reached = np.zeros(len(self.main), dtype=bool)
        reached[breadth_first_order(graph, int(self.main.argmax()), return_predecessors=False)] = 1
        return reached
