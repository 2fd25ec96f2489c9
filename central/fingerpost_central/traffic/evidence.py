"""From probes to one weighted time for each stretch, such that no single vehicle can mislead."""

from typing import NamedTuple

import numpy as np

from fingerpost_central.network.model import Floats, Ints
from fingerpost_central.traffic.detectors import QUEUED, Readings
from fingerpost_central.traffic.probes import Drives, Pending
from fingerpost_central.traffic.stretches import Stretches

_FADE_S = 240.0
_WAITING_WEIGHT = 2.0
_QUICKEST = 0.25  # of the free time: no vehicle is quicker, but a forger can say so
_QUIET_FLOW = 1 / 60  # vehicles a second
_PARKED_S = 300.0  # nobody queues so long on a quiet road
_OVERFULL = 1.5  # times what a stretch holds


class Evidence(NamedTuple):
    """By stretch."""

    seconds: Floats
    weight: Floats  # 1 for a drive that has just ended
    waited_s: Floats  # by two vehicles or more, with nobody coming out; 0 if not unusually long
    overdue: Ints  # vehicles that have waited unusually long, or else have parked


def weigh(
    stretches: Stretches,
    drives: Drives,
    pending: Pending,
    readings: Readings,
    free_s: Floats,
    usual_s: Floats,
    known_until: Floats,
    now: float,
) -> Evidence:
    """`usual_s` is the longest that surprises nobody; `known_until`, how far each log has come."""
    size = len(stretches)
    first_s, second_s, overdue = _waits(stretches, drives, pending, known_until, usual_s)
    flow, queued = readings.flow[stretches.start], readings.occupancy[stretches.start] > QUEUED
    quiet = (flow < _QUIET_FLOW) & ~queued
    stretch, seconds = drives.stretch, drives.seconds

    # An unusual time needs a witness: the vehicle before, the one after, or one still waiting.
    witness = first_s[stretch].copy()
    beside = stretch[1:] == stretch[:-1]
    witness[:-1] = np.where(beside, seconds[1:], witness[:-1])
    witness[1:] = np.maximum(witness[1:], seconds[:-1] * beside)
    believed = seconds <= np.maximum(usual_s[stretch], 2 * witness)
    believed &= seconds >= _QUICKEST * free_s[stretch]
    believed &= ~quiet[stretch] | (seconds <= usual_s[stretch] + _PARKED_S)
    weight = believed * np.exp(np.minimum(drives.entered + seconds - now, 0) / _FADE_S)
    total = np.bincount(stretch, weight, size)
    mean_s = np.bincount(stretch, weight * seconds, size) / total.clip(1e-12)

    # Those who wait have parked if there is no traffic to queue, or if the queue would have reached
    # the detector by now and has not. With no detector to ask, it takes a third vehicle.
    parked = quiet | (flow * second_s > _OVERFULL * stretches.room) & ~queued
    waited_s = np.where((overdue >= 2 + np.isnan(flow)) & ~parked, second_s, 0.0)
    stuck = waited_s > mean_s
    return Evidence(
        np.where(stuck, waited_s, mean_s),
        np.where(stuck, total + _WAITING_WEIGHT, total),
        waited_s,
        overdue * ~quiet,
    )


def _waits(
    stretches: Stretches, drives: Drives, pending: Pending, known_until: Floats, usual_s: Floats
) -> tuple[Floats, Floats, Ints]:
    """Of those that entered after the last to drive a stretch: two longest waits; how many overdue.

    Vehicles leave in the order they came, so one that has been passed is parked, not queueing.
    """
    beacons, start = len(stretches.links), stretches.start
    last = _latest(drives.stretch, drives.entered, len(stretches))
    last = np.where(np.isfinite(last), last, _latest(start, last, beacons)[start])
    horizon = -_latest(start, -known_until[stretches.end], beacons)[start]

    origin = pending.entered.min(initial=np.inf) - 1
    span = pending.entered.max(initial=0) - origin + 2
    if not len(pending.beacon):
        return np.zeros(len(start)), np.zeros(len(start)), np.zeros_like(start)
    keys = pending.beacon * span + pending.entered - origin
    at, due = (
        np.searchsorted(keys, start * span + (time - origin).clip(0, span - 1), side="right")
        for time in (last, horizon - usual_s)
    )
    beacon, entered = np.append(pending.beacon, [-1, -1]), np.append(pending.entered, [0, 0])
    first, second = (
        np.where(beacon[n] == start, horizon - entered[n], 0).clip(0) for n in (at, at + 1)
    )
    return first, second, (due - at).clip(0)


def _latest(group: Ints, times: Floats, size: int) -> Floats:
    latest = np.full(size, -np.inf)
    np.maximum.at(latest, group, times)
    return latest
