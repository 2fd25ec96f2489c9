"""Which runs a comparison needs, and running them on all cores."""

import dataclasses
import itertools
import multiprocessing
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from typing import NamedTuple

from fingerpost_central.network.model import Floats
from fingerpost_tools.simulation.options import Options
from fingerpost_tools.simulation.scenario import Scenario
from fingerpost_tools.simulation.scores import score
from fingerpost_tools.simulation.simulate import simulate


class Result(NamedTuple):
    options: Options
    figures: dict[str, float | None]
    link_vehicles: Floats
    link_lost_s: Floats
    notes: list[str]


def plan(
    common: Options,
    guidance: Sequence[str],
    signals: Sequence[str],
    shares: Sequence[float],
    seeds: int,
) -> list[Options]:
    """Every combination. Without guidance the equipped share makes no difference."""
    return [
        dataclasses.replace(common, guidance=strategy, signals=control, equipped=share, seed=seed)
        for control, strategy in itertools.product(signals, guidance)
        for share in ([0.0] if strategy == "none" else shares)
        for seed in range(1, seeds + 1)
    ]


def execute(
    scenario: Scenario, runs: Sequence[Options], jobs: int, on_progress: Callable[[float], object]
) -> list[Result]:
    """Results in the order of `runs`. Each has a process, since libsumo holds one simulation."""
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(min(jobs, len(runs)), context, max_tasks_per_child=1)
    try:
        futures = [pool.submit(run_one, scenario, options) for options in runs]
        for done, future in enumerate(as_completed(futures), 1):
            future.result()
            on_progress(done)
        return [future.result() for future in futures]
    finally:
        pool.shutdown(cancel_futures=True)


def run_one(scenario: Scenario, options: Options) -> Result:
    outcome = simulate(scenario, options)
    return Result(
        options, score(outcome), outcome.link_vehicles, outcome.link_lost_s, outcome.notes
    )
