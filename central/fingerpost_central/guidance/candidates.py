"""The candidate method: a few stored trees, and for each destination the one that is fastest now.

The shortest trees of one past period are the pool. From it each beacon takes, one at a time, the
tree that brings its best routes closest to the optimum over a later period.
"""

from collections.abc import Sequence

import numpy as np

from fingerpost_central.guidance.routes import Routes
from fingerpost_central.guidance.strategy import Advice, Choice, History, Situation, Strategy
from fingerpost_central.guidance.trees import Seconds, Trees
from fingerpost_central.network.model import Ints, Network
from fingerpost_central.routing.trees import TravelTimes

_MOST_SAMPLES = 96  # of each period
_WORK = 400_000_000  # routes timed, which limits the samples on a large site
_AT_ONCE = 20_000_000
_MADE_UP_SPREAD = 0.4
_UNREACHABLE_S = 1e5


class Candidates(Strategy):
    learns = True

    def advise(self, situation: Situation) -> Advice:
        seconds = np.array([self.routes.time(trees, situation.forecast) for trees in self.stored])
        tree = self._select(seconds)
        return Advice([], [Choice(tree, np.take_along_axis(seconds, tree[None], 0)[0])])

    def _select(self, seconds: Seconds) -> Ints:
        return np.asarray(seconds.argmin(axis=0))

    def _store(self, history: History) -> list[Trees]:
        routes, count = self.routes, self.tuning.candidate_trees
        beacons, entries = routes.coverage.targets.shape
        samples = int(np.clip((_WORK / max(beacons * entries, 1)) ** 0.5, count + 4, _MOST_SAMPLES))
        past = list(history(2 * samples))
        made_up = _made_up(routes.network, 2 * samples - len(past))
        half, missing = len(past) // 2, samples - len(past) // 2
        usual = [] if past else [TravelTimes.free_flow(routes.network)]
        pool = [routes.shortest(times)[0] for times in usual + past[:half] + made_up[:missing]]
        later = past[half:] + made_up[missing:]
        step = max(_AT_ONCE // (len(pool) * len(later) * entries), 1)
        parts = [slice(at, at + step) for at in range(0, max(beacons, 1), step)]
        chosen = np.concatenate([_choose(routes, part, pool, later, count) for part in parts])
        if usual:  # with no history, a beacon that is cut off answers from free flow
            chosen = np.take_along_axis(chosen, np.argsort(chosen != 0, 1, kind="stable"), 1)
            chosen[:, 0] = 0
        return [_picked(pool, column) for column in chosen.T]


def _made_up(network: Network, count: int) -> list[TravelTimes]:
    """What stands in for a history that is short or missing: free flow, with noise."""
    rng, links = np.random.default_rng(0), network.links
    noise = rng.lognormal(0, _MADE_UP_SPREAD, (count, len(links)))
    return [TravelTimes(links.free_s * factors, network.turns.delay_s) for factors in noise]


def _choose(
    routes: Routes, part: slice, pool: Sequence[Trees], later: Sequence[TravelTimes], count: int
) -> Ints:
    """For each beacon in `part`, the places in `pool` of its `count` trees."""
    routes, rows = routes.only(part), []
    for whole in pool:
        trees = whole.of(part)
        steps = np.stack([routes.steps(trees, times) for times in later], axis=2)
        rows.append(trees.summed(steps).clip(max=_UNREACHABLE_S).reshape(len(steps), -1))
    seconds, best = np.array(rows), np.full_like(rows[0], _UNREACHABLE_S)
    chosen = []
    for _ in range(count):
        chosen.append(np.minimum(seconds, best).sum(axis=2, dtype=float).argmin(axis=0))
        best = np.minimum(best, seconds[chosen[-1], np.arange(len(best))])
    return np.array(chosen).T


def _picked(pool: Sequence[Trees], places: Ints) -> Trees:
    trees = pool[0]
    for place in np.unique(places):
        trees = pool[place].where(places[:, None] == place, trees)
    return trees
