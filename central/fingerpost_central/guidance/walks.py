"""Compiled walks up trees, for sites so large that NumPy's many passes would be most of a cycle."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from fingerpost_central.network.model import Ints
from fingerpost_central.routing.forest import GAP, NEVER, NONE, Entries, Words

_compiled = njit(cache=True, nogil=True)


@_compiled
def summed(parent: Entries, steps: NDArray[np.float32]) -> NDArray[np.float32]:
    """By tree and entry, the sum of `steps` along the route."""
    total, entries = steps.copy(), parent.shape[1]
    path, seen = np.empty(entries, np.int32), np.full(entries, -1, np.int32)
    for tree in range(len(parent)):
        above, sums = parent[tree], total[tree]
        for start in range(entries):
            entry, depth = start, 0
            while entry >= 0 and seen[entry] != tree:
                seen[entry], path[depth] = tree, entry
                entry, depth = above[entry], depth + 1
            so_far = sums[entry] if entry >= 0 else np.float32(0)
            for at in range(depth - 1, -1, -1):
                so_far += sums[path[at]]
                sums[path[at]] = so_far
    return total


@_compiled
def cut(
    forest_ms: Words, via: Words, source: Words, targets: Ints, links: int
) -> tuple[Words, Words, Words]:
    """A forest's parents, turns and times by origin and entry. The first `links` are not zones.

    An entry's parent is the nearest link above it that is an entry too.
    """
    parent, turn = np.empty(targets.shape, np.int32), np.empty(targets.shape, np.int32)
    ms, path = np.empty(targets.shape, np.int32), np.empty(len(via), np.int32)
    place, seen = np.empty(len(via), np.int32), np.full(len(via), -1, np.int32)
    for lane, own in enumerate(targets):
        for entry, link in enumerate(own):
            ms[lane, entry], turn[lane, entry] = forest_ms[link, lane], via[link, lane]
            if entry < links:
                place[link], seen[link] = entry, lane
        for entry in range(len(own)):
            if ms[lane, entry] >= NEVER:
                parent[lane, entry], turn[lane, entry] = -1, NONE
                continue
            above = source[turn[lane, entry]] if entry < links else own[entry]
            link, depth = above, 0
            while link >= 0 and seen[link] != lane:
                path[depth] = link
                link, depth = source[via[link, lane]], depth + 1
            parent[lane, entry] = found = place[link] if link >= 0 else -1
            for at in range(depth):
                place[path[at]], seen[path[at]] = found, lane
            if entry >= links or (found >= 0 and own[found] != above):
                turn[lane, entry] = GAP
    return parent, turn, ms
