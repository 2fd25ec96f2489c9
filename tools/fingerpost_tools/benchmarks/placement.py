"""Beacons placed for a budget, beside as many placed at random, in the same traffic."""

import dataclasses
import statistics

import numpy as np

from fingerpost_central.network.model import Ints
from fingerpost_central.operations.planning import plan_site
from fingerpost_central.signals.derive import with_derived_programs
from fingerpost_central.site.model import Site
from fingerpost_central.site.placement import candidates, place_beacons
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.system import System
from fingerpost_tools.simulation.choice import RouteChoice
from fingerpost_tools.simulation.drivers import Fleet
from fingerpost_tools.simulation.options import Options
from fingerpost_tools.simulation.queue.traffic import run_queue
from fingerpost_tools.simulation.run import Run
from fingerpost_tools.simulation.scenario import START, Scenario
from fingerpost_tools.simulation.scores import score


def measure_placement(
    scenario: Scenario, budget: int, options: Options, seeds: int
) -> dict[str, float]:
    """Each of two or more seeds has its own traffic, and its own draw of links before a choice."""
    network = scenario.network
    placed, useful = place_beacons(network, budget), candidates(network)
    runs: dict[str, list[dict[str, float | None]]] = {"none": [], "random": [], "placed": []}
    for seed in range(1, seeds + 1):
        drawn = np.random.default_rng(seed).permutation(useful)[:budget]
        for name, links in (("none", None), ("random", drawn), ("placed", placed)):
            runs[name].append(_run(scenario, dataclasses.replace(options, seed=seed), links))
    figures = {
        f"{name}_{figure}": round(statistics.fmean(run[figure] or 0 for run in scores), 1)
        for name, scores in runs.items()
        for figure in ("mean_trip_s", "guided_vehicles")
        if name != "none" or figure == "mean_trip_s"
    }
    gains_s = [
        (theirs["mean_trip_s"] or 0) - (ours["mean_trip_s"] or 0)
        for ours, theirs in zip(runs["placed"], runs["random"], strict=True)
    ]
    return figures | {
        "gain_over_random_s": round(statistics.fmean(gains_s), 1),
        "standard_error_s": round(statistics.stdev(gains_s) / seeds**0.5, 1),
        "seeds": seeds,
        "seeds_where_placed_wins": sum(gain_s > 0 for gain_s in gains_s),
    }


def _run(scenario: Scenario, options: Options, links: Ints | None) -> dict[str, float | None]:
    network, scheduler, system = with_derived_programs(scenario.network), Scheduler(START), None
    scenario = dataclasses.replace(scenario, network=network)
    if links is not None:
        system = System(
            scheduler, _placed_on(plan_site(network, len(links)), links), seed=options.seed
        )
        system.commission()
    fleet, choice = Fleet(options.equipped, seed=options.seed), RouteChoice(network)
    run = Run(scenario, options, scheduler, system, fleet, choice, [], lambda _: None)
    return score(run_queue(run))


def _placed_on(site: Site, links: Ints) -> Site:
    ids = (site.network.links.ids[link] for link in links)
    lines = tuple(
        line.model_copy(
            update={
                "beacons": tuple(b.model_copy(update={"link": next(ids)}) for b in line.beacons)
            }
        )
        for line in site.settings.lines
    )
    return site.with_settings(lines=lines)
