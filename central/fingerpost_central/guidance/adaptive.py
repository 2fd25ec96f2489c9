"""The default: live trees that change only where it pays, for drivers of graded patience.

Each class of drivers has a tree, in which a destination keeps its route until the best one gains
more than the class's patience and its own uncertainty. A small gain therefore moves a few drivers
and a large one moves all. The more vehicles are guided, the more are put in the patient classes.

A beacon's routes change together, so that most cycles leave its table as it is. Just after a
change, the next must gain some destination a share of its time as well. That share then fades.
"""

import dataclasses
import itertools
from collections.abc import Sequence

import numpy as np

from fingerpost_central.guidance.costs import priced, remembering
from fingerpost_central.guidance.rotation import Rotation
from fingerpost_central.guidance.routes import Routes
from fingerpost_central.guidance.sent import sent_to_turns
from fingerpost_central.guidance.strategy import (
    Advice,
    Choice,
    History,
    Situation,
    Strategy,
    Tuning,
)
from fingerpost_central.guidance.trees import Seconds, Trees
from fingerpost_central.network.model import Bools, Ints
from fingerpost_central.routing.forest import GAP
from fingerpost_central.routing.trees import TravelTimes

_PATIENCE = (0.5, 2.0)  # times the site's hysteresis
_SPLIT_FROM, _SPLIT_BY = 0.15, 0.6  # guidance rates
_DEVIATIONS = 0.5  # of a new route's time; under 1, since the old route shares much of that error
_DOUBT, _DOUBT_FOR_S = 0.15, 300.0  # the share, and how long it takes to fade
_DOUBTED_S = 3600.0  # of a time at most, so that none hides the loss of a way
_STEADY_SPLIT = 0.04  # a smaller move of the classes' sizes is not worth sending every table


class Adaptive(Strategy):
    def __init__(self, routes: Routes, tuning: Tuning, history: History) -> None:
        super().__init__(routes, tuning, history)
        self._live: list[Trees] = []
        self._seconds = np.empty((0, 0, 0), dtype=np.float32)  # along each of those
        self._rotation = Rotation(routes)
        self._patient = 0.0
        self._changed_at = np.full(len(routes.coverage.origins), -np.inf)
        self._remembered: tuple[float, TravelTimes] | None = None

    def advise(self, situation: Situation) -> Advice:
        rate = situation.traffic.equipped if situation.traffic else 0.0
        patient = float(np.interp(rate, (_SPLIT_FROM, _SPLIT_BY), (0, 0.5)))
        if resized := abs(patient - self._patient) >= _STEADY_SPLIT:
            self._patient = patient
        weights = [1 - self._patient, self._patient] if self._patient else [1.0]
        costs, traffic = self._costs(situation, weights), situation.traffic
        same_classes = len(weights) == len(self._live)
        live = self._live[: len(weights)] or [self.routes.shortest(costs)[0]]
        live += [live[0].copy() for _ in weights[len(live) :]]
        use = traffic.passing if traffic and same_classes else None
        beacons = self._rotation.due(live[0], costs, use)
        if self._live:
            self._revise(beacons, live, costs, situation)
        self._live = live
        self._rotation.routed(beacons, live[0], costs)
        if not same_classes:
            self._seconds = np.empty((len(live), *live[0].parent.shape), dtype=np.float32)
        for seconds, trees in zip(self._seconds, live, strict=True):
            self.routes.retime(seconds, beacons, trees, situation.forecast)
        numbers = itertools.count(len(self.stored))
        choices = list(map(Choice, numbers, self._seconds, weights))
        return Advice(live, choices, revised=None if resized else beacons)

    def _revise(
        self, due: Ints, live: Sequence[Trees], costs: TravelTimes, situation: Situation
    ) -> None:
        timer, now, links = self.routes.timer(costs), situation.now, self.routes.coverage.links
        patience_s = [times * self.tuning.hysteresis_s for times in _PATIENCE]
        doubt = _DOUBT * (1 - (now - self._changed_at) / _DOUBT_FOR_S).clip(0, 1).astype(np.float32)
        variance = np.zeros(len(costs.turn_s) + 3, dtype=np.float32)
        if situation.traffic:
            variance[:-3] = situation.traffic.estimate.turn_sd_s**2

        def revise(part: slice, best: Trees, best_s: Seconds) -> None:
            beacons = due[part]
            with np.errstate(invalid="ignore"):
                loss_s = np.abs(timer.time(live[0].of(beacons), beacons) - best_s)
                loss_s -= doubt[beacons, None] * np.minimum(best_s, _DOUBTED_S)
            if not len(moving := np.flatnonzero((loss_s > patience_s[0]).any(axis=1))):
                return
            beacons, best, best_s = beacons[moving], best.of(moving), best_s[moving]
            self._changed_at[beacons] = now
            unsure_s = _DEVIATIONS * np.sqrt(best.summed(variance.take(best.turn)))
            for trees, seconds in zip(live, patience_s, strict=False):
                old = trees.of(beacons)
                with np.errstate(invalid="ignore"):
                    loss_s = np.abs(timer.time(_unbridged(old, links), beacons) - best_s)
                trees.put(beacons, _kept(old, loss_s <= seconds + unsure_s, best))

        self.routes.only(due).search(costs, revise)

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


def _unbridged(trees: Trees, links: int) -> Trees:
    """With no way across a gap between links, since nothing says what that would now take."""
    gap_s = trees.gap_s.copy()
    gap_s[:, :links][trees.turn[:, :links] == GAP] = np.inf
    return dataclasses.replace(trees, gap_s=gap_s)


def _kept(trees: Trees, good: Bools, best: Trees) -> Trees:
    """`trees` wherever the whole route is `good`. The rest follows `best` back to that."""
    return trees.where(trees.summed((~good).astype(np.float32)) == 0, best)
