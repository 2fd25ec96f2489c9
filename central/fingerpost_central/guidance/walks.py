"""Compiled walks up trees, for sites so large that NumPy's many passes would be most of a cycle."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from fingerpost_central.network.model import Ints
from fingerpost_central.routing.forest import Words

_compiled = njit(cache=True, nogil=True)


@_compiled
def summed(parent: Words, steps: NDArray[np.float32]) -> NDArray[np.float32]:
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
def nearest_listed(via: Words, source: Words, listed: Ints, starts: Words) -> Words:
    """By origin, the place in `listed` of the first such link at or above each of `starts`.

    `via` is a forest's. A start of -1, or one with no listed link above it, gives -1.
    """
    found, path = np.empty(starts.shape, np.int32), np.empty(len(via), np.int32)
    place, seen = np.empty(len(via), np.int32), np.full(len(via), -1, np.int32)
    for lane in range(len(starts)):
        for at, link in enumerate(listed[lane]):
            place[link], seen[link] = at, lane
        for entry in range(starts.shape[1]):
            link, depth = starts[lane, entry], 0
            while link >= 0 and seen[link] != lane:
                path[depth] = link
                link, depth = source[via[link, lane]], depth + 1
            found[lane, entry] = at = place[link] if link >= 0 else -1
            for passed in path[:depth]:
                place[passed], seen[passed] = at, lane
    return found
