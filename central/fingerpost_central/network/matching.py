"""Which link of an older network each link of a newer one was."""

import numpy as np
from scipy.spatial import KDTree

from fingerpost_central.network.model import Floats, Ints, Network

_SPACING_M = 5.0
_WITHIN_M = 6.0
_HEADING_M = 10.0  # how far apart two samples count as, for each radian between their headings
_COVERED = 0.8


def match_links(old: Network, new: Network) -> Ints:
    """For each new link, the old one with its id, or else the one that it lies along, or -1.

    The second finds the two halves of a street that a new side road has cut.
    """
    was = np.array([old.link_index.get(link, -1) for link in new.links.ids])
    lost, unknown = np.setdiff1d(np.arange(len(old.links)), was), np.flatnonzero(was < 0)
    if not (old.frame and new.frame and len(lost) and len(unknown)):
        return was
    old_link, old_samples = _samples(
        old, lost, new.frame.to_xy(old.frame.to_lonlat(old.links.shape_xy))
    )
    new_link, new_samples = _samples(new, unknown, new.links.shape_xy)
    if not (len(old_link) and len(new_link)):
        return was
    away, nearest = map(np.asarray, KDTree(old_samples).query(new_samples))
    links, firsts = np.unique(new_link, return_index=True)
    for link, found in zip(
        links, np.split(np.where(away <= _WITHIN_M, old_link[nearest], -1), firsts[1:]), strict=True
    ):
        if (found >= 0).mean() >= _COVERED:
            candidates, counts = np.unique(found[found >= 0], return_counts=True)
            was[link] = candidates[counts.argmax()]
    return was


def _samples(network: Network, links: Ints, xy: Floats) -> tuple[Ints, Floats]:
    """Points along the links, each with its link; a point is a position and a heading."""
    at = network.links.shape_at
    owner = np.repeat(np.arange(len(at) - 1), np.diff(at))
    along = np.diff(xy, axis=0)
    metres = np.hypot(*along.T)
    steps = np.flatnonzero((owner[:-1] == owner[1:]) & np.isin(owner[:-1], links) & (metres > 0))
    counts = np.ceil(metres[steps] / _SPACING_M).astype(np.int64)
    step = np.repeat(steps, counts)
    nth = np.arange(len(step)) - np.repeat(np.cumsum(counts) - counts, counts)
    points = xy[step] + along[step] * ((nth + 0.5) / np.repeat(counts, counts))[:, None]
    return owner[step], np.hstack([points, _HEADING_M * along[step] / metres[step, None]])
