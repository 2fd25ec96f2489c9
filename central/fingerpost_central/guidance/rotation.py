"""Which beacons to route afresh in a cycle. A search from every one would be most of its work.

Those go first whose routes have slowed so much, and that have so much traffic, that vehicles
are likely to be misled. A tenth of all then take their turn, the busy more often than the quiet.
A road that closes or opens concerns them all, and so does every cycle of a small site.
"""

import numpy as np

from fingerpost_central.guidance.parts import in_parts
from fingerpost_central.guidance.routes import Routes
from fingerpost_central.guidance.steadying import error_s
from fingerpost_central.guidance.trees import Trees
from fingerpost_central.network.model import Bools, Floats, Ints
from fingerpost_central.routing.trees import TravelTimes

_SHARE, _FEWEST = 0.1, 48  # that take their turn in a cycle
_MISLED = 1 / 180  # vehicles a second
_QUIETEST = 0.25  # of the mean use, that any beacon counts as having


class Rotation:
    def __init__(self, routes: Routes) -> None:
        self._routes = routes
        self._then_s = np.zeros(routes.coverage.targets.shape, dtype=np.float32)  # when routed
        self._waited = np.zeros(len(self._then_s))  # in cycles
        self._closed: Bools = np.zeros(0, dtype=bool)

    def due(self, trees: Trees, costs: TravelTimes, use: Floats | None) -> Ints:
        """`use` is the vehicles a second that pass each beacon, if that is known."""
        size, closed = len(self._waited), np.isinf(np.append(costs.link_s, costs.turn_s))
        same_roads, self._closed = np.array_equal(closed, self._closed), closed
        if size <= _FEWEST or use is None or not same_roads:
            return np.arange(size)
        self._waited += 1
        chosen = self._misleading(trees, costs, use)
        # Staleness costs least in all if the wait goes by the inverse square root of use.
        need = self._waited**2 * (use + _QUIETEST * use.mean() + 1e-9) * ~chosen
        chosen[np.argsort(-need, kind="stable")[: max(_FEWEST, round(_SHARE * size))]] = True
        return np.flatnonzero(chosen)

    def routed(self, beacons: Ints, trees: Trees, costs: TravelTimes) -> None:
        self._waited[beacons] = 0
        if len(self._waited) > _FEWEST:
            self._routes.retime(self._then_s, beacons, trees, costs.fixed())

    def _misleading(self, trees: Trees, costs: TravelTimes, use: Floats) -> Bools:
        timer, used = self._routes.timer(costs.fixed()), np.flatnonzero(use > _MISLED)
        misleading = np.zeros(len(use), dtype=bool)

        def judge(part: slice) -> None:
            beacons = used[part]
            then_s = self._then_s[beacons]
            slowed = timer.time(trees.of(beacons), beacons) > then_s + error_s(then_s)
            misleading[beacons] = slowed.mean(axis=1) * use[beacons] > _MISLED

        in_parts(len(used), judge)
        return misleading
