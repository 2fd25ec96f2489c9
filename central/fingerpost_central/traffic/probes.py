"""Equipped vehicles as probes: which stretches they have driven, and where they have got stuck.

IR is open to anyone, so a time counts only if both beacons logged the vehicle and their clocks
agree with what it says. Logs come in any order, so a passage stays open until it has been paired
with the one before and the one after. Only open passages are looked at again.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fingerpost_central.model.observations import Passage
from fingerpost_central.network.model import Floats, Ints, link_number
from fingerpost_central.traffic.stretches import Stretches

_CLOCKS_AGREE_S = 3.0
_LATELY_S = 600.0
_KEPT = [("time", "f8"), ("beacon", "u2"), ("vehicle", "u4"), ("destination", "u4")]


class Drives(NamedTuple):
    """Completed stretches, in order of stretch and then of entry."""

    stretch: Ints
    entered: Floats
    seconds: Floats


class Pending(NamedTuple):
    """Vehicles that have passed a beacon and should meet another, in order of beacon and entry."""

    beacon: Ints
    entered: Floats
    destination: Ints  # a link, if the vehicle is to be believed


@dataclass(frozen=True, eq=False)
class Passages:
    """Those since a time, in the pieces in which they came."""

    pieces: tuple[NDArray[np.void], ...]  # of `_KEPT`
    since: float

    def rates(self, beacons: int, now: float) -> Floats:
        """By beacon: how many a second there have lately been."""
        places = [piece["beacon"][piece["time"] > now - _LATELY_S] for piece in self.pieces]
        return np.bincount(np.concatenate([[0], *places])[1:], minlength=beacons) / _LATELY_S

    def columns(self) -> tuple[Ints, Ints, Ints]:
        """The beacon, vehicle and destination's number of each, by vehicle and time."""
        rows = np.concatenate([np.zeros(0, _KEPT), *self.pieces])
        rows = rows[rows["time"] >= self.since]
        rows = rows[_order(rows["vehicle"], rows["time"])]
        beacon, vehicle, number = (rows[name].astype(np.int64) for name, _ in _KEPT[1:])
        return beacon, vehicle, number


class Probes:
    def __init__(self, stretches: Stretches) -> None:
        self.passages = Passages((), -np.inf)  # as of the last `read`
        self._stretches = stretches
        self._waiting: list[Passage] = []
        self._open: Floats = np.zeros((len(Passage._fields) + 2, 0))  # then: came, left
        self._drives = Drives(np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0))

    def observe(self, passages: Sequence[Passage]) -> None:
        self._waiting += passages

    def read(self, since: float) -> tuple[Drives, Pending]:
        """Forgets what came before `since`."""
        stretches = self._stretches
        fresh = np.array(list(zip(*self._waiting, strict=True)), dtype=float)
        fresh, self._waiting = fresh.reshape(len(Passage._fields), -1), []
        places = stretches.place(fresh[1].astype(np.int64))
        fresh = fresh.compress(places >= 0, axis=1)
        kept = np.rec.fromarrays([fresh[0], places[places >= 0], fresh[2], fresh[5]], dtype=_KEPT)
        pieces = (*self.passages.pieces, np.asarray(kept))
        self.passages = Passages(tuple(p for p in pieces if (p["time"] >= since).any()), since)

        columns = np.concatenate([self._open, np.pad(fresh, ((0, 2), (0, 0)))], axis=1)
        recent = np.flatnonzero(columns[0] >= since)
        columns = columns.take(recent[_order(columns[2, recent], columns[0, recent])], axis=1)
        time, board, vehicle, previous, said_s, destination, _, came, left = columns
        beacon, same = stretches.place(board.astype(np.int64)), np.diff(vehicle) == 0
        agreed = np.abs(said_s[1:] - np.diff(time)) <= _CLOCKS_AGREE_S
        # One flashed with another region counts as no beacon of ours, but its own log vouches.
        named = (previous[1:] == board[:-1]) | (previous[1:] == 0)
        at = np.flatnonzero(same & agreed & named & (came[1:] == 0))
        left[at] = came[at + 1] = 1
        self._open = columns.compress((left == 0) | ((came == 0) & (said_s >= 0)), axis=1)
        stretch = stretches.between(beacon[at], beacon[at + 1])
        self._add(Drives(stretch, time[at], said_s[at + 1]), since)

        # One that no earlier beacon has seen may be a transmitter that is going nowhere.
        last = np.append(~same, True)[: len(time)]
        at = np.flatnonzero(last & (came > 0) & stretches.enclosed[beacon])
        at = at[_order(beacon[at], time[at])]
        link = destination[at].astype(np.int64) - link_number(0)
        on = ~stretches.ends_before_next_beacon(beacon[at], link)
        return self._drives, Pending(beacon[at[on]], time[at[on]], link[on])

    def _add(self, new: Drives, since: float) -> None:
        stretch = np.append(self._drives.stretch, new.stretch)
        entered = np.append(self._drives.entered, new.entered)
        seconds = np.append(self._drives.seconds, new.seconds)
        order = _order(stretch, entered)
        order = order[((stretch >= 0) & (entered >= since))[order]]
        self._drives = Drives(stretch[order], entered[order], seconds[order])


def _order(group: Ints | Floats, time: Floats) -> Ints:
    """By group and then time. One key sorts far faster than two, most of all if nearly in order."""
    since_ms = ((time - time.min(initial=np.inf)) * 1000).clip(max=2**31 - 1).astype(np.int64)
    return np.argsort(group.astype(np.int64) << 31 | since_ms, kind="stable")
