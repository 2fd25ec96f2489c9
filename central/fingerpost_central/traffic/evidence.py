"""From probes to one weighted time for each stretch, such that no single vehicle can mislead."""

from typing import NamedTuple

import numpy as np

from fingerpost_central.network.model import Floats, Ints
from fingerpost_central.traffic.probes import Drives, Pending
from fingerpost_central.traffic.stretches import Stretches

_FADE_S = 240.0
_WAITING_WEIGHT = 2.0
_QUICKEST = 0.25  # of the free time: no vehicle is quicker, but a forger can say so


class Evidence(NamedTuple):
    """By stretch."""

    seconds: Floats
    weight: Floats  # 1 for a drive that has just ended
    waited_s: Floats  # by two vehicles or more, with nobody coming out; 0 if not unusually long


def weigh(
    stretches: Stretches,
    drives: Drives,
    pending: Pending,
    free_s: Floats,
    usual_s: Floats,
    known_until: Floats,
    now: float,
) -> Evidence:
    """`usual_s` is the longest that surprises nobody; `known_until`, how far each log has come."""
    size = len(stretches)
    first_s, second_s = _waits(stretches, drives, pending, known_until)
    stretch, seconds = drives.stretch, drives.seconds

    # An unusual time needs a witness: the vehicle before, the one after, or one still waiting.
    witness = first_s[stretch].copy()
    beside = stretch[1:] == stretch[:-1]
    witness[:-1] = np.where(beside, seconds[1:], witness[:-1])
    witness[1:] = np.maximum(witness[1:], seconds[:-1] * beside)
    believed = seconds <= np.maximum(usual_s[stretch], 2 * witness)
    believed &= seconds >= _QUICKEST * free_s[stretch]
    weight = believed * np.exp(np.minimum(drives.entered + seconds - now, 0) / _FADE_S)
    total = np.bincount(stretch, weight, size)
    mean_s = np.bincount(stretch, weight * seconds, size) / total.clip(1e-12)

    waited_s = np.where(second_s > usual_s, second_s, 0.0)
    stuck = waited_s > mean_s
    return Evidence(
        np.where(stuck, waited_s, mean_s), np.where(stuck, total + _WAITING_WEIGHT, total), waited_s
    )


def _waits(
    stretches: Stretches, drives: Drives, pending: Pending, known_until: Floats
) -> tuple[Floats, Floats]:
    """The two longest waits among vehicles that entered after the last one to drive the stretch.

    Vehicles leave in the order they came, so one that has been passed is parked, not queueing.
    """
    beacons, start = len(stretches.links), stretches.start
    last = _latest(drives.stretch, drives.entered, len(stretches))
    last = np.where(np.isfinite(last), last, _latest(start, last, beacons)[start])
    horizon = -_latest(start, -known_until[stretches.end], beacons)[start]

    origin = pending.entered.min(initial=np.inf) - 1
    span = pending.entered.max(initial=0) - origin + 2
    if not len(pending.beacon):
        return np.zeros(len(stretches)), np.zeros(len(stretches))
    keys = pending.beacon * span + pending.entered - origin
    at = np.searchsorted(keys, start * span + (last - origin).clip(0, span - 1), side="right")
    beacon, entered = np.append(pending.beacon, [-1, -1]), np.append(pending.entered, [0, 0])
    first, second = (
        np.where(beacon[n] == start, horizon - entered[n], 0).clip(0) for n in (at, at + 1)
    )
    return first, second


def _latest(group: Ints, times: Floats, size: int) -> Floats:
    latest = np.full(size, -np.inf)
    np.maximum.at(latest, group, times)
    return latest
