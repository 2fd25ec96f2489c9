"""How drivers without guidance choose: a logit model over the k shortest routes.

The attributes are those of the CAC study: length, lanes, share of trunk road, and turns. The study
gives no weights. The defaults make a turn cost about as much as 100 to 200 m of road.
"""

import heapq
import itertools
import math
import random
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fingerpost_central.network.model import Floats, Network
from fingerpost_central.routing.trees import Router, TravelTimes
from fingerpost_protocol import ir

Route = tuple[int, ...]

_TRUNK_MPS = 60 / 3.6
_MOST_TRIED = 60  # routes looked at for each one wanted, before giving up on more
_LONGEST_DETOUR = 1.5
_PRIOR = 1e-3  # keeps the fit finite when an attribute never varies


class Weights(NamedTuple):
    length_km: float = -6.0
    lanes: float = 1.0
    trunk_share: float = 2.0
    kerb_turns: float = -0.6
    crossing_turns: float = -1.2


class RouteChoice:
    def __init__(
        self, network: Network, weights: Weights | None = None, k: int = 4, kept: int = 4096
    ) -> None:
        """The routes of the latest `kept` pairs of origin and destination are remembered."""
        links, turns = network.links, network.turns
        self._network = network
        self._weights = np.array(weights or Weights())
        self._k = k
        times = TravelTimes.free_flow(network)
        self._router = Router(network, times)
        cost = (times.turn_s + times.link_s[turns.target]).tolist()
        onward = list(zip(turns.target.tolist(), cost, strict=True))
        first = network.first_turn.tolist()
        self._onward = [onward[first[link] : first[link + 1]] for link in range(len(links))]
        self._end: list[int] = links.end.tolist()
        trunk = (links.lanes > 1) | (links.length_m > _TRUNK_MPS * links.free_s.clip(1e-9))
        left, right = turns.manoeuvre == ir.LEFT, turns.manoeuvre == ir.RIGHT
        kerb, crossing = (left, right) if network.left_hand else (right, left)
        # What each adds to a route's attributes. The last turn stands for none.
        self._by_link, self._by_turn = np.zeros((len(links), 5)), np.zeros((len(turns) + 1, 5))
        self._by_link[:, :3] = (links.length_m * [np.full(len(links), 1e-3), links.lanes, trunk]).T
        self._by_turn[:-1, 3:] = np.transpose([kerb, crossing | (turns.manoeuvre == ir.U_TURN)])
        self._towards = lru_cache(max(4_000_000 // len(links), 1))(self._tree_towards)
        self._options = lru_cache(kept)(self._weighted_routes)

    def seconds(self, origin: int, destination: int) -> float:
        """At free flow, both end links included."""
        return self._towards(destination)[0][origin] + float(self._network.links.free_s[origin])

    def shortest(self, origin: int, destination: int) -> Route:
        """The fastest route at free flow, or () if there is none."""
        seconds, following = self._towards(destination)
        if seconds[origin] == math.inf:
            return ()
        route = [origin]
        while origin != destination:
            route.append(origin := following[origin])
        return tuple(route)

    def routes(self, origin: int, destination: int) -> list[Route]:
        """The k fastest routes that pass no junction twice, fastest first.

        Every route is some shorter one up to a link, one turn off the tree to the destination,
        and then the tree again, so one tree serves for all k.
        """
        seconds, following = self._towards(destination)
        found: list[Route] = []
        frontier: list[tuple[float, Route, int, int]] = [(seconds[origin], (), 0, origin)]
        for _ in range(self._k * _MOST_TRIED):
            if not frontier or len(found) == self._k or frontier[0][0] == math.inf:
                break
            total, parent, kept, link = heapq.heappop(frontier)
            route = parent[:kept] + self.shortest(link, destination)
            if not found or len({self._end[link] for link in route}) == len(route):
                found.append(route)
            passed = {self._end[link] for link in route[:kept]}
            for at in range(kept, len(route) - 1):
                link = route[at]
                if self._end[link] in passed and len(found) > 1:
                    break
                passed.add(self._end[link])
                for target, cost in self._onward[link]:
                    if target != following[link] and self._end[target] not in passed:
                        longer = total + cost + seconds[target] - seconds[link]
                        if longer <= _LONGEST_DETOUR * seconds[origin]:
                            heapq.heappush(frontier, (longer, route, at + 1, target))
        return found

    def choose(self, origin: int, destination: int, rng: random.Random) -> Route:
        routes, odds = self._options(origin, destination)
        return rng.choices(routes, odds)[0] if routes else ()

    def attributes(self, route: Sequence[int]) -> Floats:
        """In the order of `Weights`."""
        return np.asarray(self._attributes([route])[0])

    def fit(self, observed: Iterable[Route]) -> Weights:
        """The weights under which the observed routes are most likely."""
        from scipy.optimize import minimize
        from scipy.special import logsumexp

        sets = []
        for route in sorted(observed, key=lambda route: route[-1]):
            others = [other for other in self.routes(route[0], route[-1]) if other != route]
            table = np.full((self._k + 1, len(self._weights)), np.nan)
            table[: len(others) + 1] = self._attributes([route, *others])
            sets.append(table - table[0])
        absent, gains = np.isnan(sets)[:, :, 0], np.nan_to_num(sets)

        def cost(weights: Floats) -> tuple[float, Floats]:
            utility = np.where(absent, -np.inf, gains @ weights)
            total = logsumexp(utility, axis=1, keepdims=True)
            slope = np.einsum("ij,ijk->k", np.exp(utility - total), gains)
            return float(np.sum(total) + _PRIOR * weights @ weights), slope + 2 * _PRIOR * weights

        return Weights(*minimize(cost, np.zeros(len(self._weights)), jac=True).x.tolist())

    def _attributes(self, routes: Sequence[Sequence[int]]) -> Floats:
        starts = list(itertools.accumulate(map(len, routes[:-1]), initial=0))
        links = np.array([link for route in routes for link in route])
        turns = np.append(-1, self._network.turn_between(links[:-1], links[1:]))
        turns[starts] = -1
        table = np.add.reduceat(self._by_link[links] + self._by_turn[turns], starts)
        table[:, 1:3] /= np.maximum(1000 * table[:, :1], 1e-9)
        return table

    def _tree_towards(self, destination: int) -> tuple[list[float], list[int]]:
        seconds, following = self._router.towards(destination)
        return seconds.tolist(), following.tolist()

    def _weighted_routes(self, origin: int, destination: int) -> tuple[list[Route], list[float]]:
        routes = self.routes(origin, destination)
        if len(routes) < 2:
            return routes, [1.0]
        utility = self._attributes(routes) @ self._weights
        return routes, np.exp(utility - utility.max()).tolist()
