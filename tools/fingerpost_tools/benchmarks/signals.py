"""The default signal control beside a town's own signals and the peers, on many towns."""

import statistics
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from fingerpost_tools.benchmarks.towns import HELD_OUT, TOWNS, make_town
from fingerpost_tools.simulation.loading import load_scenario
from fingerpost_tools.simulation.options import SIGNAL_PEERS, Options
from fingerpost_tools.studies.compare.runs import execute, plan
from fingerpost_tools.studies.compare.summary import summarise

_SHOWN = {"mean_trip_s", "mean_delay_s", "bus_mean_trip_s", "walk_mean_delay_s"}
_SHOWN |= {"teleports", "light_faults"}
_WALKERS_WORSE = 1.1

_Scores = Mapping[str, Mapping[str, float]]  # by strategy


def measure_signals(
    sources: Sequence[str], seeds: int, jobs: int, say: Callable[[str], None]
) -> dict[str, Any]:
    """A source is a scenario, or the name of a generated town."""
    towns: dict[str, Any] = {}
    runs = plan(Options("sumo"), ["none"], ["as-is", "auto", *SIGNAL_PEERS], [0], seeds)
    with tempfile.TemporaryDirectory() as folder:
        for source in sources or TOWNS:
            say(source)
            path = make_town(source, Path(folder)) if source in TOWNS else source
            results, _ = execute(load_scenario(str(path)), runs, jobs, Path(folder), lambda _: None)
            scores = {
                case.signals: {n: round(e.mean, 1) for n, e in case.figures.items() if n in _SHOWN}
                for case in summarise(results)
            }
            peer = best_peer(scores)
            ratio = scores["auto"]["mean_delay_s"] / max(scores[peer]["mean_delay_s"], 0.1)
            towns[source] = {"best_peer": peer, "delay_over_best_peer": round(ratio, 3), **scores}
    figures: dict[str, Any] = {"towns": towns}
    for key, names in (("", list(towns)), ("held_out_", [t for t in towns if t in HELD_OUT])):
        if ratios := [max(towns[name]["delay_over_best_peer"], 1e-3) for name in names]:
            figures[f"{key}delay_over_best_peer"] = round(statistics.geometric_mean(ratios), 3)
    return figures


def best_peer(scores: _Scores) -> str:
    """The least delay, of those with no light fault that leave walkers at most a little worse."""
    allowed_s = _WALKERS_WORSE * scores["as-is"].get("walk_mean_delay_s", 0)
    fair = [
        name
        for name in SIGNAL_PEERS
        if not scores[name]["light_faults"]
        if scores[name].get("walk_mean_delay_s", 0) <= allowed_s
    ]
    return min(("as-is", *fair), key=lambda name: scores[name]["mean_delay_s"])
