"""The default: live trees that change only where it pays, for drivers of graded patience.

Each class of drivers has a tree, in which a destination keeps its route until the best one gains
more than the class's patience and its own uncertainty. A small gain therefore moves a few drivers
and a large one moves all. The more vehicles are guided, the more are put in the patient classes.

A beacon's routes change together, so that most cycles leave its table as it is. Just after a
change, the next must gain some destination a share of its time as well. That share then fades.
"""

from collections.abc import Sequence

import numpy as np

from fingerpost_central.guidance.costs import priced, remembering
from fingerpost_central.guidance.routes import Routes, Seconds, Trees
from fingerpost_central.guidance.sent import sent_to_turns
from fingerpost_central.guidance.strategy import Advice, Situation, Strategy
from fingerpost_central.network.model import Floats, Ints
from fingerpost_central.routing.forest import GAP
from fingerpost_central.routing.trees import TravelTimes
from fingerpost_central.traffic.monitor import Traffic

_PATIENCE = (0.5, 2.0)  # times the site's hysteresis
_SPLIT_FROM, _SPLIT_BY = 0.15, 0.6  # guidance rates
_DEVIATIONS = 0.5  # of a route's whole time: the rest it shares with the route that it replaces
_AT_ONCE = 512  # beacons, to bound memory
_DOUBT, _DOUBT_FOR_S = 0.15, 300.0  # the share, and how long it takes to fade
_DOUBTED_S = 3600.0  # of a time at most, so that none hides the loss of a way
_STEADY_SPLIT = 0.04  # a smaller move of the classes' sizes is not worth sending every table


class Adaptive(Strategy):
    _live: tuple[Trees, ...] = ()
    _patient = 0.0
    _changed_at: Floats | None = None  # by beacon
    _remembered: tuple[float, TravelTimes] | None = None

    def advise(self, situation: Situation) -> Advice:
        rate = situation.traffic.equipped if situation.traffic else 0.0
        patient = float(np.interp(rate, (_SPLIT_FROM, _SPLIT_BY), (0, 0.5)))
        if abs(patient - self._patient) >= _STEADY_SPLIT:
            self._patient = patient
        weights = [1 - self._patient, self._patient] if self._patient else [1.0]
        costs = self._costs(situation, weights)
        best, best_s = self.routes.shortest(costs)
        before = (self._live * 2 or (best, best))[: len(weights)]
        patience_s = [times * self.tuning.hysteresis_s for times in _PATIENCE]
        moving = self._moving(before[0], best_s, costs, patience_s[0], situation.now)
        self._live = tuple(trees.copy() for trees in before)
        for at in range(0, len(moving), _AT_ONCE):
            some = moving[at : at + _AT_ONCE]
            routes, fastest = self.routes.only(some), (best.of(some), best_s[some])
            unsure_s = _uncertainty_s(fastest[0], situation.traffic)
            for trees, seconds in zip(self._live, patience_s, strict=False):
                trees.put(some, _kept(routes, trees.of(some), *fastest, costs, seconds + unsure_s))
        return self._shared(self._live, weights, situation.forecast)

    def _moving(
        self, trees: Trees, best_s: Seconds, costs: TravelTimes, patience_s: float, now: float
    ) -> Ints:
        """The beacons whose routes change now."""
        if self._changed_at is None:
            self._changed_at = np.full(len(best_s), -np.inf)
        doubt = _DOUBT * (1 - (now - self._changed_at) / _DOUBT_FOR_S).clip(0, 1)
        loss_s = self.routes.time(trees, costs)
        with np.errstate(invalid="ignore"):
            loss_s -= best_s
            np.abs(loss_s, out=loss_s)
            loss_s -= doubt.astype(np.float32)[:, None] * np.minimum(best_s, _DOUBTED_S)
        moving = (loss_s > patience_s).any(axis=1)
        self._changed_at[moving] = now
        return np.flatnonzero(moving)

    def _costs(self, situation: Situation, weights: Sequence[float]) -> TravelTimes:
        costs, now = situation.forecast, situation.now
        if traffic := situation.traffic:
            sent = sent_to_turns(self.routes, self._live, weights, traffic.pending, now)
            costs = priced(self.routes.network, costs, traffic, sent)
        if self._remembered:
            costs = remembering(self._remembered[1], costs, now - self._remembered[0])
        self._remembered = now, costs
        trend = situation.forecast.trend if self.routes.looks_ahead else None
        return TravelTimes(costs.link_s, costs.turn_s, trend)


def _uncertainty_s(trees: Trees, traffic: Traffic | None) -> Seconds | float:
    """What each route must gain, besides, for how unsure its time is."""
    if not traffic:
        return 0.0
    variance = np.append(traffic.estimate.turn_sd_s**2, [0, 0, 0]).astype(np.float32)
    return _DEVIATIONS * np.sqrt(trees.summed(variance.take(trees.turn)))


def _kept(
    routes: Routes,
    trees: Trees,
    best: Trees,
    best_s: Seconds,
    costs: TravelTimes,
    patience_s: Seconds | float,
) -> Trees:
    """`trees` wherever they are within `patience_s` of `best`.

    A route's loss can only grow along it, so whatever is kept has its whole route kept, and
    the rest follows `best` back until it meets that. The result is a tree.
    """
    links, gap_s = routes.coverage.links, trees.gap_s.copy()
    gap_s[:, :links][trees.turn[:, :links] == GAP] = np.inf
    seconds = routes.time(Trees(trees.parent, trees.turn, gap_s), costs)
    with np.errstate(invalid="ignore"):
        kept = np.abs(seconds - best_s) <= patience_s
    # Uncertainty, rounding, a trend, and gaps timed long ago can spoil that order.
    return trees.where(trees.summed((~kept).astype(np.float32)) == 0, best)
