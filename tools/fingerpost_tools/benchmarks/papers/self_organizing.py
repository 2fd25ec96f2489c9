"""Self-organizing guidance against basic direction on the grid, both with oscillator signals."""

import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fingerpost_central.guidance.self_organizing import SelfOrganizing
from fingerpost_central.network.model import Floats, Network
from fingerpost_tools.benchmarks.papers.grid import PATTERNS, grid_scenario
from fingerpost_tools.emulator.system import System
from fingerpost_tools.plots.figures import COLOURS, new_figure
from fingerpost_tools.simulation.options import Options
from fingerpost_tools.simulation.scenario import Scenario
from fingerpost_tools.simulation.simulate import simulate

STRATEGIES = ("basic-direction", "self-organizing")

_BINS = 20  # of a pattern, in the plot


class Trial(NamedTuple):
    metres: Floats  # by pattern and bin
    seconds: Floats
    fields: list[list[tuple[int, Floats]]]  # by pattern: some destinations, and their vectors

    def speeds(self) -> Floats:
        """All vehicles' distance over their time, in each pattern."""
        return np.asarray(self.metres.sum(axis=1) / self.seconds.sum(axis=1))


def run_experiment(period_s: float, seed: int, picture: Path) -> dict[str, list[float]]:
    with tempfile.TemporaryDirectory() as folder:
        scenario = grid_scenario(Path(folder), period_s, seed)
        with ProcessPoolExecutor(len(STRATEGIES), multiprocessing.get_context("spawn")) as pool:
            trials = list(pool.map(partial(trial, scenario, seed), STRATEGIES))
    _plot(picture, scenario.network, trials, period_s)
    basic, own = (found.speeds() for found in trials)
    return {
        "basic_direction_mps": basic.round(2).tolist(),
        "self_organizing_mps": own.round(2).tolist(),
        "gain_percent": (100 * (own / basic - 1)).round(1).tolist(),
    }


def trial(scenario: Scenario, seed: int, guidance: str) -> Trial:
    network, period_s = scenario.network, scenario.duration_s / len(PATTERNS)
    fields: list[list[tuple[int, Floats]]] = []

    def note_fields(system: System, exits: str) -> None:
        assert system.central.controller
        strategy = system.central.controller.guiding.dispatcher.guide.strategy
        if isinstance(strategy, SelfOrganizing):
            ends = [network.nodes.ids.index(name) for name in exits.split()[:4]]
            links = [int(np.argmax(network.links.end == end)) for end in ends]
            fields.append([(n, strategy.vectors[:, strategy.layer_of[n]].copy()) for n in links])

    def start(system: System) -> None:
        for number, (_, exits) in enumerate(PATTERNS, 1):
            when = system.scheduler.now + number * period_s - 1
            system.scheduler.at(when, note_fields, system, exits)

    options = Options("sumo", guidance, "oscillators", 1.0, seed, drain_s=0, by_link=True)
    metres, seconds = np.zeros((2, len(PATTERNS) * _BINS))
    for journey in simulate(scenario, options, on_start=start).journeys:
        left_s = np.array(journey.left_s)
        bins = (left_s * _BINS / period_s).astype(int).clip(0, len(metres) - 1)
        np.add.at(metres, bins, network.links.length_m[journey.links])
        np.add.at(seconds, bins, np.diff(left_s, prepend=journey.depart_s))
    return Trial(metres.reshape(-1, _BINS), seconds.reshape(-1, _BINS), fields)


def _plot(path: Path, network: Network, trials: list[Trial], period_s: float) -> None:
    figure, _ = new_figure(11, 11.5)
    figure.clear()
    grid = figure.add_gridspec(len(PATTERNS) + 1, 4)
    speed = figure.add_subplot(grid[0, :])
    times_s = (np.arange(len(PATTERNS) * _BINS) + 0.5) * period_s / _BINS
    for name, found, colour in zip(STRATEGIES, trials, COLOURS[1::-1], strict=True):
        speed.plot(
            times_s, (found.metres / found.seconds.clip(1)).ravel(), color=colour, label=name
        )
    for number in range(1, len(PATTERNS)):
        speed.axvline(number * period_s, color="#999999", linewidth=0.8)
    speed.set(xlabel="time (s)", ylabel="mean speed (m/s)", xlim=(0, len(PATTERNS) * period_s))
    speed.legend(frameon=False, ncols=2)
    xy, links = network.nodes.xy, network.links
    for row, fields in enumerate(trials[1].fields, 1):
        for column, (destination, vectors) in enumerate(fields):
            arrows = np.zeros(xy.shape)
            np.add.at(arrows, links.start, vectors[:, None] * (xy[links.end] - xy[links.start]))
            panel, goal = figure.add_subplot(grid[row, column]), links.end[destination]
            panel.quiver(
                *xy.T, *arrows.T, color=COLOURS[0], angles="xy", scale_units="xy", scale=1.1
            )
            panel.plot(*xy[goal], "o", color=COLOURS[5])
            panel.set(aspect="equal", title=f"pattern {row}, to {network.nodes.ids[goal]}")
            panel.axis("off")
    figure.savefig(path, dpi=130)
