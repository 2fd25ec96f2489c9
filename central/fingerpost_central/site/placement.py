"""Where beacons go.

A vehicle gains most from the first beacon that it meets, which can change all the rest of its
trip. Each further one adds less: it brings the advice up to date, and times the road behind.
So beacons are chosen one by one, each where it adds most to a sample of trips.
"""

import heapq

import numpy as np

from fingerpost_central.network.model import Bools, Floats, Ints, Network
from fingerpost_central.routing.trees import Router, TravelTimes
from fingerpost_protocol import ir

DEFAULT_BUDGET = 600

_ORIGINS = 200
_TRIPS_AN_ORIGIN = 40
_FURTHER = 0.5  # what a beacon adds to a trip, over what the one chosen before it did


def usual_count(network: Network) -> int:
    """How many beacons a network gets when no budget is given."""
    return min(len(candidates(network)), DEFAULT_BUDGET)


def candidates(network: Network) -> Ints:
    """The links that end in a choice of way or, if none does, all that can have a beacon."""
    road, choice = _roads(network)
    return np.flatnonzero(choice if choice.any() else road)


def place_beacons(network: Network, budget: int | None = None) -> Ints:
    budget = usual_count(network) if budget is None else budget
    useful = candidates(network)
    if budget < len(useful):
        return np.sort(_most_helpful(network, useful, budget))
    others = np.setdiff1d(np.flatnonzero(_roads(network)[0]), useful)
    return np.union1d(useful, _most_helpful(network, others, budget - len(useful)))


def _roads(network: Network) -> tuple[Bools, Bools]:
    """The links that can have a beacon, and those of them that end in a choice."""
    links, turns = network.links, network.turns
    onward = (turns.manoeuvre != ir.U_TURN) & ~links.connector[turns.target]
    ways = np.bincount(turns.source[onward], minlength=len(links))
    road = ~links.connector & np.isfinite(links.free_s)
    road[list(network.copies)] = False
    if not road.any():
        road = np.isfinite(links.free_s)
    return road, road & (ways > 1)


def _most_helpful(network: Network, links: Ints, budget: int) -> Ints:
    """A link's gain only falls as others are chosen, so few need working out again each time."""
    if not 0 < budget < len(links):
        return links[:budget]
    link_of, trip_of, ahead_s = _sampled_trips(network)
    first = np.searchsorted(link_of, np.arange(len(network.links) + 1))
    guided_s, weight = np.zeros(_ORIGINS * _TRIPS_AN_ORIGIN), np.ones(_ORIGINS * _TRIPS_AN_ORIGIN)

    def passing(link: int) -> tuple[Ints, Floats]:
        return trip_of[first[link] : first[link + 1]], ahead_s[first[link] : first[link + 1]]

    def gain(link: int) -> float:
        trips, seconds = passing(link)
        return float((seconds - guided_s[trips]).clip(0).sum() + seconds @ weight[trips])

    queue = sorted((-gain(link), link) for link in links.tolist())
    chosen: list[int] = []
    while len(chosen) < budget:
        _, link = heapq.heappop(queue)
        if (entry := (-gain(link), link)) > queue[0]:
            heapq.heappush(queue, entry)
            continue
        chosen.append(link)
        trips, seconds = passing(link)
        guided_s[trips] = np.maximum(guided_s[trips], seconds)
        weight[trips] *= _FURTHER
    return np.array(chosen, dtype=np.int64)


def _sampled_trips(network: Network) -> tuple[Ints, Ints, Floats]:
    """Each link of each trip, sorted by link: the link, the trip, and the seconds left after it."""
    rng, size = np.random.default_rng(0), len(network.links)
    origins = rng.permutation(np.flatnonzero(np.isfinite(network.links.free_s)))[:_ORIGINS]
    links, trips, ahead_s = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)], [np.zeros(0)]
    each = _ORIGINS * _TRIPS_AN_ORIGIN // max(len(origins), 1)
    router = Router(network, TravelTimes.free_flow(network))
    for number, tree in enumerate(router.trees(origins.tolist())):
        ends = rng.choice(size, min(each, size), replace=False)
        trip, link = np.arange(len(ends)), tree.parent[ends]
        while (going := link >= 0).any():
            trip, link = trip[going], link[going]
            links.append(link)
            trips.append(number * each + trip)
            ahead_s.append(tree.seconds[ends[trip]] - tree.seconds[link])
            link = tree.parent[link]
    order = np.argsort(link_of := np.concatenate(links), kind="stable")
    return link_of[order], np.concatenate(trips)[order], np.concatenate(ahead_s)[order]
