"""The guided vehicles that are on their way to each turn."""

from collections.abc import Sequence

import numpy as np

from fingerpost_central.guidance.routes import Routes
from fingerpost_central.guidance.trees import Trees
from fingerpost_central.network.model import Floats
from fingerpost_central.traffic.probes import Pending

_LOST_AFTER_S = 600.0  # one that no beacon has seen for so long has parked


def sent_to_turns(
    routes: Routes, live: Sequence[Trees], weights: Sequence[float], pending: Pending, now: float
) -> Floats:
    """Each vehicle is taken to follow the `live` trees of the beacon that it last passed."""
    size = len(routes.network.turns)
    lately = pending.entered > now - _LOST_AFTER_S
    lately &= (pending.destination >= 0) & (pending.destination < len(routes.network.links))
    beacons = pending.beacon[lately]
    entries, sent = routes.coverage.entries(beacons, pending.destination[lately]), np.zeros(size)
    for trees, weight in zip(live, weights, strict=False):
        beacon, entry, taken = beacons, entries, [entries[:0]]
        while len(beacon := beacon[entry >= 0]):
            entry = entry[entry >= 0]
            taken.append(trees.turn[beacon, entry].astype(np.int64))
            entry = trees.parent[beacon, entry].astype(np.int64)
        turns = np.concatenate(taken)
        sent += weight * np.bincount(turns[turns >= 0], minlength=size)
    return sent
