"""Both engines beside plain SUMO: how long they take, and how well the queue engine agrees."""

import dataclasses
import itertools
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from fingerpost_central.model import strategies
from fingerpost_central.model.errors import InputError
from fingerpost_tools.simulation.options import ENGINES, Options
from fingerpost_tools.simulation.scenario import Outcome, Scenario
from fingerpost_tools.simulation.scores import trip_s
from fingerpost_tools.simulation.simulate import simulate
from fingerpost_tools.simulation.sumo.engine import import_libsumo
from fingerpost_tools.simulation.sumo.inputs import output_prefix, sumo_program

_GOOD_GEH = 5
# Guidance and signals.
_STRATEGIES = [("none", name) for name in strategies.SIGNALS] + [("auto", "as-is")]
_APART = 0.05  # SUMO's seeds differ by about 3%


def run_plain_sumo(scenario: Scenario, options: Options, folder: Path, *more: str) -> float:
    """The `sumo` program on the scenario, with its outputs in `folder`. Returns its seconds."""
    if not scenario.sumo.config:
        raise InputError(f"{scenario.name}: plain SUMO needs a .sumocfg. Name one.")
    import_libsumo()
    end_s = scenario.begin_s + scenario.duration_s + options.drain_s
    command = [sumo_program("sumo"), "-c", str(scenario.sumo.config), "--end", str(end_s)]
    command += ["--seed", str(options.seed), "--output-prefix", output_prefix(folder)]
    began = time.perf_counter()
    subprocess.run(
        [*command, "--no-step-log", "--no-warnings", *more], check=True, capture_output=True
    )
    return time.perf_counter() - began


def measure_speed(scenario: Scenario, equipped: float, seed: int) -> dict[str, float]:
    """Each time includes reading the demand, and the closed loops' include loading the tables."""
    options = Options(equipped=equipped, seed=seed, signals="as-is")
    with tempfile.TemporaryDirectory() as folder:
        plain_s = run_plain_sumo(scenario, options, Path(folder))
    figures = {"plain_sumo_seconds": round(plain_s, 2)}
    for name, changes in (
        ("sumo_closed_loop", {"engine": "sumo"}),
        ("queue_closed_loop", {}),
        ("queue_traffic_alone", {"guidance": "none"}),
    ):
        began = time.perf_counter()
        simulate(scenario, dataclasses.replace(options, **changes))  # type: ignore[arg-type]
        seconds = time.perf_counter() - began
        figures |= {
            f"{name}_seconds": round(seconds, 2),
            f"{name}_ratio": round(seconds / plain_s, 2),
        }
    return figures


def measure_agreement(scenario: Scenario, seed: int) -> dict[str, float]:
    """Without guidance. GEH is the usual test of a modelled hourly flow: under 5 is good."""
    queue, sumo = (
        simulate(scenario, Options(engine, "none", "as-is", seed=seed, by_link=True))
        for engine in ("queue", "sumo")
    )
    ours, theirs = (o.link_vehicles * 3600 / scenario.duration_s for o in (queue, sumo))
    used = ours + theirs > 0
    geh = np.sqrt(2 * (ours - theirs)[used] ** 2 / (ours + theirs)[used])
    by_id = _trip_times(queue), _trip_times(sumo)
    modelled, reference = np.array(
        [(s, by_id[1][v]) for v, s in by_id[0].items() if v in by_id[1]]
    ).T
    figures = {
        "links_with_good_geh": np.mean(geh < _GOOD_GEH),
        "flow_correlation": np.corrcoef(ours, theirs)[0, 1],
        "queue_mean_trip_s": modelled.mean(),
        "sumo_mean_trip_s": reference.mean(),
        "mean_trip_ratio": _mean_trip_s(queue) / _mean_trip_s(sumo),
        "queue_median_trip_s": np.median(modelled),
        "sumo_median_trip_s": np.median(reference),
        "trip_time_correlation": np.corrcoef(modelled, reference)[0, 1],
        "trips_within_20_percent": np.mean(np.abs(modelled - reference) <= 0.2 * reference),
    }
    return {name: round(float(value), 3) for name, value in figures.items()}


def measure_ranking(scenario: Scenario, equipped: float, seed: int) -> dict[str, float]:
    """Each strategy's mean trip on both engines, and how many pairs they put in the same order.

    A pair counts only if SUMO tells the two apart.
    """
    figures: dict[str, float] = {}
    trips_s = []
    for guidance, signals in _STRATEGIES:
        both = [
            _mean_trip_s(simulate(scenario, Options(engine, guidance, signals, equipped, seed)))
            for engine in ENGINES
        ]
        name = signals.replace("-", "_") if guidance == "none" else "guided"
        figures |= {f"{e}_{name}_s": round(s, 1) for e, s in zip(ENGINES, both, strict=True)}
        trips_s.append(both)
    gaps = (np.log(np.divide(*pair)) for pair in itertools.combinations(trips_s, 2))
    alike = [bool(ours * theirs > 0) for ours, theirs in gaps if abs(theirs) > _APART]
    return figures | {"pairs_apart": len(alike), "pairs_in_the_same_order": sum(alike)}


def _mean_trip_s(outcome: Outcome) -> float:
    return float(np.mean(list(_trip_times(outcome).values())))


def _trip_times(outcome: Outcome) -> dict[str, float]:
    return {journey.id: trip_s(journey, outcome.end_s) for journey in outcome.journeys}
