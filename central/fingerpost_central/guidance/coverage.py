"""Which destinations go in each beacon's table."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fingerpost_central.network.model import Ints, Network, link_number
from fingerpost_central.routing.engine import TreeEngine
from fingerpost_central.routing.forest import NEVER, Forest
from fingerpost_central.routing.trees import TravelTimes
from fingerpost_central.routing.zones import Zones

_ZONE_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Coverage:
    """By beacon, its entries: links in order, then zone ranges, each aimed at a central link."""

    origins: Ints
    targets: Ints  # the link of each entry
    zone_firsts: Ints  # a column for each of the last entries
    zones: Ints | None = None  # by link

    @property
    def links(self) -> int:
        """How many of a beacon's entries are links."""
        return int(self.targets.shape[1] - self.zone_firsts.shape[1])

    @cached_property
    def roots(self) -> Ints:
        return np.asarray((self.targets[:, : self.links] < self.origins[:, None]).sum(axis=1))

    def entries(self, beacons: Ints, links: Ints) -> Ints:
        """The entry that each beacon answers from when it is asked for a link, or -1."""
        entry = _last_up_to(self.targets[:, : self.links], beacons, links)
        listed = self.targets[beacons, entry] == links
        if self.zones is None or not self.zone_firsts.shape[1]:
            return np.where(listed, entry, -1)
        ranges = _last_up_to(self.zone_firsts, beacons, self.zones[links])
        return np.where(listed, entry, self.links + ranges)

    @classmethod
    def of_links(cls, origins: Ints, links: Ints) -> "Coverage":
        """The same links for every beacon, and no zones."""
        targets = np.broadcast_to(np.sort(links), (len(origins), len(links)))
        return cls(origins, targets, np.zeros((len(origins), 0), dtype=np.int64))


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

    def coverage(self, engine: TreeEngine, origins: Ints) -> Coverage:
        network = self._network
        if not self._zoned:
            return Coverage.of_links(origins, np.arange(len(network.links)))
        zones = self._zones
        ranges = min(int(self._entries * _ZONE_SHARE), zones.count)
        near = self._entries - ranges
        targets: Any = np.empty((len(origins), self._entries), dtype=np.int32)
        firsts: Any = np.empty((len(origins), ranges), dtype=np.int32)
        own_ms = np.round(1000 * np.nan_to_num(network.links.free_s, posinf=0)).astype(np.int64)

        def cover(forest: Forest) -> None:
            for beacon, ms in enumerate(np.ascontiguousarray(forest.ms.T), forest.part.start):
                firsts[beacon], targets[beacon, near:] = zones.seen_from(ms / 1000, ranges)
                # Rank by when a link is entered, or a long one next door would count as far away.
                entered = np.where(ms < NEVER, ms - own_ms, NEVER)
                entered[origins[beacon]] = -NEVER
                targets[beacon, :near] = np.sort(np.argpartition(entered, near - 1)[:near])

        engine.grow(TravelTimes.free_flow(network), origins, cover)
        return Coverage(origins, targets, firsts, zones.of_link)


def _last_up_to(ordered: Ints, rows: Ints, wanted: Ints) -> Ints:
    """A binary search in each of some `rows`. It gives 0 where nothing is so small."""
    found, size = np.zeros(len(rows), dtype=np.int64), ordered.shape[1]
    for bit in reversed(range(size.bit_length())):
        tried = np.minimum(found + (1 << bit), size - 1)
        found = np.where(ordered[rows, tried] <= wanted, tried, found)
    return found
