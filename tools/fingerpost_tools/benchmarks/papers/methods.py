"""Kobayashi's simulations: each method by guidance rate, an accident, and trip-time variation."""

import itertools
import os
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from fingerpost_central.files.table_writing import write_table
from fingerpost_central.network.town import make_town
from fingerpost_central.routing.trees import Router, TravelTimes
from fingerpost_tools.simulation.options import Options, Period
from fingerpost_tools.simulation.scenario import Scenario
from fingerpost_tools.studies.compare.runs import execute

METHODS = ("direct", "smoothed", "equal-time", "auto")
RATES = (0.25, 1.0)

_PAIRS = 27  # as many as the paper sampled
_BUSIEST_LANE_VPH = 900.0  # if everyone took the shortest route: a little over what a signal passes
_DURATION_S = 1800


def compare_methods(seed: int) -> dict[str, float]:
    """Percent changes in mean trip time against no guidance, on the built-in town."""
    with tempfile.TemporaryDirectory() as folder:
        scenario, busiest = _scenario(Path(folder, "od.csv"), seed)
        blocks = (Period(busiest, 600, 1500),)
        cases = {"none": ("none", 0.0, ()), "accident_none": ("none", 0.0, blocks)}
        cases["accident_auto"] = ("auto", 1.0, blocks)
        cases |= {f"{m}_{r:.0%}": (m, r, ()) for m, r in itertools.product(METHODS, RATES)}
        runs = [Options("queue", m, "as-is", r, seed, blocks=b) for m, r, b in cases.values()]
        results, _ = execute(
            scenario, runs, os.cpu_count() or 1, Path(folder, "runs"), lambda _: None
        )
    figures = {name: result.figures for name, result in zip(cases, results, strict=True)}
    base_s = figures["none"]["mean_trip_s"] or 1
    found = {
        name: round(100 * ((f["mean_trip_s"] or 0) / base_s - 1), 1) for name, f in figures.items()
    }
    return found | {
        f"variation_{n}": figures[n]["od_variation"] or 0 for n in ("none", "auto_100%")
    }


def _scenario(path: Path, seed: int) -> tuple[Scenario, str]:
    """Trips between links that are far apart, and the id of the link that most of them use."""
    town, rng = make_town(), np.random.default_rng(seed)
    router, routes = Router(town, TravelTimes.free_flow(town)), []
    for tree in router.trees(rng.choice(len(town.links), _PAIRS, replace=False).tolist()):
        routes.append(
            tree.route(rng.choice(np.flatnonzero(tree.seconds > np.median(tree.seconds))))
        )
    used = Counter(link for route in routes for link in route[1:-1])
    trips = (
        _BUSIEST_LANE_VPH
        * _DURATION_S
        / 3600
        / max(n / town.links.lanes[at] for at, n in used.items())
    )
    ids = town.links.ids
    rows = [
        {"from_link": ids[r[0]], "to_link": ids[r[-1]], "trips": trips, "end": _DURATION_S}
        for r in routes
    ]
    write_table(path, rows)
    return Scenario("town", town, _DURATION_S, demand=path), ids[used.most_common(1)[0][0]]
