"""Compiled walks up trees, which would take NumPy many passes."""

import numpy as np
from numpy.typing import NDArray

from fingerpost_central.compiled.library import COUNT, ENTRIES, INTS, SINGLES, WORDS, loop
from fingerpost_central.network.model import Ints
from fingerpost_central.routing.forest import Entries, Words

_summed = loop("summed", COUNT, COUNT, ENTRIES, COUNT, SINGLES, WORDS, WORDS)
_cut = loop("cut", *[COUNT] * 3, *[WORDS] * 3, COUNT, INTS, *[WORDS] * 6)


def summed(parent: Entries, steps: NDArray[np.float32]) -> NDArray[np.float32]:
    """By tree and entry, the sum of `steps` along the route."""
    total = np.array(steps, np.float32, order="C")
    scratch = np.full((2, parent.shape[1]), -1, np.int32)
    _summed(*parent.shape, np.ascontiguousarray(parent), parent.itemsize, total, *scratch)
    return total


def cut(
    forest_ms: Words, via: Words, source: Words, targets: Ints, links: int
) -> tuple[Words, Words, Words]:
    """A forest's parents, turns and times by origin and entry. The first `links` are not zones.

    An entry's parent is the nearest link above it that is an entry too.
    """
    parent, turn, ms = (np.empty(targets.shape, np.int32) for _ in range(3))
    scratch = np.full((3, len(via)), -1, np.int32)
    forest, own = (forest_ms, via, source, len(source) - 1), targets.astype(np.int64)
    _cut(*targets.shape, links, *forest, own, parent, turn, ms, *scratch)
    return parent, turn, ms
