"""What each beacon's detectors have reported, minute by minute."""

import itertools
from collections.abc import Container, Sequence
from typing import NamedTuple

import numpy as np

from fingerpost_central.model.observations import Count
from fingerpost_central.network.model import Floats
from fingerpost_central.traffic.stretches import Stretches

STOOD = 0.7  # the occupancy from which a queue has stood on a detector

_KEPT = 24  # minutes
_CLOCK_ERROR_S = 2.0  # by which a count that ends on the minute may seem to end before it
_SELDOM, _SELDOM_WEIGHT = 0.03, 10.0  # of minutes, that a queue stands on a detector


class Lately(NamedTuple):
    """A row for each beacon and a column for each minute, the present one first."""

    vehicles: Floats
    seconds: Floats  # that have been reported
    occupancy: Floats  # of the fullest lane

    def flow(self) -> Floats:
        """By beacon: vehicles a second over all that is kept."""
        return np.asarray(self.vehicles.sum(axis=1) / self.seconds.sum(axis=1).clip(1))

    def last_occupancy(self) -> Floats:
        return np.where(self.seconds[:, 0] > 0, self.occupancy[:, 0], self.occupancy[:, 1])

    def backed_up(self) -> Floats:
        """By beacon: how rare, in log odds, the queue now on its detectors is there."""
        stood, reported = self.occupancy >= STOOD, self.seconds > 0
        lasting = np.logical_and.accumulate(stood | ~reported, axis=1)
        minutes = (stood & lasting).sum(axis=1)
        before, of = stood.sum(axis=1) - minutes, reported.sum(axis=1) - minutes
        chance = (before + _SELDOM * _SELDOM_WEIGHT) / (of + _SELDOM_WEIGHT)
        return np.asarray(-np.log(chance) * np.sqrt(minutes))


class Minutes:
    def __init__(self, stretches: Stretches, boards: Container[int]) -> None:
        self._boards = boards
        self._stretches = stretches
        size = len(stretches.links)
        self._tables = np.zeros((3, size, _KEPT))
        self._vehicles, self._seconds, self._occupancy = self._tables
        self._until = np.full(size, -np.inf)  # of each beacon's last report
        self._minute = 0
        self._waiting: list[Count] = []

    def observe(self, counts: Sequence[Count]) -> None:
        self._waiting += [count for count in counts if count.board in self._boards]

    def has_news(self) -> bool:
        return bool(self._waiting)

    def lately(self, now: float) -> Lately:
        self._take_in(now)
        return Lately(*self._tables)

    def _take_in(self, now: float) -> None:
        if passed := min(max(int(now // 60) - self._minute, 0), _KEPT):
            self._minute = int(now // 60)
            self._tables[..., passed:] = self._tables[..., : _KEPT - passed]
            self._tables[..., :passed] = 0
        values, self._waiting = itertools.chain.from_iterable(self._waiting), []
        time, board, _, period_s, vehicles, occupancy = np.fromiter(values, float).reshape(-1, 6).T
        place = self._stretches.place(board.astype(np.int64))
        age = (self._minute - (time + _CLOCK_ERROR_S) // 60).clip(0).astype(np.int64)
        at = np.flatnonzero(age < _KEPT)
        np.add.at(self._vehicles, (place[at], age[at]), vehicles[at])
        np.fmax.at(self._occupancy, (place[at], age[at]), occupancy[at])
        # A beacon's lanes report the same period, which is to be added once.
        at = at[time[at] > self._until[place[at]]]
        at = at[np.unique(place[at] * 1e10 + time[at].round(), return_index=True)[1]]
        np.add.at(self._seconds, (place[at], age[at]), period_s[at])
        np.maximum.at(self._until, place[at], time[at])
