"""Which beacons to route afresh in a cycle. A search from every one would be most of its work.

A beacon's need is its traffic times the mean change in its routes' times since it was last routed.
A way that has become faster does not show in those, so the need also grows with the wait. The
neediest are routed, and so is any whose routes have slowed so much that vehicles would be misled.
A road that closes or opens concerns them all, and so does every cycle of a small site.
"""

import numpy as np

from fingerpost_central.guidance.parts import in_parts
from fingerpost_central.guidance.routes import Routes
from fingerpost_central.guidance.steadying import error_s
from fingerpost_central.guidance.trees import Trees
from fingerpost_central.network.model import Bools, Floats, Ints
from fingerpost_central.routing.trees import TravelTimes

_FEWEST, _MOST, _MOST_SHARE = 48, 160, 0.15  # that take a turn; the share is for a larger site
_WORTH_A_TURN = 20 / 60  # vehicles a second, times seconds of change
_UNSEEN_S = 1.0  # of change in each cycle
_QUIETEST = 0.5 / 60  # vehicles a second, that any beacon counts as having
_MISLED = 1 / 180  # vehicles a second


class Rotation:
    def __init__(self, routes: Routes) -> None:
        self._routes = routes
        self._then_s = np.zeros(routes.coverage.targets.shape, dtype=np.float32)  # when routed
        self._waited = np.zeros(len(self._then_s))  # in cycles
        self._closed: Bools = np.zeros(0, dtype=bool)

    def due(self, trees: Trees, costs: TravelTimes, passing: Floats | None) -> Ints:
        """`passing` is the vehicles a second at each beacon, if that is known."""
        size, closed = len(self._waited), np.isinf(np.append(costs.link_s, costs.turn_s))
        same_roads, self._closed = np.array_equal(closed, self._closed), closed
        if size <= _FEWEST or passing is None or not same_roads:
            return np.arange(size)
        self._waited += 1
        change_s, slowed = self._changes(trees, costs)
        need = np.maximum(passing, _QUIETEST) * (change_s + _UNSEEN_S * self._waited)
        turns = np.clip((need > _WORTH_A_TURN).sum(), _FEWEST, max(_MOST, _MOST_SHARE * size))
        chosen = slowed * passing > _MISLED
        chosen[np.argsort(-need, kind="stable")[: round(turns)]] = True
        return np.flatnonzero(chosen)

    def routed(self, beacons: Ints, trees: Trees, costs: TravelTimes) -> None:
        self._waited[beacons] = 0
        if len(self._waited) > _FEWEST:
            self._routes.retime(self._then_s, beacons, trees, costs.fixed())

    def _changes(self, trees: Trees, costs: TravelTimes) -> tuple[Floats, Floats]:
        """By beacon: the mean change in its times, and the share that has risen by its error."""
        timer = self._routes.timer(costs.fixed())
        change_s, slowed = np.zeros((2, len(self._waited)))

        def compare(part: slice) -> None:
            then_s = self._then_s[part]
            with np.errstate(invalid="ignore"):  # where there is no route, then or now
                rise_s = timer.time(trees.of(part), part) - then_s
            change_s[part] = np.fmax(np.abs(rise_s), 0).mean(axis=1)
            slowed[part] = (rise_s > error_s(then_s)).mean(axis=1)

        in_parts(len(change_s), compare)
        return change_s, slowed
