"""The default signal control beside a town's own signals and the peers, on many towns."""

import math
import statistics
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from fingerpost_central.model.errors import InputError
from fingerpost_tools.benchmarks.towns.scenario import write_town
from fingerpost_tools.benchmarks.towns.traits import HELD_OUT, NAMED, Traits, draw_traits
from fingerpost_tools.simulation.loading import load_scenario
from fingerpost_tools.simulation.options import SIGNAL_PEERS, Options
from fingerpost_tools.studies.compare.runs import execute, plan
from fingerpost_tools.studies.compare.summary import summarise

_AGAINST_AS_IS = ("mean_trip_s", "bus_mean_trip_s", "walk_mean_delay_s")
_COUNTED = ("teleports", "light_faults")
_SHOWN = {"mean_delay_s", *_AGAINST_AS_IS, *_COUNTED}
_WALKERS_WORSE = 1.1
_MOST_DRAWN = 10_000
_RATIO = "delay_over_best_peer"

_Scores = Mapping[str, Mapping[str, float]]  # by strategy
Towns = Mapping[str, Traits | None]  # a scenario of the user's has no traits


def choose_towns(sources: Sequence[str], draw: str | None) -> Towns:
    """A source is a scenario or a town's name, and `draw` is a seed or a range of them."""
    if draw is None:
        return {source: NAMED.get(source) for source in sources or NAMED}
    first, dash, last = draw.partition("-")
    try:
        seeds = range(int(first), int(last if dash else first) + 1)
    except ValueError:
        seeds = range(0)
    if not seeds or seeds[_MOST_DRAWN:]:
        raise InputError(f"--draw {draw}: give from 1 to {_MOST_DRAWN} seeds, as in 1000-1039.")
    return {s: NAMED.get(s) for s in sources} | {str(seed): draw_traits(seed) for seed in seeds}


def keep_towns(towns: Towns, folder: Path) -> dict[str, str]:
    """Write each in a folder of its name, and return their configurations."""
    drawn = {name: traits for name, traits in towns.items() if traits}
    if others := [name for name in towns if name not in drawn]:
        raise InputError(f"--keep: {others[0]} is not a generated town. Leave it out.")
    return {name: str(write_town(traits, folder / name)) for name, traits in drawn.items()}


def measure_signals(
    towns: Towns, seeds: int, jobs: int, say: Callable[[str], None]
) -> dict[str, Any]:
    scored = {}
    for name, traits in towns.items():
        say(name)
        options = Options("sumo", detector_error=traits.detector_error if traits else 0.0)
        runs = plan(options, ["none"], ["as-is", "auto", *SIGNAL_PEERS], [0], seeds)
        with tempfile.TemporaryDirectory() as folder:
            scenario = load_scenario(str(write_town(traits, Path(folder))) if traits else name)
            results, _ = execute(scenario, runs, jobs, Path(folder), lambda _: None)
        scores = {
            case.signals: {n: round(e.mean, 1) for n, e in case.figures.items() if n in _SHOWN}
            for case in summarise(results)
        }
        peer = best_peer(scores)
        ratio = _over(scores["auto"]["mean_delay_s"], scores[peer]["mean_delay_s"])
        kinds = traits.kinds() if traits else {}
        scored[name] = {"best_peer": peer, _RATIO: ratio, "kinds": kinds, **scores}
    return {"towns": scored, **sum_up(scored)}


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


def sum_up(towns: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """Over all towns, by kind and for the worst tenth; and `auto` against their own signals."""
    ratios = {name: town[_RATIO] for name, town in towns.items()}
    figures: dict[str, Any] = {_RATIO: _mean(ratios.values())}
    if held_out := [ratios[name] for name in HELD_OUT if name in ratios]:
        figures[f"held_out_{_RATIO}"] = _mean(held_out)
    worst = sorted(ratios, key=lambda name: -ratios[name])[: math.ceil(len(ratios) / 10)]
    figures["worst_tenth"] = {"towns": worst, _RATIO: _mean(ratios[name] for name in worst)}
    alike: dict[str, dict[str, list[float]]] = {}
    for name, town in towns.items():
        for trait, kind in town["kinds"].items():
            alike.setdefault(trait, {}).setdefault(kind, []).append(ratios[name])
    figures["by_kind"] = {
        trait: {k: {"towns": len(some), _RATIO: _mean(some)} for k, some in sorted(kinds.items())}
        for trait, kinds in alike.items()
    }
    figures["over_as_is"] = {}
    for key in _AGAINST_AS_IS:
        having = {name: t for name, t in towns.items() if key in t["auto"] and key in t["as-is"]}
        if over := {name: _over(t["auto"][key], t["as-is"][key]) for name, t in having.items()}:
            most, name = max((ratio, name) for name, ratio in over.items())
            figures["over_as_is"][key] = {"mean": _mean(over.values()), "worst": most, "town": name}
    for key in _COUNTED:
        figures[key] = {
            signals: round(sum(town[signals][key] for town in towns.values()), 1)
            for signals in ("auto", "as-is")
        }
    return figures


def _over(ours_s: float, theirs_s: float) -> float:
    return round(ours_s / max(theirs_s, 0.1), 3)


def _mean(ratios: Iterable[float]) -> float:
    return round(statistics.geometric_mean(max(ratio, 1e-3) for ratio in ratios), 3)
