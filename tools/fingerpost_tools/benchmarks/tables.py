"""Tables of a chosen size for benchmarks, with link times that change from cycle to cycle."""

import math
from collections.abc import Sequence

import numpy as np

from fingerpost_central.guidance.coverage import Coverage
from fingerpost_central.guidance.routes import Routes
from fingerpost_central.guidance.strategy import Advice, Choice
from fingerpost_central.guidance.tables import fast_parts, slow_parts
from fingerpost_central.network.model import Network
from fingerpost_central.network.town import make_town
from fingerpost_central.routing.engine import TreeEngine
from fingerpost_central.routing.trees import Router, TravelTimes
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
        self._route = np.array(route, dtype=np.int64)
        self._rng = np.random.default_rng(seed)
        seconds = Router(network, self._times(0.0)).tree(origin).seconds
        order = np.lexsort((seconds, ~np.isin(np.arange(len(network.links)), route)))
        self.links = np.sort(order[:destinations])
        coverage = Coverage.of_links(np.array([origin]), self.links)
        self.routes = Routes(network, TreeEngine(network, 1), coverage)
        self._stored = stored
        found = [self.routes.shortest(self._times(0.3 * (n > 0))) for n in range(stored)]
        (self.slow,) = slow_parts(
            self.routes, [trees for trees, _ in found], Choice(0, found[0][1])
        )

    def fast(self, now: float, spread: float = 0.2) -> bytes:
        """Every link's time is drawn afresh, `spread` being the deviation of its logarithm."""
        trees, seconds = self.routes.shortest(self._times(spread))
        advice = Advice([trees], [Choice(self._stored, seconds)])
        return fast_parts(self.routes, advice, [table.part_id(self.slow)], now, LIFETIME_S)[0]

    def _times(self, spread: float) -> TravelTimes:
        links, turns = self.network.links, self.network.turns
        link_s = links.free_s * self._rng.lognormal(0, spread, len(links))
        link_s[self._route] = links.free_s[self._route] / 10
        return TravelTimes(link_s, turns.delay_s)
