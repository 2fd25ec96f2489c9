"""Trips between places that are more than one link: zones, junctions and districts."""

import random
from collections.abc import Sequence

import numpy as np

from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import Network
from fingerpost_tools.simulation.choice import RouteChoice

MAX_TRIPS = 2_000_000

_NODES_A_ZONE = 4


def check_trips(source: object, count: float) -> None:
    if count > MAX_TRIPS:
        raise InputError(
            f"{source}: {count:,.0f} trips, and the limit is {MAX_TRIPS:,}. "
            "Lower --scale, or shorten the period."
        )


def whole(count: float, rng: random.Random) -> int:
    """Rounded up or down at random, so that totals come out right."""
    return int(count + rng.random())


class Junctions:
    def __init__(self, network: Network) -> None:
        links = network.links
        self.leaving: dict[str, list[int]] = {name: [] for name in network.nodes.ids}
        self.entering: dict[str, list[int]] = {name: [] for name in network.nodes.ids}
        for link in np.flatnonzero(np.isfinite(links.free_s)).tolist():
            self.leaving[network.nodes.ids[links.start[link]]].append(link)
            self.entering[network.nodes.ids[links.end[link]]].append(link)
        # A zone with no centroid has many nodes. A few stand for it.
        self.zones: dict[str, list[str]] = {}
        for node, zone in zip(network.nodes.ids, network.nodes.zones, strict=False):
            usable = zone and (self.leaving[node] or self.entering[node])
            if usable and len(self.zones.setdefault(zone, [])) < _NODES_A_ZONE:
                self.zones[zone].append(node)


def best_ends(
    choice: RouteChoice, origins: Sequence[int], destinations: Sequence[int]
) -> tuple[int, int]:
    """The first and last link of the fastest way from any of `origins` to any of `destinations`."""
    pairs = [(origin, destination) for destination in destinations for origin in origins]
    return pairs[0] if len(pairs) == 1 else min(pairs, key=lambda pair: choice.seconds(*pair))
