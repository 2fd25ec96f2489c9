"""Each method's routes on a recording, against the optimum on what then happened."""

import copy
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fingerpost_central.guidance.coverage import Coverage
from fingerpost_central.guidance.routes import Routes
from fingerpost_central.guidance.strategy import Situation, Strategy, Tuning
from fingerpost_central.guidance.trees import Trees
from fingerpost_central.model import strategies
from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import Bools, Ints, Network
from fingerpost_central.routing.engine import TreeEngine
from fingerpost_central.routing.trees import Router, TravelTimes
from fingerpost_tools.studies.replay.recording import Recording

_DESTINATIONS = 100  # for each origin


class Case(NamedTuple):
    method: str
    times: str  # latest or forecast
    trees: int | None = None
    hysteresis_s: float | None = None


class Score(NamedTuple):
    case: Case
    excess_s: float
    changed: float  # the share of routes that are not as in the step before
    different: float  # the share that have under half their links in common with it
    candidates: float | None  # different routes to a destination, among the stored trees


def cases(counts: Sequence[int], hystereses_s: Sequence[float]) -> list[Case]:
    usual = Tuning()
    return [
        Case("distance", "latest"),
        Case("direct", "latest"),
        *(Case("candidates", "latest", count) for count in counts),
        *(Case("hysteresis", "latest", counts[0], seconds) for seconds in hystereses_s),
        Case("direct", "forecast"),
        Case("candidates", "forecast", counts[0]),
        Case("hysteresis", "forecast", counts[0], usual.hysteresis_s),
        Case("auto", "forecast"),
    ]


class Study:
    def __init__(
        self, network: Network, recording: Recording, origins: int, least_m: float, seed: int
    ) -> None:
        """Destinations are over `least_m` away by road or, in a small town, the farther half."""
        rng, links = np.random.default_rng(seed), np.arange(len(network.links))
        lengths = Router(network, TravelTimes(network.links.length_m, 0 * network.turns.delay_s))
        roads = Router(network, TravelTimes.free_flow(network)).main_roads()
        if len(roads) < 2:
            raise InputError(f"{network.name}: no two links lead to one another. Check its turns.")
        starts = rng.choice(roads, min(origins, len(roads)), replace=False)
        self.origins, pairs = starts, []
        for beacon, tree in enumerate(lengths.trees(starts.tolist())):
            metres = tree.seconds[roads]
            far = roads[metres >= min(least_m, np.median(metres))]
            pairs += [(beacon, link) for link in rng.permutation(far)[:_DESTINATIONS]]
        self._beacon, self._entry = np.array(pairs).T
        engine = TreeEngine(network, len(starts))
        self._routes = Routes(network, engine, Coverage.of_links(starts, links))
        self._recording = recording
        self._learnt: dict[tuple[str, int], Strategy] = {}

    def run(self, plan: Sequence[Case], on_progress: Callable[[float], object]) -> Iterator[Score]:
        recording, routes = self._recording, self._routes
        forecasts = recording.forecasts() if any(c.times == "forecast" for c in plan) else {}
        best_s = {
            step: self._seconds(self._paths([routes.shortest(recording.truth(step))[0]], 0), step)
            for step in recording.steps
        }
        for done, case in enumerate(plan, 1):
            strategy, excess, changes = self._strategy(case), [], []
            before: Ints | None = None
            for step in recording.steps:
                times = forecasts[step] if case.times == "forecast" else recording.latest(step)
                advice = strategy.advise(Situation(recording.clock(step), times, times))
                paths = self._paths([*strategy.stored, *advice.live], advice.choices[0].tree)
                excess.append(self._seconds(paths, step) - best_s[step])
                if before is not None and step - 1 in best_s:
                    changes.append(self._changes(paths, before))
                before = paths
            changed, different = np.mean(changes, axis=0) if changes else (0, 0)
            distinct = self._distinct(strategy.stored) if case.trees else None
            yield Score(case, float(np.mean(excess)), float(changed), float(different), distinct)
            on_progress(done)

    def _strategy(self, case: Case) -> Strategy:
        """Cases that differ only in their hysteresis or their times share their stored trees."""
        tuning = Tuning(case.trees or Tuning().candidate_trees)
        if (key := (case.method, tuning.candidate_trees)) not in self._learnt:
            kind = strategies.load(strategies.GUIDANCE, "method", case.method)
            self._learnt[key] = kind(self._routes, tuning, self._recording.past)
        strategy = copy.copy(self._learnt[key])
        if case.hysteresis_s is not None:
            strategy.tuning = tuning._replace(hysteresis_s=case.hysteresis_s)
        return strategy

    def _paths(self, trees: Sequence[Trees], chosen: Ints | int) -> Ints:
        """For each pair, its turns from the last back to the first, and then negative numbers."""
        turn, parent = np.array([t.turn for t in trees]), np.array([t.parent for t in trees])
        beacon, entry, columns = self._beacon, self._entry, []
        tree = np.broadcast_to(chosen, turn.shape[1:])[beacon, entry]
        while (going := entry >= 0).any():
            columns.append(np.where(going, turn[tree, beacon, entry], -1))
            entry = np.where(going, parent[tree, beacon, entry], -1)
        return np.array(columns).T.clip(-1)

    def _seconds(self, paths: Ints, step: int) -> float:
        times = self._recording.truth(step)
        turn_s = times.turn_s + times.link_s[self._routes.network.turns.target]
        return float(np.append(turn_s, 0)[paths].sum(axis=1).mean())

    def _distinct(self, stored: Sequence[Trees]) -> float:
        paths = [self._paths(stored, tree) for tree in range(len(stored))]
        new = np.ones((len(paths), len(self._entry)), dtype=bool)
        for earlier, later in itertools.combinations(range(len(paths)), 2):
            new[later] &= ~new[earlier] | self._differs(paths[later], paths[earlier])
        return float(new.sum(axis=0).mean())

    def _differs(self, paths: Ints, others: Ints) -> Bools:
        links = np.append(self._routes.network.turns.target, -1)
        ours, theirs = links[paths], links[others]
        shared = (ours[:, :, None] == theirs[:, None, :]).any(axis=2) & (ours >= 0)
        return np.asarray(2 * shared.sum(axis=1) < (ours >= 0).sum(axis=1))

    def _changes(self, paths: Ints, before: Ints) -> tuple[float, float]:
        depth = min(paths.shape[1], before.shape[1])
        moved = (paths[:, :depth] != before[:, :depth]).any(axis=1)
        return moved.mean(), self._differs(paths[moved], before[moved]).sum() / len(paths)
