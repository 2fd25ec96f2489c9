"""The routes that traffic may take, and how likely each is before any count is seen.

Trips start and end on links, in proportion to their length, and far more where a main road leaves
the map. Each takes the route that is fastest as one of many drivers sees the network.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import ConvexHull, QhullError

from fingerpost_central.network.model import Floats, Ints, Network
from fingerpost_protocol import ir
from fingerpost_tools.studies.survey.junctions import Path

Pairs = tuple[Ints, Ints, Floats]  # first links, last links, and trips between them

# How much each trait adds to the logarithm of a link's trips. The first five are for a road that
# leaves the map: that it does, near the rim, its lanes, its speed, and a signal where it joins the
# rest. The others are for the lanes, speed and length of any other.
_TRAITS = (2.0, 1.5, 1.5, 1.5, 1.0, 1.0, 2.0, 0.7)
_DRIVERS, _DRIVERS_DIFFER = 12, 0.3  # the second is the spread of the times that they see
_SIGNAL_S, _U_TURN_S = 8.0, 30.0
_WALKED_S = 30.0  # few trips are much shorter
_DECAY = 0.3  # of trips, with their minutes
_LEAST_DIRECT = 0.25  # of a route's length, between its ends
_INDIRECT = 0.03  # the odds of a route with less, or with a U-turn
_ROUTES = 30_000
_TOWN_MPS = 50 / 3.6
_MOST_TREES = 3000
_MOST_WORK = 15_000_000  # links in all the trees
_THROUGH = 24  # routes made for each count, so that any can be met
_THROUGH_SHARE = 0.002  # of all trips, for them all together
_UNLISTED_SHARE = 0.1  # of all trips, for the pairs that an old matrix lacks


@dataclass(frozen=True, eq=False)
class Pool:
    links: Ints  # route i is links[starts[i] : starts[i + 1]]
    starts: Ints
    share: Floats  # of all trips

    def __len__(self) -> int:
        return len(self.share)

    @property
    def origins(self) -> Ints:
        return self.links[self.starts[:-1]]

    @property
    def destinations(self) -> Ints:
        return self.links[self.starts[1:] - 1]

    @cached_property
    def route_of(self) -> Ints:
        """For each entry of `links`."""
        return np.repeat(np.arange(len(self)), np.diff(self.starts))

    def route(self, number: int) -> Ints:
        return self.links[self.starts[number] : self.starts[number + 1]]

    def total(self, by_link: Floats) -> Floats:
        """Along each route."""
        return np.add.reduceat(by_link[self.links], self.starts[:-1])

    @property
    def using(self) -> "csr_array[np.float64]":
        """A row for each route, with a 1 for each of its links."""
        return csr_array((np.ones(len(self.links)), self.links, self.starts), copy=True)

    def passing(self, places: Sequence[Sequence[Path]]) -> "csr_array[np.float64]":
        """How often each route is counted at each place, which is one or more paths."""
        order = np.argsort(self.links, kind="stable")
        ordered, last = self.links[order], len(self.links) - 1
        rows, routes = [], []
        for row, paths in enumerate(places):
            for path in paths:
                at = order[slice(*np.searchsorted(ordered, [path[0], path[0] + 1]))]
                for step, link in enumerate(path[1:], 1):
                    ahead = (at + step).clip(max=last)
                    at = at[
                        (self.links[ahead] == link) & (self.route_of[ahead] == self.route_of[at])
                    ]
                routes.append(self.route_of[at])
                rows.append(np.full(len(at), row))
        found = np.concatenate(rows), np.concatenate(routes)
        return csr_array((np.ones(len(found[0])), found), shape=(len(places), len(self)))


class Ends:
    """What makes a link a likely start or end of trips."""

    def __init__(self, network: Network) -> None:
        links, nodes = network.links, len(network.nodes.ids)
        pairs = np.unique(np.sort([links.start, links.end], axis=0), axis=1)
        stub = np.bincount(pairs.ravel(), minlength=nodes) == 1
        stub |= (
            np.bincount(links.start, minlength=nodes) * np.bincount(links.end, minlength=nodes) == 0
        )
        speed = np.log((links.length_m / links.free_s.clip(1e-3) / _TOWN_MPS).clip(0.4, 1.6))
        lanes, rim = np.log(links.lanes.clip(1, 4)), _near_the_rim(network.nodes.xy)
        length = np.log(links.length_m.clip(10, 1000) / 100)
        usable = np.isfinite(links.free_s)
        usable[list(network.copies)] = False
        if links.connector.any():  # the zones say where trips start
            usable &= links.connector
        lit = np.zeros(nodes)
        lit[links.end[network.turns.source[list(network.signal_of_turn)]]] = 1
        self.features, self.weights = [], []
        for near, far in ((links.start, links.end), (links.end, links.start)):
            leaving = [stub[near] * trait for trait in (1, rim[near], lanes, speed, lit[far])]
            features = np.transpose(leaving + [~stub[near] * t for t in (lanes, speed, length)])
            # No trip starts by driving off the map, or ends by driving on to it.
            weights = (
                np.exp(features @ _TRAITS) * usable * np.where(stub[far] & ~stub[near], 0.05, 1)
            )
            self.features.append(features)
            self.weights.append(weights / weights.sum())


def _near_the_rim(xy: Floats) -> Floats:
    """1 on the network's outline, and falling towards its middle."""
    placed = np.isfinite(xy).all(axis=1)
    try:
        sides = ConvexHull(xy[placed]).equations
    except (QhullError, ValueError):
        return np.ones(len(xy))
    depth = -(np.nan_to_num(xy) @ sides[:, :2].T + sides[:, 2]).max(axis=1)
    return np.where(placed, np.exp(-4 * depth.clip(0) / depth[placed].max().clip(1e-9)), 0.5)


class _Drivers:
    """Each sees the links' times a little differently, and all prefer main roads."""

    def __init__(self, network: Network, rng: np.random.Generator) -> None:
        links, turns = network.links, network.turns
        open_ = np.isfinite(links.free_s)
        seconds = np.where(open_, links.free_s, 0)
        slow = (_TOWN_MPS * seconds / links.length_m.clip(1e-3)).clip(1, 2)
        # Slow and narrow roads seem longer than they are.
        link_s = seconds * slow**0.5 / links.lanes.clip(1, 3) ** 0.15
        turn_s = turns.delay_s + _U_TURN_S * (turns.manoeuvre == ir.U_TURN)
        turn_s[list(network.signal_of_turn)] += _SIGNAL_S
        kept = open_[turns.source] & open_[turns.target]
        source, target, size = turns.source[kept], turns.target[kept], len(links)
        self.graphs: list[csr_array[np.float64]] = []
        for _ in range(_DRIVERS):
            seen = (turn_s[kept] + link_s[target]) * rng.lognormal(0, _DRIVERS_DIFFER, size)[target]
            self.graphs.append(csr_array((seen + 1e-3, (source, target)), shape=(size, size)))

    def tree(self, driver: int, root: int, *, back: bool = False) -> tuple[Floats, Ints]:
        graph = self.graphs[driver % len(self.graphs)]
        graph = graph.T.tocsr() if back else graph
        seconds, parents = dijkstra(graph, indices=[root], return_predecessors=True)
        return seconds[0], parents[0].astype(np.int64)


def _climb(parents: Ints, leaves: Ints) -> Ints:
    """A row for each leaf: the links from it to the root, and then negative numbers."""
    steps = [leaves]
    while (steps[-1] >= 0).any():
        steps.append(np.where(steps[-1] >= 0, parents[steps[-1].clip(0)], -1))
    return np.transpose(steps)


def spread(weights: Floats, count: int, rng: np.random.Generator) -> Ints:
    """`count` draws in proportion to `weights`, as evenly as can be."""
    edges = np.cumsum(weights)
    points = (np.arange(count) + rng.random()) * edges[-1] / max(count, 1)
    return np.asarray(np.searchsorted(edges, points, side="right").clip(max=len(weights) - 1))


def make_pool(
    network: Network, counted: Sequence[Path], seed: int = 0, old: Pairs | None = None
) -> Pool:
    """`old` is an earlier matrix, which then sets most of the shares."""
    rng = np.random.default_rng(seed)
    drivers, ends = _Drivers(network, rng), Ends(network)
    trees = int(
        np.clip(min(3 * len(network.links), _MOST_WORK // len(network.links)), 300, _MOST_TREES)
    )
    parts = [(_general(drivers, ends, trees, rng), _UNLISTED_SHARE if old else 1.0)]
    parts.append((_through(drivers, ends, counted, rng), _THROUGH_SHARE))
    if old:
        parts.append((_listed(drivers, old, trees), 1.0))
    tables, shares = [], []
    for found, share in parts:
        whole = sum(weights.sum() for _, weights in found)
        tables += [table for table, _ in found]
        shares += [weights * share / whole for _, weights in found]
    lengths = np.concatenate([(table >= 0).sum(axis=1) for table in tables])
    links = np.concatenate([table[table >= 0] for table in tables]).astype(np.int64)
    return _distinct(
        _direct(network, Pool(links, np.append(0, np.cumsum(lengths)), np.concatenate(shares)))
    )


def _direct(network: Network, pool: Pool) -> Pool:
    """Few trips turn round, or end close to where they began."""
    links, xy = network.links, network.nodes.xy
    turns = network.turn_between(pool.links[:-1], pool.links[1:])
    back = (turns >= 0) & (np.diff(pool.route_of) == 0)
    back[back] = network.turns.manoeuvre[turns[back]] == ir.U_TURN
    apart_m = np.hypot(*(xy[links.start[pool.origins]] - xy[links.end[pool.destinations]]).T)
    round_trip = apart_m < _LEAST_DIRECT * pool.total(links.length_m)
    odd = round_trip | (np.bincount(pool.route_of[1:], back, len(pool)) > 0)
    return Pool(pool.links, pool.starts, pool.share * np.where(odd, _INDIRECT, 1))


def _distinct(pool: Pool) -> Pool:
    """Each route once, in an order that keeps like routes together."""
    shares: dict[bytes, float] = {}
    data, starts = pool.links.astype(">u4").tobytes(), (4 * pool.starts).tolist()
    for start, end, share in zip(starts, starts[1:], pool.share.tolist(), strict=False):
        shares[data[start:end]] = shares.get(data[start:end], 0.0) + share
    routes = sorted(shares)
    return Pool(
        np.frombuffer(b"".join(routes), ">u4").astype(np.int64),
        np.cumsum([0] + [len(route) // 4 for route in routes]),
        np.array([shares[route] for route in routes]),
    )


_Found = list[tuple[Ints, Floats]]  # routes as rows padded with negative numbers, and weights


def _general(drivers: _Drivers, ends: Ends, trees: int, rng: np.random.Generator) -> _Found:
    """Unlikely ends are drawn more often than is their due, and weigh less for it."""
    leaving, arriving = ends.weights
    odds, found = np.sqrt(leaving), []
    each = max(_ROUTES // trees, 20)
    for driver, origin in enumerate(spread(odds, trees, rng).tolist()):
        seconds, parents = drivers.tree(driver, origin)
        seconds = np.where(np.isfinite(seconds), seconds, 0)
        pull = arriving * -np.expm1(-((seconds / _WALKED_S) ** 2)) * (1 + seconds / 60) ** -_DECAY
        if pull.any():
            chances = np.sqrt(pull)
            leaves = spread(chances, each, rng)
            weights = odds[origin] * chances[leaves] * chances.sum()
            found.append((_climb(parents, leaves)[:, ::-1], weights))
    return found


def _through(
    drivers: _Drivers, ends: Ends, counted: Sequence[Path], rng: np.random.Generator
) -> _Found:
    found = []
    for driver, path in enumerate(counted):
        halves = []
        for root, weights, back in zip(
            (path[0], path[-1]), ends.weights, (True, False), strict=True
        ):
            seconds, parents = drivers.tree(driver, root, back=back)
            chances = (weights + 1e-12) / (1 + seconds / 60) ** 2  # so mostly near by
            leaves = rng.permutation(spread(chances, _THROUGH, rng))
            rows = _climb(parents, leaves)
            halves.append(np.where(rows == root, -1, rows))
        table = np.hstack([halves[0], np.tile(path, (_THROUGH, 1)), halves[1][:, ::-1]])
        ordered = np.sort(table, axis=1)
        loops = ((np.diff(ordered, axis=1) == 0) & (ordered[:, 1:] >= 0)).any(axis=1)
        table = np.array([path]) if loops.all() else table[~loops]
        found.append((table, np.ones(len(table))))
    return found


def _listed(drivers: _Drivers, old: Pairs, trees: int) -> _Found:
    origins, destinations, trips = old
    roots, found = np.unique(origins), []
    repeats = int(np.clip(min(trees // len(roots), 200_000 // len(trips)), 1, len(drivers.graphs)))
    for root in roots.tolist():
        own = np.flatnonzero((origins == root) & (trips > 0))
        for driver in range(root, root + repeats):
            seconds, parents = drivers.tree(driver, root)
            if len(kept := own[np.isfinite(seconds[destinations[own]])]):
                found.append((_climb(parents, destinations[kept])[:, ::-1], trips[kept]))
    return found
