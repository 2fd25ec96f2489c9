"""The vehicles counted at each beacon, minute by minute, and how that compares with before."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fingerpost_central.model.observations import Count
from fingerpost_central.network.model import Floats
from fingerpost_central.traffic.detectors import QUEUED
from fingerpost_central.traffic.stretches import Stretches

_KEPT = 24  # minutes
_WINDOWS = np.array([1, 2, 3, 4, 5, 6, 8])  # the latest so many minutes, the present one included
_GAP_S = 30.0  # in the traffic, that any signal makes
_EARLIER = 4  # minutes
_LEARNT_S = 240.0  # of counting, before any flow is usual
_STOOD = 0.7  # occupancy
_SELDOM, _SELDOM_WEIGHT = 0.03, 10.0  # of minutes, that a queue stands on a detector
_USUAL_BUNCHING, _BUNCHING_WEIGHT = 1.5, 4.0


class Lately(NamedTuple):
    """A row for each beacon and a column for each window. All 0 where a beacon has not reported."""

    counted: Floats
    expected: Floats  # at the flow before the window
    worth: Floats  # by beacon: of one vehicle as evidence, which is less where they come in bunches
    flow: Floats  # by beacon: vehicles a second over all that is kept
    backed_up: Floats  # by beacon: how rare, in log odds, the queue now on its detectors is there
    congested: Floats  # by beacon: the share of earlier minutes in which a queue reached it


class Minutes:
    def __init__(self, stretches: Stretches) -> None:
        self._stretches = stretches
        size = len(stretches.links)
        self._tables = np.zeros((3, size, _KEPT))  # the latest minute first
        self._vehicles, self._seconds, self._occupancy = self._tables
        self._until = np.full(size, -np.inf)  # of each beacon's last report
        self._minute = 0
        self._waiting: list[Count] = []

    def observe(self, counts: Sequence[Count]) -> None:
        self._waiting += counts

    def lately(self, now: float) -> Lately:
        self._take_in(now)
        vehicles, seconds = self._vehicles.cumsum(axis=1), self._seconds.cumsum(axis=1)
        counted, during_s = vehicles[:, _WINDOWS - 1], seconds[:, _WINDOWS - 1]
        before, before_s = vehicles[:, -1:] - counted, seconds[:, -1:] - during_s
        learnt = before_s >= _LEARNT_S
        # A flow that was measured briefly is less sure, so its absence says less.
        expected = before * np.log1p((during_s - _GAP_S).clip(0) / before_s.clip(1)) * learnt
        flow = vehicles[:, -1] / seconds[:, -1].clip(1)
        earlier = np.s_[:, _EARLIER:]
        congested = (self._occupancy[earlier] > QUEUED).sum(axis=1)
        congested = congested / (self._seconds[earlier] > 0).sum(axis=1).clip(1)
        return Lately(counted * learnt, expected, self._worth(), flow, self._backed_up(), congested)

    def _backed_up(self) -> Floats:
        stood, reported = self._occupancy >= _STOOD, self._seconds > 0
        lasting = np.logical_and.accumulate(stood | ~reported, axis=1)
        minutes = (stood & lasting).sum(axis=1)
        before, of = stood.sum(axis=1) - minutes, reported.sum(axis=1) - minutes
        chance = (before + _SELDOM * _SELDOM_WEIGHT) / (of + _SELDOM_WEIGHT)
        return np.asarray(-np.log(chance) * np.sqrt(minutes))

    def _worth(self) -> Floats:
        """From the variance over the mean of two-minute counts, as for a negative binomial."""
        vehicles, seconds = (a[:, 4::2] + a[:, 5::2] for a in (self._vehicles, self._seconds))
        mean = seconds * (vehicles.sum(axis=1) / seconds.sum(axis=1).clip(1))[:, None]
        strayed = ((vehicles - mean) ** 2 / mean.clip(1e-9)).sum(axis=1)
        samples = ((mean > 0).sum(axis=1) - 1).clip(0)
        bunching = (strayed + _USUAL_BUNCHING * _BUNCHING_WEIGHT) / (samples + _BUNCHING_WEIGHT)
        bunching = bunching.clip(1.01)
        return np.asarray(np.log(bunching) / (bunching - 1))

    def _take_in(self, now: float) -> None:
        if passed := min(max(int(now // 60) - self._minute, 0), _KEPT):
            self._minute = int(now // 60)
            self._tables[..., passed:] = self._tables[..., : _KEPT - passed]
            self._tables[..., :passed] = 0
        values, self._waiting = itertools.chain.from_iterable(self._waiting), []
        time, board, _, period_s, vehicles, occupancy = np.fromiter(values, float).reshape(-1, 6).T
        place = self._stretches.place(board.astype(np.int64))
        age = (self._minute - time // 60).clip(0).astype(np.int64)
        at = np.flatnonzero((place >= 0) & (age < _KEPT))
        np.add.at(self._vehicles, (place[at], age[at]), vehicles[at])
        np.fmax.at(self._occupancy, (place[at], age[at]), occupancy[at])
        # A beacon's lanes report the same period, which is to be added once.
        at = at[time[at] > self._until[place[at]]]
        at = at[np.unique(place[at] * 1e10 + time[at].round(), return_index=True)[1]]
        np.add.at(self._seconds, (place[at], age[at]), period_s[at])
        np.maximum.at(self._until, place[at], time[at])
