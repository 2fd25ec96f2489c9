"""An origin-destination matrix from uplinks, scaled to the counts."""

from typing import NamedTuple

import numpy as np

from fingerpost_central.network.model import Floats, Ints

_ROUNDS = 30
_FEW_PROBES = 5.0  # a place with about so many is trusted half
_WIDEST = 4.0  # how far one probe's weight may stray from the mean


class Matrix(NamedTuple):
    origin: Ints
    destination: Ints
    probes: Ints
    trips: Floats


def estimate_od(vehicle: Ints, place: Ints, destination: Ints, counts: Floats) -> Matrix:
    """From passages in order of vehicle and time, and the vehicles counted at each place.

    A trip's origin is its first place. Each probe stands for some number of vehicles, and those
    numbers are adjusted until the probes passing each place add up to about its count.
    """
    _, first, trip = np.unique(vehicle, return_index=True, return_inverse=True)
    probes = np.bincount(place, minlength=len(counts))
    counted = np.isfinite(counts)
    mean = counts[counted].sum() / probes[counted].sum() if probes[counted].any() else np.nan
    weight = np.full(len(first), mean)
    trust = np.where(counted & (counts > 0), probes / (probes + _FEW_PROBES), 0)
    for _ in range(_ROUNDS if mean > 0 else 0):
        passing = np.bincount(place, weight[trip], len(counts))
        error = trust * np.log(np.nan_to_num(counts).clip(1e-9) / passing.clip(1e-9))
        weight *= np.exp(np.bincount(trip, error[place]) / np.bincount(trip))
        weight = weight.clip(mean / _WIDEST, mean * _WIDEST)
    ends = np.stack([place[first], destination[first]], axis=1)
    pairs, pair = np.unique(ends, axis=0, return_inverse=True)
    trips = np.bincount(pair.ravel(), weight).astype(float)
    return Matrix(pairs[:, 0], pairs[:, 1], np.bincount(pair.ravel()), trips)
