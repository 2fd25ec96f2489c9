"""Programs that take the place of a scenario's own: a town's real ones, or a fair fixed plan."""

import contextlib
import dataclasses
import itertools
from collections.abc import Iterable, Mapping

import numpy as np

from fingerpost_central.model.errors import InputError
from fingerpost_central.signals.derive import with_derived_programs
from fingerpost_central.signals.layout import Layout
from fingerpost_central.signals.planner import program
from fingerpost_central.signals.webster import Webster
from fingerpost_tools.simulation.roads import Program
from fingerpost_tools.simulation.scenario import Journey, Scenario


def with_programs(scenario: Scenario, programs: Mapping[int, tuple[Program, ...]]) -> Scenario:
    """By each signal's place in the network, which gets the first of them as its own.

    With none, a signal's own program is known to be the real one.
    """
    network = scenario.network
    signals = (
        programs[at][0].signal if programs.get(at) else s for at, s in enumerate(network.signals)
    )
    return dataclasses.replace(
        scenario,
        network=dataclasses.replace(network, signals=tuple(signals)),
        programs={**scenario.programs, **programs},
    )


def by_signal(scenario: Scenario) -> dict[str, tuple[Program, ...]]:
    """Under the ids that the signals have in this run."""
    return {
        name: tuple(p._replace(signal=dataclasses.replace(p.signal, id=name)) for p in programs)
        for at, programs in scenario.programs.items()
        if programs
        for name in [scenario.network.signals[at].id]
    }


def retimed(scenario: Scenario, journeys: Iterable[Journey]) -> Scenario:
    """With Webster's fixed plan for these journeys, at each signal that has no stated timings."""
    network, layouts = with_derived_programs(scenario.network), {}
    for at, signal in enumerate(network.signals):
        with contextlib.suppress(InputError):
            if at not in scenario.programs and len((layout := Layout(network, signal)).order) > 1:
                layouts[at] = layout
    pairs = [pair for journey in journeys for pair in itertools.pairwise(journey.links)]
    turns = network.turn_between(*np.array(pairs, dtype=np.int64).reshape(-1, 2).T)
    vph = np.bincount(turns[turns >= 0], minlength=len(network.turns)) * 3600 / scenario.duration_s
    plans = Webster(network, layouts).from_flows(vph) if layouts else {}
    return with_programs(
        scenario, {at: (Program(program(layouts[at], plan)),) for at, plan in plans.items()}
    )
