"""Compiled loops that price each link at the time when a vehicle enters it.

The search is Dijkstra's. It is exact as long as nobody can leave a link sooner by entering it
later, that is, as long as no link's time falls by more than a second each second.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fingerpost_central.compiled.library import COUNT, ENTRIES, FLOATS, INTS, SINGLES, WORDS, loop
from fingerpost_central.network.model import Floats, Ints, Network
from fingerpost_central.routing.forest import Entries, Words
from fingerpost_central.routing.times import TravelTimes

_ROADS = (INTS, INTS, FLOATS, FLOATS, FLOATS, FLOATS, COUNT)
_TREES = (COUNT, COUNT, ENTRIES, COUNT)
_search = loop("search", *_ROADS, COUNT, FLOATS, WORDS, FLOATS, COUNT)
_drive = loop("drive", *_ROADS[1:], *_TREES, WORDS, SINGLES, FLOATS, SINGLES, WORDS, WORDS)


class Roads(NamedTuple):
    first_turn: Ints
    target: Ints
    turn_s: Floats
    link_s: Floats
    ahead_s: Floats
    factors: Floats

    @classmethod
    def of(cls, network: Network, times: TravelTimes) -> "Roads":
        """In the types that the loops take."""
        assert times.trend
        whole = (network.first_turn, network.turns.target)
        first_turn, target = (np.array(values, dtype=np.int64) for values in whole)
        real = (times.turn_s, times.link_s, *times.trend)
        return cls(first_turn, target, *(np.array(values, float, order="C") for values in real))


def search(roads: Roads, origins: Ints, start_s: Floats) -> tuple[Floats, Words]:
    """By origin and link: when its end is reached, and the turn into it or -1.

    The vehicles leave the ends of their origins at `start_s`.
    """
    seconds = np.full((len(origins), len(roads.link_s)), np.inf)
    via = np.full(seconds.shape, -1, np.int32)
    heap = np.empty((len(roads.target) + 1, 2))
    for lane, origin in enumerate(origins.tolist()):
        seconds[lane, origin] = start_s[lane]
        _search(*roads, len(roads.ahead_s), origin, seconds[lane], via[lane], heap, len(heap))
    return seconds, via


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
    seconds = np.empty(parent.shape, np.float32)
    scratch = np.full((2, parent.shape[1]), -1, np.int32)
    trees = (*parent.shape, np.ascontiguousarray(parent), parent.itemsize)
    steps = (np.ascontiguousarray(via, np.int32), np.ascontiguousarray(gap_s, np.float32))
    _drive(*roads[1:], len(roads.ahead_s), *trees, *steps, gap_factors, seconds, *scratch)
    return seconds
