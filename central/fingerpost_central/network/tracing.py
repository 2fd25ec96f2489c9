"""Which links a line from another map runs along."""

from collections import Counter
from collections.abc import Collection

import numpy as np
from scipy.spatial import KDTree

from fingerpost_central.network.model import Floats, Ints, Network

WITHIN_M = 25.0

_SPACING_M = 5.0
_NEIGHBOURS = 32
_ALIGNED = 0.7  # the cosine of the widest angle between a line and its link
_ANGLE_M, _NAME_M = 30.0, 8.0  # what a right angle counts as, and another name than the line's
_OVERLAP_M = 15.0  # less than this on a link is only the error between two maps
_MOST_SAMPLES = 20_000


class Tracer:
    def __init__(self, network: Network) -> None:
        links = network.links
        link = np.repeat(np.arange(len(links)), np.diff(links.shape_at))
        road = np.isfinite(links.free_s) & ~links.connector
        road[list(network.copies)] = False
        step = np.diff(links.shape_xy, axis=0)
        metres = np.hypot(*step.T)
        at = np.flatnonzero((link[:-1] == link[1:]) & road[link[:-1]] & (metres > 0))
        self._names = np.array([name.casefold() for name in links.names], dtype=object)
        self._link, self._start, self._step = link[at], links.shape_xy[at], step[at]
        self._drawn_m = np.bincount(self._link, metres[at], len(links))
        self._piece, points = _samples(self._start, self._step)
        self._tree = KDTree(points)
        self._low, self._high = self._tree.mins - WITHIN_M, self._tree.maxes + WITHIN_M

    def along(self, xy: Floats, names: Collection[str] = ()) -> tuple[list[int], float]:
        """The links that run with a line, and the share of it on this map that has one."""
        start, step = self._clipped(xy[:-1], np.diff(xy, axis=0))
        if not len(start) or np.hypot(*step.T).sum() > _MOST_SAMPLES * _SPACING_M:
            return [], 0.0
        piece, points = _samples(start, step)
        metres = np.hypot(*step.T)
        weight_m = (metres / np.bincount(piece))[piece]
        link = self.nearest(points, (step / metres[:, None])[piece], names)
        overlap_m: Counter[int] = Counter()
        for found, some_m in zip(link.tolist(), weight_m.tolist(), strict=True):
            overlap_m[found] += some_m
        share = 1 - overlap_m.pop(-1, 0) / weight_m.sum()
        least_m = min(_OVERLAP_M, weight_m.sum() / 2)
        kept = [at for at, m in overlap_m.items() if m >= min(least_m, 0.6 * self._drawn_m[at])]
        return kept, float(share)

    def nearest(self, points: Floats, headings: Floats, names: Collection[str] = ()) -> Ints:
        """For each point, the best link that runs with its heading, a unit vector; or -1."""
        near = np.asarray(self._tree.query(points, _NEIGHBOURS)[1]).clip(max=len(self._piece) - 1)
        piece = self._piece[near]
        step, to_point = self._step[piece], points[:, None] - self._start[piece]
        metres = np.linalg.norm(step, axis=2)
        share = ((to_point * step).sum(axis=2) / metres**2).clip(0, 1)
        away_m = np.linalg.norm(to_point - share[..., None] * step, axis=2)
        cosine, link = (step * headings[:, None]).sum(axis=2) / metres, self._link[piece]
        cost = away_m + _ANGLE_M * (1 - cosine)
        cost += (
            _NAME_M
            * ~np.isin(self._names[link], [name.casefold() for name in names])
            * (away_m > 0.1)
        )
        cost[(away_m > WITHIN_M) | (cosine < _ALIGNED)] = np.inf
        best = np.arange(len(points)), cost.argmin(axis=1)
        return np.where(np.isfinite(cost[best]), link[best], -1)

    def covers(self, xy: Floats) -> bool:
        """Whether the box round some points meets the map's."""
        return bool((xy.max(axis=0) >= self._low).all() and (xy.min(axis=0) <= self._high).all())

    def _clipped(self, start: Floats, step: Floats) -> tuple[Floats, Floats]:
        """The parts of straight pieces that are within the map's box."""
        safe = np.where(step == 0, 1e-9, step)
        shares = np.sort([(self._low - start) / safe, (self._high - start) / safe], axis=0)
        first, last = shares[0].max(axis=1).clip(0), shares[1].min(axis=1).clip(max=1)
        kept = (first < last) & step.any(axis=1)
        return (start + first[:, None] * step)[kept], ((last - first)[:, None] * step)[kept]


def _samples(start: Floats, step: Floats) -> tuple[Ints, Floats]:
    """Points along straight pieces, each with the place of its piece."""
    counts = np.ceil(np.hypot(*step.T) / _SPACING_M).astype(np.int64).clip(1)
    piece = np.repeat(np.arange(len(start)), counts)
    nth = np.arange(len(piece)) - np.repeat(np.cumsum(counts) - counts, counts)
    return piece, start[piece] + step[piece] * ((nth + 0.5) / counts[piece])[:, None]
