"""Where beacons go."""

import numpy as np

from fingerpost_central.network.model import Bools, Floats, Ints, Network
from fingerpost_central.routing.trees import Router, TravelTimes
from fingerpost_protocol import ir

DEFAULT_BUDGET = 600

_SAMPLED_ORIGINS = 48


def usual_count(network: Network) -> int:
    """How many beacons a network gets when no budget is given."""
    road, choice = _candidates(network)
    return min(int(choice.sum()) or int(road.sum()), DEFAULT_BUDGET)


def place_beacons(network: Network, budget: int | None = None) -> Ints:
    road, choice = _candidates(network)
    ranked = np.lexsort((-_through_routes(network), ~choice))
    return np.sort(ranked[road[ranked]][: usual_count(network) if budget is None else budget])


def _candidates(network: Network) -> tuple[Bools, Bools]:
    """The links that can have a beacon, and those of them that end in a choice."""
    links, turns = network.links, network.turns
    onward = (turns.manoeuvre != ir.U_TURN) & ~links.connector[turns.target]
    ways = np.bincount(turns.source[onward], minlength=len(links))
    road = ~links.connector & np.isfinite(links.free_s)
    if not road.any():
        road = np.isfinite(links.free_s)
    return road, road & (ways > 1)


def _through_routes(network: Network) -> Floats:
    """How many of a sample of shortest routes use each link."""
    size = len(network.links)
    rng = np.random.default_rng(0)
    origins = rng.choice(size, min(_SAMPLED_ORIGINS, size), replace=False).tolist()
    used = np.zeros(size)
    for tree in Router(network, TravelTimes.free_flow(network)).trees(origins):
        used += tree.use(rng.choice(size, min(500, size), replace=False))
    return used
