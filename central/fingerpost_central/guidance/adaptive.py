"""The default: live trees that change only where it pays, for drivers of graded patience.

Each class of drivers has a tree, in which a destination keeps its route until the best one gains
more than the class's patience. A small gain therefore moves a few drivers and a large one moves
all. The more vehicles are guided, the more of them are put in the patient classes.
"""

import numpy as np

from fingerpost_central.guidance.routes import GAP, Seconds, Trees
from fingerpost_central.guidance.strategy import Advice, Situation, Strategy
from fingerpost_central.routing.trees import TravelTimes

_PATIENCE = (0.5, 2.0)  # times the site's hysteresis
_SPLIT_FROM, _SPLIT_BY = 0.15, 0.6  # guidance rates
_RISE_S, _FALL_S = 30.0, 120.0
_SOCIAL = 0.0
_RISK = 0.0
_LANE = 0.0
_HABIT = 0.0
_TURN = 0.0
_UTURN = 0.0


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
        costs = situation.forecast
        if traffic := situation.traffic:
            e = traffic.estimate
            queue_s = np.nan_to_num(e.link_s - e.usual_s).clip(0)
            n = self.routes.network
            src = n.turns.source
            turn_s = costs.turn_s
            if _LANE:
                extra = turn_s - n.turns.delay_s
                worst = np.zeros(len(src))
                for lane in range(4):
                    on = (n.turns.lanes >> lane & 1) > 0
                    mean = np.bincount(
                        src, on * extra * traffic.shares, len(queue_s)
                    ) / np.bincount(src, on * traffic.shares, len(queue_s)).clip(1e-9)
                    worst += on * mean[src]
                worst /= np.bitwise_count(n.turns.lanes & 15).clip(1)
                turn_s = turn_s + _LANE * (worst - extra).clip(0)
            turn_s = (
                turn_s
                + _RISK * e.turn_sd_s
                - _HABIT * np.log(traffic.shares.clip(0.02))
                + _TURN * (n.turns.manoeuvre > 1)
                + _UTURN * (n.turns.manoeuvre == 4)
            )
            costs = TravelTimes(costs.link_s + _SOCIAL * queue_s, turn_s)
        if self._remembered:
            then, before = self._remembered
            fall, rise = (np.exp((then - situation.now) / s) for s in (_FALL_S, _RISE_S))

            def blended(old, new):
                with np.errstate(invalid="ignore"):
                    change = np.nan_to_num(old - new, posinf=0, neginf=0)
                return new + change * np.where(change > 0, fall, rise)

            costs = TravelTimes(
                blended(before.link_s, costs.link_s), blended(before.turn_s, costs.turn_s)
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
        while (
            loose := kept & ~np.take_along_axis(kept, trees.parent, 1) & (trees.parent >= 0)
        ).any():
            kept &= ~loose
        return trees.where(kept, best)
