"""Candidate trees with hysteresis: a destination keeps its tree unless another gains enough."""

import numpy as np

from fingerpost_central.guidance.candidates import Candidates
from fingerpost_central.guidance.trees import Seconds
from fingerpost_central.network.model import Ints


class Hysteresis(Candidates):
    _previous: Ints | None = None

    def _select(self, seconds: Seconds) -> Ints:
        best = super()._select(seconds)
        if (previous := self._previous) is not None:
            kept_s = np.take_along_axis(seconds, previous[None], 0)[0]
            best = np.where(
                kept_s <= seconds.min(axis=0) + self.tuning.hysteresis_s, previous, best
            )
        self._previous = best
        return best
