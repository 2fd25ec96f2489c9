"""A customizable contraction hierarchy on the turn graph, swept for 64 origins at once.

Links are ranked once, by nested dissection, and joined by every shortcut that any times could
need. New times are then pushed through the triangles of that graph, and arcs that no shortest
route uses are dropped. A forest is a short search upwards and one pass down over all links, in
which every operation is the same for all origins, so that the processor does many at a time.
"""

import contextlib
import hashlib
import os
import zipfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from platformdirs import user_cache_path
from scipy.sparse import coo_array, csr_array, triu

from fingerpost_central.network.model import Bools, Network
from fingerpost_central.routing import kernels, rows
from fingerpost_central.routing.dissection import dissect
from fingerpost_central.routing.forest import NEVER, Words

_CACHE_FORMAT = b"2"  # part of the name of each file, so it changes with the order or the layout


class _Arcs(NamedTuple):
    first: Words
    other: Words  # the link at the higher end
    cost: Words


class Metric(NamedTuple):
    up: _Arcs
    down: _Arcs
    entering: Words  # the cost of each turn, in order of its target


class Hierarchy:
    def __init__(self, network: Network) -> None:
        turns, size = network.turns, len(network.links)
        self._rank, self._first, self._head = rank, first, head = _cached_shape(network)
        self._link = _words(np.argsort(rank))
        tail = np.repeat(np.arange(size), np.diff(first))
        self._above = _words(np.where(np.diff(first) > 0, np.append(head, 0)[first[:-1]], -1))
        lower = np.argsort(head, kind="stable")
        first_lower = np.searchsorted(head[lower], np.arange(size + 1))
        self._triangles = (first, head, _words(first_lower), _words(lower), first[tail[lower] + 1])

        source, target = rank[turns.source].astype(np.int64), rank[turns.target].astype(np.int64)
        keys = np.minimum(source, target) * size + np.maximum(source, target)
        self._arc = np.searchsorted(tail * size + head, keys)
        self._rising, self._falling = source < target, source > target
        order = np.argsort(turns.target, kind="stable")
        first_into = np.searchsorted(turns.target[order], np.arange(size + 1))
        self._into = (_words(first_into), _words(order), _words(turns.source[order]))

    def customize(self, turn_ms: Words) -> Metric:
        up, down = np.full((2, len(self._head)), NEVER, dtype=np.int32)
        up[self._arc[self._rising]] = turn_ms[self._rising]
        down[self._arc[self._falling]] = turn_ms[self._falling]
        kernels.shorten(*self._triangles, up, down)
        best_up, best_down = up.copy(), down.copy()
        kernels.perfect(*self._triangles, best_up, best_down)
        return Metric(
            self._kept(up, (up == best_up) & (up < NEVER)),
            self._kept(down, (down == best_down) & (down < NEVER)),
            turn_ms[self._into[1]],
        )

    def sweep(self, metric: Metric, origins: Words, ms: Words, via: Words) -> None:
        """Fill `ms` and `via`, which have `LANES` columns, for that many origins at most."""
        reached = rows.climb(self._rank[origins], self._above, self._link, *metric.up, ms)
        rows.descend(reached, self._link, *metric.down, ms)
        rows.find_turns(*self._into, metric.entering, ms, via)

    def _kept(self, cost: Words, used: Bools) -> _Arcs:
        arcs = np.flatnonzero(used)
        first = _words(np.searchsorted(arcs, self._first))
        return _Arcs(first, self._link[self._head[arcs]], cost[arcs])


def _words(values: np.ndarray) -> Words:
    return np.ascontiguousarray(values, dtype=np.int32)


def _cached_shape(network: Network) -> tuple[Words, Words, Words]:
    """Each link's rank, and the arcs. A cache that is damaged or read-only is passed over."""
    turns = network.turns
    content = b"".join(map(bytes, (_words(turns.source), _words(turns.target))))
    name = hashlib.sha256(b"%s %d %s" % (_CACHE_FORMAT, len(network.links), content)).hexdigest()
    folder = Path(os.environ.get("FINGERPOST_CACHE") or user_cache_path("fingerpost"))
    path = folder / f"hierarchy-{name[:24]}.npz"
    unreadable = contextlib.suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile)
    with unreadable, path.open("rb") as opened, np.load(opened) as file:
        return file["rank"], file["first"], file["head"]
    rank, first, head = _shape(network)
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}.npz")
        np.savez(draft, rank=rank, first=first, head=head)
        draft.replace(path)
    return rank, first, head


def _shape(network: Network) -> tuple[Words, Words, Words]:
    size, turns = len(network.links), network.turns
    apart = turns.source != turns.target
    ends = (_words(turns.source[apart]), _words(turns.target[apart]))
    graph = coo_array((np.ones(apart.sum()), ends), shape=(size, size))
    joined = csr_array(graph + graph.T)
    link = dissect(joined)
    rank = np.argsort(link)
    upward = csr_array(triu(joined[link][:, link]))
    return _words(rank), *kernels.complete(_words(upward.indptr), _words(upward.indices))
