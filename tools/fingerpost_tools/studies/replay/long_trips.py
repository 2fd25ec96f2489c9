"""What looking ahead gains on long trips, which are driven through the times that were recorded."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fingerpost_central.guidance.adaptive import Adaptive
from fingerpost_central.guidance.coverage import Coverage
from fingerpost_central.guidance.routes import Routes
from fingerpost_central.guidance.strategy import Situation, Tuning
from fingerpost_central.network.model import Ints, Network
from fingerpost_central.routing.engine import TreeEngine
from fingerpost_tools.studies.replay.recording import Recording

LONG_S = 1200


class TripScore(NamedTuple):
    times: str
    trips: int
    trip_s: float
    excess_s: float  # over the best route in hindsight
    promise_error_s: float  # the mean absolute error
    late_s: float  # the mean of the time taken less the time promised


def long_trips(network: Network, recording: Recording, origins: Ints) -> Iterator[TripScore]:
    """The default guidance on three kinds of times, for each trip that usually takes `LONG_S`."""
    coverage = Coverage.of_links(origins, np.arange(len(network.links)))
    routes = Routes(network, TreeEngine(network, len(origins)), coverage)
    usual_s = routes.shortest(recording.usual())[1]
    if not (long := np.isfinite(usual_s) & (usual_s > LONG_S)).any():
        return
    outlooks = recording.outlooks()
    kinds = ("latest", "next step", "when reached")
    strategies = [Adaptive(routes, Tuning(), recording.past) for _ in kinds]
    means = []
    for step in recording.steps:
        ahead, met = outlooks[step], recording.met(step)
        best_s, row = routes.shortest(met)[1][long], []
        known = (recording.latest(step), ahead.fixed(), ahead)
        for strategy, times in zip(strategies, known, strict=True):
            advice = strategy.advise(Situation(recording.clock(step), times, times))
            taken_s = routes.time(advice.live[0], met)[long]
            late_s = taken_s - advice.choices[0].seconds[long]
            row.append(np.mean([taken_s, taken_s - best_s, np.abs(late_s), late_s], axis=1))
        means.append(row)
    for kind, mean in zip(kinds, np.mean(means, axis=0, dtype=float).tolist(), strict=True):
        yield TripScore(kind, int(long.sum()) * len(means), *mean)
