"""Tables of a chosen size for benchmarks, with link times that change from cycle to cycle."""

import math
from collections.abc import Sequence

import numpy as np

from fingerpost_central.guidance.tables import Choice, Coverage, fast_part, slow_part
from fingerpost_central.network.model import Network
from fingerpost_central.network.town import make_town
from fingerpost_central.routing.trees import Router, TravelTimes, Tree
from fingerpost_protocol import table

LIFETIME_S = 3600


def town_for(destinations: int) -> Network:
    """The smallest generated town with so many links."""
    return make_town(math.ceil((1 + math.sqrt(1 + destinations)) / 2))


class Tables:
    """One beacon's table: `stored` trees in flash, and in each fast part one live tree as well.

    It holds the nearest links and `route`, which stays the fastest way to its end.
    """

    def __init__(
        self,
        network: Network,
        origin: int,
        destinations: int = 600,
        stored: int = 8,
        seed: int = 0,
        route: Sequence[int] = (),
    ) -> None:
        self.network = network
        self._origin = origin
        self._route = np.array(route, dtype=np.int64)
        self._rng = np.random.default_rng(seed)
        self.free_flow = self._tree(0.0)
        order = np.lexsort((self.free_flow.seconds, ~np.isin(np.arange(len(network.links)), route)))
        none = np.zeros(0, dtype=np.int64)
        self.coverage = Coverage(origin, np.sort(order[:destinations]), none, none)
        self._stored = stored
        trees = [self.free_flow, *(self._tree(0.3) for _ in range(stored - 1))]
        parents = [self.coverage.parents(network, tree) for tree in trees]
        choice = Choice(0, self.free_flow.seconds[self.coverage.targets])
        self.slow = slow_part(self.coverage, parents, [choice])

    def fast(self, now: float, spread: float = 0.2) -> bytes:
        """Every link's time is drawn afresh, `spread` being the deviation of its logarithm."""
        tree = self._tree(spread)
        return fast_part(
            self.coverage,
            [self.coverage.parents(self.network, tree)],
            [Choice(self._stored, tree.seconds[self.coverage.targets])],
            slow_id=table.part_id(self.slow),
            made=now,
            lifetime_s=LIFETIME_S,
        )

    def _tree(self, spread: float) -> Tree:
        links, turns = self.network.links, self.network.turns
        link_s = links.free_s * self._rng.lognormal(0, spread, len(links))
        link_s[self._route] = links.free_s[self._route] / 10
        return Router(self.network, TravelTimes(link_s, turns.delay_s)).tree(self._origin)
