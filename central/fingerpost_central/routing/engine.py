"""The trees of a whole site: by SciPy for a small one, and by a hierarchy for a large one.

Times that have a trend need a search from each origin, whatever the size.
"""

import contextlib
import math
import mmap
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from fingerpost_central.network.model import Ints, Network
from fingerpost_central.routing import timed
from fingerpost_central.routing.forest import LANES, NEVER, Forest, Words, turn_ms
from fingerpost_central.routing.hierarchy import Hierarchy
from fingerpost_central.routing.times import TravelTimes

# Origins times links. Below this SciPy takes about 0.02 s, and the links need no ordering.
_SMALL = 250_000


class TreeEngine:
    def __init__(
        self, network: Network, origins: int, *, hierarchy: bool | None = None, threads: int = 0
    ) -> None:
        """`origins` is about how many each call will have. By default all cores are used."""
        self._network = network
        self._threads = threads or os.cpu_count() or 1
        self._hierarchy: Hierarchy | None = None
        if origins * len(network.links) > _SMALL if hierarchy is None else hierarchy:
            self._hierarchy = Hierarchy(network)

    def grow(self, times: TravelTimes, origins: Ints, use: Callable[[Forest], object]) -> None:
        """Pass forests that cover `origins` to `use`, from any thread. They are scratch space."""
        parts = [slice(at, min(at + LANES, len(origins))) for at in range(0, len(origins), LANES)]
        if times.trend:
            for part in parts:
                use(self._by_clock(times, origins, part))
            return
        cost = turn_ms(self._network, times)
        if not (hierarchy := self._hierarchy):
            graph = scipy_graph(self._network, cost)
            for part in parts:
                use(self._by_scipy(graph, origins, part))
            return
        metric, own = hierarchy.customize(cost), threading.local()

        def sweep(part: slice) -> None:
            if not hasattr(own, "arrays"):
                own.arrays = _scratch((2, len(self._network.links), LANES))
            hierarchy.sweep(metric, origins[part].astype(np.int32), *own.arrays)
            use(Forest(part, *own.arrays[:, :, : part.stop - part.start]))

        with ThreadPoolExecutor(self._threads) as pool:
            list(pool.map(sweep, parts))

    def _by_clock(self, times: TravelTimes, origins: Ints, part: slice) -> Forest:
        own_s = times.of_origins(self._network, origins[part])
        own_s[np.isinf(own_s)] = 0
        seconds, via = timed.search(timed.Roads.of(self._network, times), origins[part], own_s)
        ms = np.round(1000 * (seconds.T - own_s)).clip(max=NEVER).astype(np.int32, order="C")
        return Forest(part, ms, np.where(ms < NEVER, via.T, -1))

    def _by_scipy(self, graph: "csr_array[np.float64]", origins: Ints, part: slice) -> Forest:
        turns = self._network.turns
        ms, parent = dijkstra(graph, indices=origins[part], return_predecessors=True)
        lane, turn = np.nonzero(parent[:, turns.target] == turns.source)
        via = np.full(ms.shape[::-1], -1, dtype=np.int32)
        via[turns.target[turn], lane] = turn
        via[ms.T >= NEVER] = -1
        return Forest(part, np.ascontiguousarray(ms.T.clip(max=NEVER), dtype=np.int32), via)


def scipy_graph(network: Network, cost: Words) -> "csr_array[np.float64]":
    turns, size, open_ = network.turns, len(network.links), cost < NEVER
    starts = np.searchsorted(turns.source[open_], np.arange(size + 1)).astype(np.int32)
    columns = turns.target[open_].astype(np.int32)
    return csr_array((cost[open_].astype(float), columns, starts), shape=(size, size))


def _scratch(shape: tuple[int, ...]) -> Words:
    """Pages of its own: no vector load straddles two cache lines, and the system gets them back."""
    size = 4 * math.prod(shape)
    if sys.platform == "linux":
        pages = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE)
        with contextlib.suppress(OSError):  # without huge pages, a sweep takes half as long again
            pages.madvise(mmap.MADV_HUGEPAGE)
    else:
        pages = mmap.mmap(-1, size)
    return np.frombuffer(pages, np.int32).reshape(shape)
