"""Equipped vehicles as probes: which stretches they have driven, and where they have got stuck.

IR is open to anyone, so a time counts only if both beacons logged the vehicle and their clocks
agree with what it says.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fingerpost_central.model.observations import Passage
from fingerpost_central.network.model import Floats, Ints, link_number
from fingerpost_central.traffic.stretches import Stretches

_CLOCKS_AGREE_S = 3.0


class Drives(NamedTuple):
    """Completed stretches, in order of stretch and then of entry."""

    stretch: Ints
    entered: Floats
    seconds: Floats


class Pending(NamedTuple):
    """Vehicles that have passed a beacon and should meet another, in order of beacon and entry."""

    beacon: Ints
    entered: Floats


class Probes:
    def __init__(self, stretches: Stretches) -> None:
        self._stretches = stretches
        self._fresh: list[Passage] = []
        self._columns: Floats = np.zeros((len(Passage._fields), 0))

    def observe(self, passages: Sequence[Passage]) -> None:
        self._fresh += passages

    def passages(self, since: float) -> Floats:
        """Those since then, by vehicle and time, as columns of `Passage`. Forgets the rest."""
        if self._fresh:
            fresh = np.array(list(map(tuple, self._fresh)), dtype=float).T
            fresh = fresh[:, self._stretches.place(fresh[1].astype(np.int64)) >= 0]
            columns = np.concatenate([self._columns, fresh], axis=1)
            time, _, vehicle, *_ = columns
            order = np.lexsort((time, vehicle))
            self._columns, self._fresh = columns.take(order, axis=1), []
        if not (recent := self._columns[0] >= since).all():
            self._columns = self._columns.compress(recent, axis=1)
        return self._columns

    def read(self, since: float) -> tuple[Drives, Pending]:
        stretches = self._stretches
        time, board, vehicle, previous, said_s, destination, _ = self.passages(since)
        beacon, seconds = stretches.place(board.astype(np.int64)), np.diff(time)
        same = np.diff(vehicle) == 0
        stretch = stretches.between(beacon[:-1], beacon[1:])
        agreed = (previous[1:] == board[:-1]) & (np.abs(said_s[1:] - seconds) <= _CLOCKS_AGREE_S)
        at = np.flatnonzero(same & agreed & (stretch >= 0))
        at = at[_order(stretch[at], time[at])]
        drives = Drives(stretch[at], time[at], said_s[at + 1])

        # One that no earlier beacon has seen may be a transmitter that is going nowhere.
        came = np.append(False, same & agreed)[: len(time)]
        last = np.append(~same, True)[: len(time)]
        at = np.flatnonzero(last & came & stretches.enclosed[beacon])
        link = destination[at].astype(np.int64) - link_number(0)
        at = at[~stretches.ends_before_next_beacon(beacon[at], link)]
        at = at[_order(beacon[at], time[at])]
        return drives, Pending(beacon[at], time[at])


def _order(group: Ints, time: Floats) -> Ints:
    """By group and then time. One key sorts ten times as fast as two."""
    since = time - time.min(initial=np.inf)
    return np.argsort(group * (since.max(initial=0) + 1) + since)
