"""Times that move within their own error are not sent.

A time is seldom foretold to better than 15% and 20 s, and the delay in it is less sure still. So a
beacon keeps all the times that it has until its routes change, one time is off by its error, or the
average by a fifth of that. Even then those that have hardly moved stay, since they would be most of
the update.
"""

from collections.abc import Sequence

import numpy as np

from fingerpost_central.guidance.parts import in_parts
from fingerpost_central.guidance.strategy import Advice, Choice
from fingerpost_central.guidance.trees import Seconds
from fingerpost_central.network.model import Ints
from fingerpost_central.routing.forest import Words

_ERROR, _ERROR_S = 0.15, 20.0
_DELAY_ERROR = 0.5  # besides, of the time over that of free flow
_ON_AVERAGE = 0.2  # of the error
_HARDLY = 0.04  # of a time


def error_s(seconds: Seconds) -> Seconds:
    return _ERROR * seconds + _ERROR_S


class Steadier:
    def __init__(self, free_s: Seconds) -> None:
        self._free_s = free_s
        self._told: Sequence[Choice] = ()
        # A mark of each tree's routes is enough to tell that they have changed.
        self._salt = np.random.default_rng(0).integers(
            1 << 31, size=free_s.shape[1], dtype=np.int32
        )
        self._marks = np.zeros((0, len(free_s)), dtype=np.int32)

    def steadied(self, advice: Advice) -> Advice:
        """`advice`, with the times that were last told wherever they will do."""
        if (len(advice.live), len(advice.choices)) != (len(self._marks), len(self._told)):
            self._marks = self._marks_of(advice, slice(None))
            self._told = [Choice(c.tree, c.seconds.copy(), c.weight) for c in advice.choices]
            return advice._replace(choices=self._told, revised=None)
        due = np.arange(len(self._free_s)) if advice.revised is None else advice.revised
        in_parts(len(due), lambda part: self._steady(advice, due[part]))
        pairs = zip(advice.choices, self._told, strict=True)
        self._told = [Choice(new.tree, old.seconds, new.weight) for new, old in pairs]
        return advice._replace(choices=self._told)

    def _steady(self, advice: Advice, beacons: Ints) -> None:
        marks, shape = self._marks_of(advice, beacons), self._free_s.shape
        stale = (marks != self._marks[:, beacons]).any(axis=0)
        self._marks[:, beacons] = marks
        pairs = list(zip(advice.choices, self._told, strict=True))
        times = [(new.seconds[beacons], old.seconds[beacons]) for new, old in pairs]
        for (new, old), (new_s, old_s) in zip(pairs, times, strict=True):
            now, before = (np.broadcast_to(choice.tree, shape)[beacons] for choice in (new, old))
            off = _errors_off(new_s, old_s, self._free_s[beacons])
            stale |= (now != before).any(axis=1)
            stale |= (off.max(axis=1) > 1) | (off.mean(axis=1) > _ON_AVERAGE)
        for told, (new_s, old_s) in zip(self._told, times, strict=True):
            near = (old_s * (1 - _HARDLY) <= new_s) & (new_s <= old_s * (1 + _HARDLY))
            told.seconds[beacons] = np.where(near | ~stale[:, None], old_s, new_s)

    def _marks_of(self, advice: Advice, beacons: slice | Ints) -> Words:
        marks = np.array([trees.turn[beacons] @ self._salt for trees in advice.live], np.int32)
        return marks.reshape(len(advice.live), len(self._free_s[beacons, 0]))


def _errors_off(new_s: Seconds, old_s: Seconds, free_s: Seconds) -> Seconds:
    """Infinite for a destination that only one can reach, and 0 if neither can."""
    with np.errstate(invalid="ignore"):
        less_s = np.minimum(new_s, old_s)
        allowed_s = error_s(less_s) + _DELAY_ERROR * np.fmax(less_s - free_s, 0)
        return np.fmax(np.abs(new_s - old_s) / allowed_s, 0)
