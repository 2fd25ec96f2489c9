"""Which destinations go in each beacon's table."""

from functools import cached_property

import numpy as np

from fingerpost_central.guidance.tables import Coverage
from fingerpost_central.network.model import Network, link_number
from fingerpost_central.routing.trees import Tree
from fingerpost_central.routing.zones import Zones

_ZONE_SHARE = 0.25


class Destinations:
    """Every link if `entries` allows; otherwise the nearest links, and zones for the rest."""

    def __init__(self, network: Network, entries: int) -> None:
        self._network = network
        self._entries = entries
        self._zoned = len(network.links) > entries

    @cached_property
    def _zones(self) -> Zones:
        return Zones(self._network)

    def code(self, link: int) -> tuple[int, int]:
        """The link number and zone that a vehicle sends to ask for `link`."""
        return link_number(link), int(self._zones.of_link[link]) if self._zoned else 0

    def coverage(self, free_flow: Tree) -> Coverage:
        if not self._zoned:
            none = np.zeros(0, dtype=np.int64)
            return Coverage(free_flow.origin, np.arange(len(self._network.links)), none, none)
        firsts, centres = self._zones.seen_from(free_flow, int(self._entries * _ZONE_SHARE))
        # Rank by when a link is entered, or a long one next door would count as far away.
        entered = np.where(
            free_flow.parent >= 0, free_flow.seconds[free_flow.parent.clip(0)], np.inf
        )
        entered[free_flow.origin] = -1
        nearest = np.argsort(entered, kind="stable")[: self._entries - len(firsts)]
        return Coverage(free_flow.origin, np.sort(nearest), firsts, centres)
