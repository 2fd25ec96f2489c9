"""Compiled loops that price each link at the time when a vehicle enters it.

The search is Dijkstra's. It is exact as long as nobody can leave a link sooner by entering it
later, that is, as long as no link's time falls by more than a second each second.
"""

import heapq
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from fingerpost_central.network.model import Floats, Ints, Network
from fingerpost_central.routing.forest import Entries, Words
from fingerpost_central.routing.times import TravelTimes

_compiled = njit(cache=True, nogil=True)


class Roads(NamedTuple):
    first_turn: Ints
    target: Ints
    turn_s: Floats
    link_s: Floats
    ahead_s: Floats
    factors: Floats

    @classmethod
    def of(cls, network: Network, times: TravelTimes) -> "Roads":
        """In fixed types, so that the loops are compiled only once."""
        assert times.trend
        whole = (network.first_turn, network.turns.target)
        first_turn, target = (np.array(values, dtype=np.int64) for values in whole)
        real = (times.turn_s, times.link_s, *times.trend)
        return cls(first_turn, target, *(np.array(values, float, order="C") for values in real))


@_compiled
def _factor(ahead_s: Floats, factors: Floats, link: int, at_s: float) -> float:
    factor: float = factors[link, 0]
    for at in range(1, len(ahead_s)):
        if at_s > ahead_s[at - 1]:
            share = min((at_s - ahead_s[at - 1]) / (ahead_s[at] - ahead_s[at - 1]), 1.0)
            factor += share * (factors[link, at] - factors[link, at - 1])
    return factor


@_compiled
def search(roads: Roads, origins: Ints, start_s: Floats) -> tuple[Floats, Words]:
    """By origin and link: when its end is reached, and the turn into it or -1.

    The vehicles leave the ends of their origins at `start_s`.
    """
    first_turn, target, turn_s, link_s, ahead_s, factors = roads
    seconds = np.full((len(origins), len(link_s)), np.inf)
    via = np.full((len(origins), len(link_s)), -1, np.int32)
    for lane in range(len(origins)):
        seconds[lane, origins[lane]] = start_s[lane]
        heap = [(start_s[lane], origins[lane])]
        while heap:
            at_s, link = heapq.heappop(heap)
            if at_s > seconds[lane, link]:
                continue
            for turn in range(first_turn[link], first_turn[link + 1]):
                onto, enter_s = target[turn], at_s + turn_s[turn]
                leave_s = enter_s + link_s[onto] * _factor(ahead_s, factors, onto, enter_s)
                if leave_s < seconds[lane, onto]:
                    seconds[lane, onto], via[lane, onto] = leave_s, turn
                    heapq.heappush(heap, (leave_s, onto))
    return seconds, via


@_compiled
def drive(
    roads: Roads,
    parent: Entries,
    via: Words,
    gap_s: NDArray[np.float32],
    gap_factors: Floats,
) -> NDArray[np.float32]:
    """By tree and entry, when it is reached. One with no turn `via` its parent takes `gap_s`.

    After a parent, that is multiplied by the one row of `gap_factors`, as it is halfway across.
    """
    _, target, turn_s, link_s, ahead_s, factors = roads
    seconds, entries = np.empty(parent.shape, np.float32), parent.shape[1]
    path, seen = np.empty(entries, np.int32), np.full(entries, -1, np.int32)
    for tree in range(len(parent)):
        for start in range(entries):
            entry, depth = start, 0
            while entry >= 0 and seen[entry] != tree:
                seen[entry], path[depth] = tree, entry
                entry, depth = parent[tree, entry], depth + 1
            for place in range(depth - 1, -1, -1):
                here = path[place]
                above, turn = parent[tree, here], via[tree, here]
                if above < 0:
                    seconds[tree, here] = gap_s[tree, here]
                elif turn < 0:
                    at_s, across_s = seconds[tree, above], gap_s[tree, here]
                    factor = _factor(ahead_s, gap_factors, 0, at_s + 0.5 * across_s)
                    seconds[tree, here] = at_s + across_s * factor
                else:
                    onto, enter_s = target[turn], seconds[tree, above] + turn_s[turn]
                    factor = _factor(ahead_s, factors, onto, enter_s)
                    seconds[tree, here] = enter_s + link_s[onto] * factor
    return seconds
