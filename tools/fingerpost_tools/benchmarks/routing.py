"""The tree engine beside SciPy's Dijkstra on the same graph, with every distance checked."""

import dataclasses
import os
import time
from collections.abc import Callable

import numpy as np
from scipy.sparse.csgraph import dijkstra

from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import Ints, Network, Turns
from fingerpost_central.routing.engine import TreeEngine, scipy_graph
from fingerpost_central.routing.forest import NEVER, Forest, turn_ms
from fingerpost_central.routing.trees import TravelTimes
from fingerpost_tools.benchmarks.memory import peak_mb

_SPREAD = 0.2
_REPEATS = 3


def measure_routing(network: Network, count: int, seed: int = 0) -> dict[str, float | bool]:
    """Origins are random roads, and times are free flow's with noise. Connectors are left out."""
    rng, links = np.random.default_rng(seed), network.links
    network, roads = _without_connectors(network), np.flatnonzero(~links.connector)
    if not len(roads):
        raise InputError(f"{network.name}: it has only zone connectors. Name a road network.")
    origins = rng.choice(roads, count, replace=count > len(roads))
    times = TravelTimes(links.free_s * rng.lognormal(0, _SPREAD, len(links)), network.turns.delay_s)

    began = time.perf_counter()
    one = TreeEngine(network, count, hierarchy=True, threads=1)
    one.grow(TravelTimes.free_flow(network), origins[:1], lambda _: None)
    prepare_s = time.perf_counter() - began
    every = TreeEngine(network, count, hierarchy=True)
    seconds, all_cores_s = (
        min(_timed(engine.grow, times, origins, lambda _: None) for _ in range(_REPEATS))
        for engine in (one, every)
    )
    scipy_s, exact = _check(network, one, times, origins)
    return {
        "links": len(roads),
        "origins": count,
        "seconds": round(seconds, 4),
        "scipy_seconds": round(scipy_s, 4),
        "times_faster": round(scipy_s / seconds, 1),
        "cores": os.cpu_count() or 1,
        "all_cores_seconds": round(all_cores_s, 4),
        "prepare_seconds": round(prepare_s, 2),
        "peak_mb": peak_mb(),
        "exact": exact,
    }


def _check(
    network: Network, engine: TreeEngine, times: TravelTimes, origins: Ints
) -> tuple[float, bool]:
    """SciPy's time, and whether all distances equal its own and all parents account for them."""
    cost, source = turn_ms(network, times), np.append(network.turns.source, 0)
    graph, cost = scipy_graph(network, cost), np.append(cost, 0)
    target = np.append(network.turns.target, -1)
    spent_s, right = [], []

    def compare(forest: Forest) -> None:
        began = time.perf_counter()
        theirs, parent = dijkstra(graph, indices=origins[forest.part], return_predecessors=True)
        spent_s.append(time.perf_counter() - began)
        ms, via = forest.ms, forest.via
        adds_up = np.take_along_axis(ms, source[via], 0) + cost[via] == ms
        adds_up &= target[via] == np.arange(len(via))[:, None]
        same = np.array_equal(theirs.T.clip(max=NEVER), ms)
        right.append(same and np.array_equal(adds_up, parent.T >= 0))

    engine.grow(times, origins, compare)
    return sum(spent_s), all(right)


def _timed(work: Callable[..., object], *arguments: object) -> float:
    began = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - began


def _without_connectors(network: Network) -> Network:
    """The links keep their numbers, but no turn leads to or from a connector."""
    connector, turns = network.links.connector, network.turns
    kept = ~(connector[turns.source] | connector[turns.target])
    columns = (getattr(turns, field.name)[kept] for field in dataclasses.fields(Turns))
    return dataclasses.replace(network, turns=Turns(*columns), signals=())
