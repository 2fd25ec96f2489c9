"""Exponentially smoothed guidance: the last few cycles' shortest trees, newer ones for more."""

from fingerpost_central.guidance.strategy import Advice, Situation, Strategy
from fingerpost_central.guidance.trees import Trees

_KEPT = 3
_NEWEST = 0.45  # the paper gives no value


class Smoothed(Strategy):
    """The trees stay in their places and the weights move round, so only one tree is sent."""

    _live: tuple[Trees, ...] = ()
    _newest = 0

    def advise(self, situation: Situation) -> Advice:
        trees, _ = self.routes.shortest(situation.latest)
        live, self._newest = list(self._live) or [trees] * _KEPT, (self._newest + 1) % _KEPT
        live[self._newest] = trees
        self._live = tuple(live)
        weights = [(1 - _NEWEST) ** ((self._newest - place) % _KEPT) for place in range(_KEPT)]
        return self._shared(live, weights, situation.forecast)
