"""Times that move within their own error are not sent.

A time is seldom foretold to better than 15% and 20 s, and the delay in it is less sure still. So a
beacon keeps all the times that it has until its routes change, one time is off by its error, or the
average by a fifth of that. Even then those that have hardly moved stay, since they would be most of
the update.
"""

import numpy as np

from fingerpost_central.guidance.parts import in_parts
from fingerpost_central.guidance.strategy import Advice, Choice
from fingerpost_central.guidance.trees import Seconds

_ERROR, _ERROR_S = 0.15, 20.0
_DELAY_ERROR = 0.5  # besides, of the time over that of free flow
_ON_AVERAGE = 0.2  # of the error
_HARDLY = 0.04  # of a time


def steadied(advice: Advice, told: Advice | None, free_s: Seconds) -> Advice:
    """`advice`, with the times that were last `told` wherever they will do."""
    if not told or (len(told.live), len(told.choices)) != (len(advice.live), len(advice.choices)):
        return advice
    pairs = list(zip(advice.choices, told.choices, strict=True))
    choices = [Choice(c.tree, np.empty_like(c.seconds), c.weight) for c in advice.choices]
    stale = np.zeros(len(free_s), dtype=bool)
    for new, old in pairs:
        stale |= np.atleast_2d(new.tree != old.tree).any(axis=1)
    turns = [(new.turn, old.turn) for new, old in zip(advice.live, told.live, strict=True)]

    def steady(part: slice) -> None:
        for new_turn, old_turn in turns:
            stale[part] |= (new_turn[part] != old_turn[part]).any(axis=1)
        times = [(new.seconds[part], old.seconds[part]) for new, old in pairs]
        for new_s, old_s in times:
            off = _errors_off(new_s, old_s, free_s[part])
            stale[part] |= (off.max(axis=1) > 1) | (off.mean(axis=1) > _ON_AVERAGE)
        for choice, (new_s, old_s) in zip(choices, times, strict=True):
            near = (old_s * (1 - _HARDLY) <= new_s) & (new_s <= old_s * (1 + _HARDLY))
            choice.seconds[part] = np.where(near | ~stale[part, None], old_s, new_s)

    in_parts(len(stale), steady)
    return advice._replace(choices=choices)


def _errors_off(new_s: Seconds, old_s: Seconds, free_s: Seconds) -> Seconds:
    """Infinite for a destination that only one can reach, and 0 if neither can."""
    with np.errstate(invalid="ignore"):
        less_s = np.minimum(new_s, old_s)
        error_s = _ERROR * less_s + _ERROR_S + _DELAY_ERROR * np.fmax(less_s - free_s, 0)
        return np.fmax(np.abs(new_s - old_s) / error_s, 0)
