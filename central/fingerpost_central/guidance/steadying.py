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
from fingerpost_central.network.model import Bools

_ERROR, _ERROR_S = 0.15, 20.0
_DELAY_ERROR = 0.5  # besides, of the time over that of free flow
_ON_AVERAGE = 0.2  # of the error
_HARDLY = 0.04  # of a time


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
        marks = np.array([trees.turn @ self._salt for trees in advice.live], dtype=np.int32)
        marks = marks.reshape(len(advice.live), len(self._free_s))
        if (len(marks), len(advice.choices)) == (len(self._marks), len(self._told)):
            stale = (marks != self._marks).any(axis=0)
            advice = advice._replace(choices=self._kept(advice.choices, stale))
        self._marks, self._told = marks, advice.choices
        return advice

    def _kept(self, choices: Sequence[Choice], stale: Bools) -> list[Choice]:
        pairs = list(zip(choices, self._told, strict=True))
        kept = [Choice(c.tree, np.empty_like(c.seconds), c.weight) for c in choices]
        for new, old in pairs:
            stale |= np.atleast_2d(new.tree != old.tree).any(axis=1)

        def steady(part: slice) -> None:
            times = [(new.seconds[part], old.seconds[part]) for new, old in pairs]
            for new_s, old_s in times:
                off = _errors_off(new_s, old_s, self._free_s[part])
                stale[part] |= (off.max(axis=1) > 1) | (off.mean(axis=1) > _ON_AVERAGE)
            for choice, (new_s, old_s) in zip(kept, times, strict=True):
                near = (old_s * (1 - _HARDLY) <= new_s) & (new_s <= old_s * (1 + _HARDLY))
                choice.seconds[part] = np.where(near | ~stale[part, None], old_s, new_s)

        in_parts(len(stale), steady)
        return kept


def _errors_off(new_s: Seconds, old_s: Seconds, free_s: Seconds) -> Seconds:
    """Infinite for a destination that only one can reach, and 0 if neither can."""
    with np.errstate(invalid="ignore"):
        less_s = np.minimum(new_s, old_s)
        error_s = _ERROR * less_s + _ERROR_S + _DELAY_ERROR * np.fmax(less_s - free_s, 0)
        return np.fmax(np.abs(new_s - old_s) / error_s, 0)
