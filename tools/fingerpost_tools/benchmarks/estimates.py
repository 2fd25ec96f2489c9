"""The central's picture of the traffic against the simulator's truth: link times, and incidents."""

import dataclasses
import random
import statistics
from collections.abc import Callable

import numpy as np

from fingerpost_central.network.model import Floats, Network
from fingerpost_central.traffic.monitor import Traffic
from fingerpost_tools.emulator.system import System
from fingerpost_tools.simulation.options import Options, Period
from fingerpost_tools.simulation.scenario import Journey, Outcome, Scenario
from fingerpost_tools.simulation.simulate import simulate

SHARES = (0.0, 0.015, 0.1, 0.3)

_WINDOW_S = 300.0
_BLOCK_FROM_S, _BLOCK_S = 900.0, 900.0
_NEAR_LINKS = 4  # upstream of the block, within which an alarm is that block's


def watch(scenario: Scenario, options: Options) -> tuple[Outcome, dict[float, Traffic]]:
    """A run, and what the central believed just after each of its cycles."""
    seen: dict[float, Traffic] = {}

    def on_start(system: System) -> None:
        start = system.scheduler.now

        def sample() -> None:
            controller = system.central.controller
            if (
                controller
                and controller.traffic
                and (not seen or controller.traffic is not seen[max(seen)])
            ):
                seen[system.scheduler.now - start] = controller.traffic

        system.scheduler.every(1.0, sample)

    return simulate(scenario, options, on_start=on_start), seen


def true_times(journeys: list[Journey]) -> Floats:
    """A row for each drive along a link: the link, when it began, and the seconds to the next."""
    rows = [
        (link, begun, ended - begun)
        for journey in journeys
        for link, begun, ended in zip(
            journey.links[1:], journey.left_s, journey.left_s[1:], strict=False
        )
    ]
    return np.array(rows)


def hindsight(network: Network, drives: Floats, time: float) -> Floats:
    """A peer that sees every vehicle: the mean of the drives that ended in the last 5 minutes."""
    ago_s = time - drives[:, 1] - drives[:, 2]
    link, _, seconds = drives[(ago_s >= 0) & (ago_s <= _WINDOW_S)].T
    count, total_s = (np.bincount(link.astype(int), w, len(network.links)) for w in (None, seconds))
    return np.where(count > 0, total_s / count.clip(1) - _junction_s(network), network.links.free_s)


def _junction_s(network: Network) -> Floats:
    size, target = len(network.links), network.turns.target
    entries = np.bincount(target, minlength=size).clip(1)
    return np.asarray(np.bincount(target, network.turns.delay_s, size) / entries)


def link_errors(network: Network, drives: Floats, estimates: dict[float, Floats]) -> float:
    """Total absolute error over total time, against those who entered within 150 s of the estimate.

    A drive's time runs from leaving one link to leaving the next, so a junction is added to each.
    """
    size, junction_s = len(network.links), _junction_s(network)
    error = total = 0.0
    for time, link_s in estimates.items():
        link, _, seconds = drives[np.abs(drives[:, 1] - time) <= _WINDOW_S / 2].T
        count, true_s = (
            np.bincount(link.astype(int), weights, size) for weights in (None, seconds)
        )
        error += np.abs(count * np.nan_to_num(link_s + junction_s, posinf=0) - true_s).sum()
        total += true_s.sum()
    return round(100 * error / total, 1)


def measure_link_times(
    scenario: Scenario, engine: str, seed: int, say: Callable[[str], None]
) -> dict[str, float]:
    """Nobody follows the guidance, so the traffic is the same at every equipped share."""
    network = scenario.network
    figures: dict[str, float] = {}
    for share in SHARES:
        say(f"{share:.1%} equipped")
        options = Options(
            engine,
            signals="as-is",
            equipped=share,
            compliance=0,
            seed=seed,
            drain_s=600,
            by_link=True,
        )
        outcome, seen = watch(scenario, options)
        drives = true_times(outcome.journeys)
        during = {
            t: traffic for t, traffic in seen.items() if _WINDOW_S <= t <= scenario.duration_s
        }
        if not figures:
            figures["free_flow_error_percent"] = link_errors(
                network, drives, dict.fromkeys(during, network.links.free_s)
            )
            known = {time: hindsight(network, drives, time) for time in during}
            figures["every_vehicle_error_percent"] = link_errors(network, drives, known)
        estimates = {time: traffic.estimate.link_s for time, traffic in during.items()}
        figures[f"equipped_{share:g}_error_percent"] = link_errors(network, drives, estimates)
    return figures


def measure_incidents(scenario: Scenario, options: Options, trials: int) -> dict[str, float | None]:
    """False alarms in a run with no block; then, in each trial, one busy link is blocked."""
    options = dataclasses.replace(options, drain_s=0, by_link=True)
    outcome, seen = watch(scenario, options)
    alarms = {incident for traffic in seen.values() for incident in traffic.incidents}
    network, links = scenario.network, scenario.network.links
    busy = np.argsort(-outcome.link_vehicles * (links.length_m > 30))[
        : max(len(links) // 5, trials)
    ]
    short = dataclasses.replace(scenario, duration_s=_BLOCK_FROM_S + _BLOCK_S)
    delays = []
    for link in random.Random(options.seed).sample(busy.tolist(), min(trials, len(busy))):
        block = Period(links.ids[link], _BLOCK_FROM_S, short.duration_s)
        _, seen = watch(short, dataclasses.replace(options, blocks=(block,)))
        near = [link]
        for _ in range(_NEAR_LINKS):
            near += network.turns.source[np.isin(network.turns.target, near)].tolist()
        found = [
            t
            for t, traffic in seen.items()
            if t > _BLOCK_FROM_S and any(i.link in near for i in traffic.incidents)
        ]
        delays += [time - _BLOCK_FROM_S for time in found[:1]]
    return {
        "blocks": trials,
        "detected": len(delays),
        "median_seconds_to_detect": round(statistics.median(delays)) if delays else None,
        "false_alarms_an_hour": round(len(alarms) * 3600 / scenario.duration_s, 1),
    }
