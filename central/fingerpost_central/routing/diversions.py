"""What closing some links would do: the ways round them, and what could no longer be reached."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from fingerpost_central.network.model import Ints, Network
from fingerpost_central.routing.trees import Router, TravelTimes

_MOST_ENTRIES = 40
_MOST_DIVERSIONS = 2  # one for each direction


class Diversion(NamedTuple):
    links: list[int]
    extra_s: float


def diversions(network: Network, times: TravelTimes, closed: Collection[int]) -> list[Diversion]:
    """For the through trips that now drive most of `closed`, best along its own street."""
    turns, shut = network.turns, np.zeros(len(network.links), dtype=bool)
    shut[list(closed)] = True
    entries = np.unique(turns.source[~shut[turns.source] & shut[turns.target]])
    entries = entries[:: 1 + len(entries) // _MOST_ENTRIES].tolist()
    exits = np.unique(turns.target[shut[turns.source] & ~shut[turns.target]]).tolist()
    without = Router(network, _without(times, closed))
    trips = []
    names = network.links.names
    streets = {names[link] for link in closed}
    for first, before, after in zip(
        entries, Router(network, times).trees(entries), without.trees(entries), strict=True
    ):
        for last in (link for link in exits if np.isfinite(after.seconds[link])):
            if used := {link for link in before.route(last) if shut[link]}:
                extra_s = float(after.seconds[last] - before.seconds[last])
                along = sum(names[link] in streets for link in (first, last))
                trips.append(((len(used), along), extra_s, used, after, last))
    found, shown = list[Diversion](), set[int]()
    for _, extra_s, used, tree, last in sorted(trips, key=lambda trip: trip[:2], reverse=True):
        if len(found) < _MOST_DIVERSIONS and not used & shown:
            found.append(Diversion(tree.route(last), extra_s))
            shown |= used
    return found


def cut_off(network: Network, times: TravelTimes, closed: Collection[int]) -> Ints:
    """The open links that could no longer be reached from the main roads, or left for them."""

    def joined(router: Router) -> tuple[Ints, Ints]:
        ways = router.tree(middle).seconds, router.towards(middle)[0]
        return np.flatnonzero(np.isfinite(ways[0])), np.flatnonzero(np.isfinite(ways[1]))

    without = Router(network, _without(times, closed))
    middle = int(without.main_roads()[0])
    lost = map(np.setdiff1d, joined(Router(network, times)), joined(without))
    return np.setdiff1d(np.union1d(*lost), [*closed, *network.copies]).astype(np.int64)


def _without(times: TravelTimes, closed: Collection[int]) -> TravelTimes:
    link_s = times.link_s.copy()
    link_s[list(closed)] = np.inf
    return TravelTimes(link_s, times.turn_s)
