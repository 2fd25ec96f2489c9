"""From a strategy's advice to every beacon's table, with closed roads kept out of it."""

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial

import numpy as np

from fingerpost_central.guidance.routes import Routes
from fingerpost_central.guidance.steadying import Steadier
from fingerpost_central.guidance.strategy import (
    Advice,
    Choice,
    History,
    Situation,
    Strategy,
    Tuning,
)
from fingerpost_central.guidance.tables import fast_parts, slow_parts
from fingerpost_central.network.model import Network
from fingerpost_central.routing.forest import GAP
from fingerpost_central.routing.trees import TravelTimes
from fingerpost_protocol import table

_DAY_S = 86_400


class Guide:
    def __init__(
        self,
        network: Network,
        beacons: Mapping[int, int],
        kind: Callable[[Routes, Tuning, History], Strategy],
        entries: int,
        tuning: Tuning | None = None,
        history: History = lambda _: (),
    ) -> None:
        self.routes = Routes.of(network, list(beacons.values()), entries)
        self._boards = list(beacons)
        self._make = partial(kind, self.routes, tuning or Tuning(), history)
        self._started: float | None = None
        self._fast = [b""] * len(beacons)
        self._start()

    def tables(
        self, situation: Situation, lifetime_s: int, troubled: Collection[int] = ()
    ) -> Iterator[tuple[int, bytes, bytes]]:
        """Each beacon's id, slow part and fast part. `troubled` links are closed or blocked.

        A beacon whose advice is not revised keeps the fast part that it had, with its date.
        """
        if self._started is None:
            self._started = situation.now
        elif self.strategy.learns and situation.now - self._started >= _DAY_S:
            self._started = situation.now
            self._start()
        advice = self.strategy.advise(situation)
        if troubled:
            advice = self._diverted(advice, situation.forecast, troubled)
        advice = self._steadier.steadied(advice)
        fast = fast_parts(self.routes, advice, self._ids, situation.now, lifetime_s)
        due = range(len(fast)) if advice.revised is None else advice.revised.tolist()
        for at, part in zip(due, fast, strict=True):
            self._fast[at] = part
        return zip(self._boards, self._slow, list(self._fast), strict=True)

    def _start(self) -> None:
        self.strategy = self._make()
        stored = self.strategy.stored
        free_s = self.routes.time(stored[0], TravelTimes.free_flow(self.routes.network))
        self._slow = slow_parts(self.routes, stored, Choice(0, free_s))
        self._ids = [table.part_id(part) for part in self._slow]
        self._steadier = Steadier(free_s)

    def _diverted(self, advice: Advice, times: TravelTimes, troubled: Collection[int]) -> Advice:
        """Whatever the strategy, a route that may use a troubled link becomes the fastest now."""
        trees = [*self.strategy.stored, *advice.live]
        into = np.isin(self.routes.network.turns.target, list(troubled))
        risky = np.append(into, [0, 0, 0]).astype(np.float32)
        spoilt = np.array([tree.summed(risky[tree.turn]) > 0 for tree in trees])
        for marked, tree in zip(spoilt, self.strategy.stored, strict=False):
            marked |= tree.turn == GAP  # nothing says which way it once took
        chosen = [np.broadcast_to(np.uint8(c.tree), spoilt.shape[1:]) for c in advice.choices]
        moved = np.take_along_axis(spoilt, np.array(chosen), 0)
        # The other beacons get a tree that never changes, so it is sent only once.
        beacons = np.flatnonzero(moved.any(axis=(0, 2)))
        best_s = np.zeros(spoilt.shape[1:], dtype=np.float32)
        found, best_s[beacons] = self.routes.only(beacons).shortest(times)
        best = trees[0].copy()
        best.put(beacons, found)
        choices = [
            Choice(np.where(anew, len(trees), tree), np.where(anew, best_s, c.seconds), c.weight)
            for c, tree, anew in zip(advice.choices, chosen, moved, strict=True)
        ]
        return Advice([*advice.live, best], choices, advice.independent)
