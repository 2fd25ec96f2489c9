"""From probes to one weighted time for each stretch, such that no single vehicle can mislead."""

from typing import NamedTuple

import numpy as np

from fingerpost_central.network.model import Bools, Floats, Ints
from fingerpost_central.traffic.detectors import QUEUED, Readings
from fingerpost_central.traffic.probes import Drives, Pending
from fingerpost_central.traffic.stretches import Stretches

# Queues come and go in minutes, but much of a stretch's delay lasts: weight fades at both rates.
_FADE_S, _LASTING, _LASTING_S = 90.0, 0.085, 1800.0
_ALIKE, _OWN_WEIGHT = 2.0, 0.25  # a factor between times; a drive's say in what it is held against
_WILL_TAKE = 1.4  # times as long as a vehicle has waited so far
_WAITING_WEIGHT, _STUCK_WEIGHT = 1.5, 3.5
_QUICKEST = 0.25  # of the free time: no vehicle is quicker, but a forger can say so
_QUIET_FLOW = 1 / 60  # vehicles a second
_PARKED_S = 300.0  # nobody queues so long on a quiet road
_LATE, _LATE_S = 1.25, 25.0  # times what a stretch has been taking, and more
_OVERFULL = 1.5  # times what a stretch holds


class Foreseen(NamedTuple):
    """By stretch, the time that it takes."""

    free_s: Floats
    expected_s: Floats
    unsurprising_s: Floats  # the longest that surprises nobody


class Evidence(NamedTuple):
    """By stretch."""

    seconds: Floats
    weight: Floats  # 1 for a drive that has just ended
    waited_s: Floats  # by two vehicles or more, with nobody coming out; 0 if not unusually long
    overdue_s: Floats  # a row for each of the three longest waits, less how slow it has been


def weigh(
    stretches: Stretches,
    drives: Drives,
    pending: Pending,
    readings: Readings,
    foreseen: Foreseen,
    known_until: Floats,
    now: float,
) -> Evidence:
    """`known_until` is how far each beacon's log has come."""
    size, (free_s, expected_s, usual_s) = len(stretches), foreseen
    waits = _Waits(stretches, drives, pending, known_until)
    first_s, second_s, _ = longest_s = np.array([waits.longest(but) for but in range(3)])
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
    weight = _weights(drives, believed, size, now)
    total = np.bincount(stretch, weight, size)
    mean_s = np.bincount(stretch, weight * seconds, size) / total.clip(1e-12)

    # Those who wait have parked if there is no traffic to queue, or if the queue would have reached
    # the detector by now and has not. With no detector to ask, it takes a third vehicle.
    parked = quiet | (flow * second_s > _OVERFULL * stretches.room) & ~queued
    waited_s = np.where((waits.over(usual_s) >= 2 + np.isnan(flow)) & ~parked, second_s, 0.0)
    longer_s = _WILL_TAKE * np.where(np.isnan(flow), waited_s, second_s * ~parked)
    slower = longer_s > np.where(total > _LASTING, mean_s, expected_s)
    waiting = slower * np.where(waited_s > 0, _STUCK_WEIGHT, _WAITING_WEIGHT)
    return Evidence(
        (total * mean_s + waiting * longer_s) / (total + waiting).clip(1e-12),
        np.asarray(total + waiting, dtype=float),
        waited_s,
        (longest_s - _due_s(stretches, drives, expected_s)).clip(0) * ~quiet,
    )


def _weights(drives: Drives, believed: Bools, size: int, now: float) -> Floats:
    """Little lasts of a drive that is unlike the latest: a jam has since formed, or cleared."""
    stretch, seconds = drives.stretch, drives.seconds.clip(1)
    age_s = (now - drives.entered - seconds).clip(0)
    fresh = believed * np.exp(-age_s / _FADE_S)
    total, total_s = (np.bincount(stretch, w, size)[stretch] for w in (fresh, fresh * seconds))
    ratio = seconds * (total + _OWN_WEIGHT) / (total_s + _OWN_WEIGHT * seconds)
    alike = (_ALIKE * np.minimum(ratio, 1 / ratio)).clip(max=1) ** 2
    return np.asarray(fresh + believed * alike * _LASTING * np.exp(-age_s / _LASTING_S))


def _due_s(stretches: Stretches, drives: Drives, expected_s: Floats) -> Floats:
    """By stretch. A vehicle that has not come out may be on any of those from its beacon."""

    def mean_s(group: Ints, size: int) -> Floats:
        driven = np.bincount(group, minlength=size).clip(1)
        return np.asarray(np.bincount(group, drives.seconds, size) / driven)

    own_s = mean_s(drives.stretch, len(stretches))
    any_s = mean_s(stretches.start[drives.stretch], len(stretches.links))[stretches.start]
    return np.asarray(_LATE_S + _LATE * np.maximum(expected_s, np.maximum(own_s, any_s)))


class _Waits:
    """By stretch, of the vehicles that entered after the last one to drive it.

    Vehicles leave in the order they came, so one that has been passed is parked, not queueing.
    """

    def __init__(
        self, stretches: Stretches, drives: Drives, pending: Pending, known_until: Floats
    ) -> None:
        beacons, self._start = len(stretches.links), stretches.start
        last = _latest(drives.stretch, drives.entered, len(stretches))
        last = np.where(np.isfinite(last), last, _latest(self._start, last, beacons)[self._start])
        self._horizon = -_latest(self._start, -known_until[stretches.end], beacons)[self._start]
        self._origin = pending.entered.min() - 1 if len(pending.entered) else 0.0
        self._span = pending.entered.max(initial=0) - self._origin + 2
        self._keys = pending.beacon * self._span + pending.entered - self._origin
        self._beacon = np.append(pending.beacon, [-1, -1, -1])
        self._entered = np.append(pending.entered, [0, 0, 0])
        self._first = self._after(last)

    def longest(self, but: int) -> Floats:
        """The longest wait but none, one or two. 0 if there are not so many."""
        at = self._first + but
        waited_s = np.where(self._beacon[at] == self._start, self._horizon - self._entered[at], 0)
        return waited_s.clip(0)

    def over(self, seconds: Floats) -> Ints:
        """How many have waited for longer."""
        late: Ints = (self._after(self._horizon - seconds) - self._first).clip(0)
        return late

    def _after(self, time: Floats) -> Ints:
        key = self._start * self._span + (time - self._origin).clip(0, self._span - 1)
        return np.asarray(np.searchsorted(self._keys, key, side="right"))


def _latest(group: Ints, times: Floats, size: int) -> Floats:
    latest = np.full(size, -np.inf)
    np.maximum.at(latest, group, times)
    return latest
