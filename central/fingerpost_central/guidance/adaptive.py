"""The default: live trees that change only where it pays, for drivers of graded patience.

Each class of drivers has a tree, in which a destination keeps its route until the best one gains
more than the class's patience. A small gain therefore moves a few drivers and a large one moves
all. The more vehicles are guided, the more of them are put in the patient classes.
"""

import numpy as np

from fingerpost_central.guidance.routes import GAP, Seconds, Trees
from fingerpost_central.guidance.strategy import Advice, Situation, Strategy
from fingerpost_central.network.model import Floats, Network
from fingerpost_central.routing.trees import TravelTimes

_PATIENCE = (0.5, 2.0)  # times the site's hysteresis
_SPLIT_FROM, _SPLIT_BY = 0.15, 0.6  # guidance rates
_RISE_S, _FALL_S = 30.0, 120.0
_TO_OTHERS = 1.0  # the delay that joining a queue causes, for each second spent in it
_LANES = 4
# By manoeuvre. A turn is where a vehicle can hold up others, so one that gains little is not made.
_RELUCTANCE_S = np.array([0, 0, 3, 3, 23, 3, 3, 0])


class Adaptive(Strategy):
    _live: tuple[Trees, ...] = ()
    _remembered: tuple[float, TravelTimes] | None = None

    def advise(self, situation: Situation) -> Advice:
        rate = situation.traffic.equipped if situation.traffic else 0.0
        patient = float(np.interp(rate, (_SPLIT_FROM, _SPLIT_BY), (0, 0.5)))
        weights = [1 - patient, patient] if patient else [1.0]
        costs = self._costs(situation)
        best, best_s = self.routes.shortest(costs)
        before = (self._live * 2 or (best, best))[: len(weights)]
        self._live = tuple(
            self._kept(trees, best, best_s, costs, patience * self.tuning.hysteresis_s)
            for trees, patience in zip(before, _PATIENCE, strict=False)
        )
        return self._shared(self._live, weights, situation.forecast)

    def _costs(self, situation: Situation) -> TravelTimes:
        """Times as they bear on the choice: with what a vehicle costs others, and some memory."""
        costs = situation.forecast
        if traffic := situation.traffic:
            with np.errstate(invalid="ignore"):
                queue_s = np.nan_to_num(traffic.estimate.link_s - traffic.estimate.usual_s).clip(0)
            turn_s = _with_lane_delays(self.routes.network, costs.turn_s, traffic.shares)
            turn_s += _RELUCTANCE_S[self.routes.network.turns.manoeuvre]
            costs = TravelTimes(costs.link_s + _TO_OTHERS * queue_s, turn_s)
        if self._remembered:
            span_s, before = situation.now - self._remembered[0], self._remembered[1]
            costs = TravelTimes(
                _blended(before.link_s, costs.link_s, span_s),
                _blended(before.turn_s, costs.turn_s, span_s),
            )
        self._remembered = situation.now, costs
        return costs

    def _kept(
        self, trees: Trees, best: Trees, best_s: Seconds, costs: TravelTimes, patience_s: float
    ) -> Trees:
        """`trees` wherever they are within `patience_s` of `best`.

        A route's loss can only grow along it, so whatever is kept has its whole route kept, and
        the rest follows `best` back until it meets that. The result is a tree.
        """
        links, steps = self.routes.coverage.links, self.routes.steps(trees, costs)
        steps[:, :links][trees.turn[:, :links] == GAP] = np.inf
        with np.errstate(invalid="ignore"):
            kept = np.abs(trees.summed(steps) - best_s) <= patience_s
        # Rounding, and gaps timed long ago, can spoil that order.
        kept = trees.summed((~kept).astype(np.float32)) == 0
        return trees.where(kept, best)


def _with_lane_delays(network: Network, turn_s: Floats, shares: Floats) -> Floats:
    """A turn waits at least as long as its lanes' traffic, or it would seem to jump a queue."""
    turns, size = network.turns, len(network.links)
    delay_s, total_s = turn_s - turns.delay_s, np.zeros(len(turns))
    uses = turns.lanes >> np.arange(_LANES)[:, None] & 1
    for weight in uses * shares:
        vehicles = np.bincount(turns.source, weight, size).clip(1e-9)
        mean_s = np.bincount(turns.source, weight * delay_s, size) / vehicles
        total_s += (weight > 0) * mean_s[turns.source]
    return np.asarray(turns.delay_s + np.maximum(delay_s, total_s / uses.sum(axis=0).clip(1)))


def _blended(old_s: Floats, new_s: Floats, span_s: float) -> Floats:
    """A jam is believed sooner than its end. A closure, and its end, are believed at once."""
    with np.errstate(invalid="ignore"):
        fallen_s = np.nan_to_num(old_s - new_s, posinf=0, neginf=0)
    return new_s + fallen_s * np.exp(-max(span_s, 0) / np.where(fallen_s > 0, _FALL_S, _RISE_S))
