"""Demand for a network that has none."""

import numpy as np

from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import Ints, Network
from fingerpost_central.routing.trees import Router, TravelTimes
from fingerpost_tools.simulation.demand.zones import check_trips
from fingerpost_tools.simulation.scenario import Trip

_PLACES = 200
_BUSIEST_LANE_VPH = 420.0  # about what one lane gets through a signal without a lasting queue
_MOST_VPH = 6000.0


class Generator:
    """Random trips between up to 200 places, at a rate that keeps the busiest lane moving."""

    def __init__(self, network: Network, seed: int) -> None:
        self._rng = rng = np.random.default_rng(seed)
        router = Router(network, TravelTimes.free_flow(network))
        places = _places(network, router)
        origins, destinations = _some(rng, places), _some(rng, places)
        self._pairs: list[tuple[int, int]] = []
        used = np.zeros(len(network.links))
        for tree in router.trees(origins.tolist()):
            links = destinations[tree.parent[destinations] >= 0]
            self._pairs += [(tree.origin, link) for link in links.tolist()]
            used += tree.use(links)
        if not self._pairs:
            raise InputError(f"{network.name}: no link leads to another. Check its connections.")
        busiest = (used / network.links.lanes).max() / len(self._pairs)
        self.vehicles_per_hour = min(_BUSIEST_LANE_VPH / busiest, _MOST_VPH)
        self._made = 0

    def trips(self, start_s: float, end_s: float, scale: float = 1.0) -> list[Trip]:
        expected = scale * self.vehicles_per_hour * (end_s - start_s) / 3600
        check_trips("the generated demand", expected)
        count = self._rng.poisson(expected)
        times = np.sort(self._rng.uniform(start_s, end_s, count)).tolist()
        pairs = self._rng.integers(len(self._pairs), size=count).tolist()
        first, self._made = self._made, self._made + count
        return [
            Trip(str(first + n), time, *self._pairs[pair])
            for n, (time, pair) in enumerate(zip(times, pairs, strict=True))
        ]


def _places(network: Network, router: Router) -> Ints:
    """Where trips may start and end: the main roads, or everywhere if those are few."""
    roads = router.main_roads()
    if len(roads) * 4 < len(network.links) or len(roads) < 2:
        roads = np.flatnonzero(np.isfinite(network.links.free_s))
    return roads


def _some(rng: np.random.Generator, links: Ints) -> Ints:
    return rng.choice(links, min(_PLACES, len(links)), replace=False)
