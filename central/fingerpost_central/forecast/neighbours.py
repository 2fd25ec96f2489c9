"""Which links tell most about each link's near future, by correlation alone."""

import numpy as np

from fingerpost_central.forecast.history import Speeds
from fingerpost_central.network.model import Ints

_BLOCK = 2048  # links compared with one another; a site numbers nearby links close together
_MOST_STEPS = 6000


def correlated(before: Speeds, after: Speeds, count: int) -> Ints:
    """For each link, the `count` others whose `before` goes most with its `after`, best first."""
    every = 1 + len(before) // _MOST_STEPS
    before, after = _standardised(before[::every]), _standardised(after[::every])
    links = before.shape[1]
    best = np.empty((links, count), dtype=np.int64)
    for first in range(0, links, _BLOCK):
        block = slice(first, first + _BLOCK)
        likeness = after[:, block].T @ before[:, block]
        np.fill_diagonal(likeness, -np.inf)
        order = np.argsort(-likeness, axis=1)[:, : max(len(likeness) - 1, 1)]
        best[block] = first + order[:, np.arange(count) % order.shape[1]]
    return best


def _standardised(values: Speeds) -> Speeds:
    known = np.isfinite(values)
    filled = np.nan_to_num(values)
    filled -= known * filled.sum(axis=0) / known.sum(axis=0).clip(1)
    return np.asarray(filled / np.linalg.norm(filled, axis=0).clip(1e-9), dtype=np.float32)
