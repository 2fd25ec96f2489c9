"""Traffic assignment: demand loaded a part at a time, and Frank-Wolfe steps to equilibrium."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from fingerpost_central.network.model import Floats, Ints, Network
from fingerpost_central.routing.engine import TreeEngine
from fingerpost_central.routing.forest import NEVER, Forest
from fingerpost_central.routing.trees import TravelTimes

INCREMENTS = 10

Delays = Callable[[Floats], TravelTimes]  # the times at a flow on each link, in vehicles an hour


class Demand(NamedTuple):
    """By way: a first and a last link. The ways of one `pair` are alternatives for its trips."""

    origin: Ints
    destination: Ints
    pair: Ints
    vph: Floats  # by pair


def congestion(network: Network, vph: Floats) -> Floats:
    """The Bureau of Public Roads' factor on each link's free time."""
    capacity = np.where(network.links.capacity_vph > 0, network.links.capacity_vph, np.inf)
    return np.asarray(1 + 0.15 * (vph / capacity) ** 4)


class Assignment:
    def __init__(
        self, network: Network, engine: TreeEngine, demand: Demand, delays: Delays
    ) -> None:
        self.vph = np.zeros(len(network.links))
        self._source = np.append(network.turns.source, -1)
        self._engine = engine
        self._demand = demand
        self._delays = delays
        self._origins, self._place = np.unique(demand.origin, return_inverse=True)

    def load(self) -> list[tuple[TravelTimes, Floats]]:
        """Assign in equal parts. Returns each part's times, and the flows if all had gone so."""
        parts = []
        for _ in range(INCREMENTS):
            times = self._delays(self.vph)
            parts.append((times, self._all_or_nothing(times)))
            self.vph = self.vph + parts[-1][1] / INCREMENTS
        return parts

    def improve(self) -> float:
        """One Frank-Wolfe step. Returns the share of all time that drivers could have saved."""
        times = self._delays(self.vph)
        towards = self._all_or_nothing(times) - self.vph

        def slope(step: float) -> float:
            return float(np.nan_to_num(self._delays(self.vph + step * towards).link_s) @ towards)

        gap = -slope(0) / max(float(np.nan_to_num(times.link_s) @ self.vph), 1e-9)
        if gap > 0:
            self.vph = self.vph + towards * (1.0 if slope(1) <= 0 else brentq(slope, 0, 1))
        return float(gap)

    def _all_or_nothing(self, times: TravelTimes) -> Floats:
        demand, vph = self._demand, self._demand.vph[self._demand.pair]
        if len(demand.pair) > len(demand.vph):
            order = np.lexsort((self._seconds(times), demand.pair))
            vph[order[1:][np.diff(demand.pair[order]) == 0]] = 0
        loads = {}

        def load(forest: Forest) -> None:
            ways, lane = self._ways(forest)
            link, flow = demand.destination[ways], vph[ways]
            link = np.where((forest.ms[link, lane] < NEVER) & (flow > 0), link, -1)
            loads[forest.part.start] = total = np.zeros(len(self.vph))
            while (going := link >= 0).any():
                link, lane, flow = link[going], lane[going], flow[going]
                np.add.at(total, link, flow)
                link = self._source[forest.via[link, lane]]

        self._engine.grow(times, self._origins, load)
        return sum((loads[start] for start in sorted(loads)), np.zeros(len(self.vph)))

    def _seconds(self, times: TravelTimes) -> Floats:
        demand = self._demand
        seconds = times.link_s[demand.origin]

        def read(forest: Forest) -> None:
            ways, lane = self._ways(forest)
            seconds[ways] += forest.ms[demand.destination[ways], lane] / 1000

        self._engine.grow(times, self._origins, read)
        return seconds

    def _ways(self, forest: Forest) -> tuple[Ints, Ints]:
        """The ways that start in a forest, and their columns in it."""
        ways = np.flatnonzero((forest.part.start <= self._place) & (self._place < forest.part.stop))
        return ways, self._place[ways] - forest.part.start
