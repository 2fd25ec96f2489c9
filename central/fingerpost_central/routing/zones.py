"""Zones: nested groups of links, so that a small table can point the way to anywhere.

The links are halved again and again by position. The smallest groups are numbered in order from 1,
so every larger group is a range of numbers.
"""

import numpy as np

from fingerpost_central.network.model import Floats, Ints, Network
from fingerpost_central.routing.trees import Router, TravelTimes

_ZONE_LINKS = 16
_MOST_HALVINGS = 15


class Zones:
    """Groups are numbered as in a binary heap: group g splits into 2g and 2g + 1."""

    def __init__(self, network: Network) -> None:
        size = len(network.links)
        self._depth = min(max((size - 1) // _ZONE_LINKS, 0).bit_length(), _MOST_HALVINGS)
        self._centre = np.zeros(2 << self._depth, dtype=np.int64)
        self._radius = np.zeros(2 << self._depth)
        self.count = 1 << self._depth
        self.of_link = np.ones(size, dtype=np.int64)

        router = Router(network, TravelTimes.free_flow(network))
        self._is_road = np.isin(np.arange(size), router.main_roads())
        self._xy = _positions(network, router, int(np.argmax(self._is_road)))
        self._split(1, np.arange(size))

    def seen_from(self, seconds: Floats, ranges: int) -> tuple[Ints, Ints]:
        """So many ranges that cover every zone, finer nearby: first zone and central link.

        `seconds` is the time to each link. The groups that look largest from there are split.
        """
        size = self._radius[: self.count] / (seconds[self._centre[: self.count]] + 1)
        for level in range(self._depth - 1, 0, -1):  # a group is split before its halves are
            above = size[1 << level - 1 : 1 << level]
            np.maximum(above, size[1 << level : 2 << level].reshape(-1, 2).max(axis=1), out=above)
        split = 1 + np.argsort(-size[1:], kind="stable")[: ranges - 1]
        groups = np.setdiff1d(np.concatenate([[1], 2 * split, 2 * split + 1]), split)
        firsts = (groups << self._depth - np.log2(groups).astype(np.int64)) - self.count + 1
        order = np.argsort(firsts)
        return firsts[order], self._centre[groups[order]]

    def _split(self, group: int, links: Ints) -> None:
        xy = self._xy[links]
        away = np.hypot(*(xy - xy.mean(axis=0)).T)
        self._centre[group] = links[np.lexsort((away, ~self._is_road[links]))[0]]
        self._radius[group] = away.max()
        if group >> self._depth:
            self.of_link[links] = group - (1 << self._depth) + 1
            return
        order = links[np.argsort(xy[:, np.ptp(xy, axis=0).argmax()], kind="stable")]
        self._split(2 * group, order[: len(order) // 2])
        self._split(2 * group + 1, order[len(order) // 2 :])


def _positions(network: Network, router: Router, road: int) -> Floats:
    """Links' midpoints or, without geometry, their times from two far-apart places."""
    xy = network.nodes.xy
    if np.isfinite(xy).all():
        return (xy[network.links.start] + xy[network.links.end]) / 2
    axes = [np.nan_to_num(router.tree(road).seconds, posinf=0)]
    for _ in range(2):
        exits = np.diff(network.first_turn) > 0
        far = int(np.argmax(np.min(axes, axis=0) * exits))
        axes.append(np.nan_to_num(router.tree(far).seconds, posinf=0))
    return np.stack(axes[1:], axis=1)
