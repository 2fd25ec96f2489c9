"""Current link times, from the time that vehicles take between two beacons.

A beacon stands at the start of its link, so that time covers the links and turns from the first
beacon up to the second.
"""

import math
import statistics
from collections import deque
from collections.abc import Iterable, Mapping

import numpy as np

from fingerpost_central.network.model import Ints, Network
from fingerpost_central.observations import Passage
from fingerpost_central.routing.trees import Router, TravelTimes

MEMORY_S = 1800.0

_FADE_S = 600.0
_SAMPLES = 5  # the median of so many ignores one parked or lying vehicle
_LONGEST_STRETCH = 30  # links; past this the way taken is anyone's guess


class LinkTimes:
    def __init__(self, network: Network, beacons: Mapping[int, int]) -> None:
        self._network = network
        self._beacons = beacons
        self._free = TravelTimes.free_flow(network)
        self._router = Router(network, self._free)
        self._stretches: dict[tuple[int, int], tuple[Ints, float] | None] = {}
        self._samples: dict[tuple[int, int], deque[tuple[float, float]]] = {}

    def observe(self, passages: Iterable[Passage]) -> None:
        for passage in passages:
            pair = (passage.previous, passage.beacon)
            if passage.elapsed_s is not None and self._stretch(pair):
                samples = self._samples.setdefault(pair, deque(maxlen=_SAMPLES))
                samples.append((passage.time, passage.elapsed_s))

    def estimate(self, now: float) -> TravelTimes:
        free_s = self._free.link_s
        delay_s, weight = np.zeros(len(free_s)), np.zeros(len(free_s))
        for pair, samples in self._samples.items():
            recent = [(time, taken) for time, taken in samples if now - time < MEMORY_S]
            stretch = self._stretches[pair]
            if not recent or not stretch:
                continue
            links, stretch_s = stretch
            fade = math.exp(min(max(time for time, _ in recent) - now, 0) / _FADE_S)
            lost_s = max(statistics.median_low(taken for _, taken in recent) - stretch_s, 0)
            share = (free_s[links] + 0.1) / (free_s[links] + 0.1).sum()
            trust = len(recent) * fade / len(links)
            delay_s[links] += trust * fade * lost_s * share
            weight[links] += trust
        return TravelTimes(free_s + delay_s / weight.clip(1e-12), self._free.turn_s)

    def _stretch(self, pair: tuple[int, int]) -> tuple[Ints, float] | None:
        """The links from one beacon up to the next, and their free-flow time."""
        if pair[0] == pair[1] or pair[0] not in self._beacons or pair[1] not in self._beacons:
            return None
        if pair not in self._stretches:
            tree, last = self._router.tree(self._beacons[pair[0]]), self._beacons[pair[1]]
            links = tree.route(last)[:-1]
            self._stretches[pair] = None
            if 0 < len(links) <= _LONGEST_STRETCH:
                stretch_s = float(tree.seconds[last] - self._free.link_s[last])
                self._stretches[pair] = (np.array(links), stretch_s)
        return self._stretches[pair]
