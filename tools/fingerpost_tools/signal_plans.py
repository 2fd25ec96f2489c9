"""The plans that a strategy comes to in a scenario, as SUMO programs and a time-space diagram."""

import dataclasses
from collections.abc import Callable
from pathlib import Path

import numpy as np

from fingerpost_central.errors import InputError
from fingerpost_central.network.model import Network, Signal
from fingerpost_central.routing.places import best_ends
from fingerpost_central.routing.trees import Router, TravelTimes
from fingerpost_central.signals.derive import with_derived_programs
from fingerpost_tools.emulator.system import System
from fingerpost_tools.plotting import COLOURS, new_figure, save_figure
from fingerpost_tools.simulation.options import Options
from fingerpost_tools.simulation.scenario import Scenario
from fingerpost_tools.simulation.simulate import simulate
from fingerpost_tools.simulation.sumo.inputs import program, write_xml

_CYCLES = 3
_SAMPLED = 40


def planned(
    scenario: Scenario, options: Options, seconds: float, on_progress: Callable[[float], object]
) -> Network:
    """The network with the programs in force after so long. Offsets count from the same instant."""
    network = with_derived_programs(scenario.network)
    if not network.signals:
        raise InputError(f"{network.name}: it has no signals. Name a network that has.")
    systems: list[System] = []
    short = dataclasses.replace(scenario, duration_s=min(seconds, scenario.duration_s))
    simulate(short, options, on_progress, systems.append)
    controller = systems[0].central.controller if systems else None
    new = {signal.id: signal for signal in controller.planner.programs()} if controller else {}
    return dataclasses.replace(network, signals=tuple(new.get(s.id, s) for s in network.signals))


def write_sumo(path: Path, network: Network) -> None:
    """An additional file. A plan whose greens can vary becomes an actuated program."""
    programs = (
        program(signal, actuated=any(p.min_s != p.max_s for p in signal.phases))
        for signal in network.signals
    )
    write_xml(path, "additional", programs)


def corridor(network: Network, origin: str | None, destination: str | None) -> list[int]:
    """The fastest route between the places or, with none, one that passes many signals."""
    router = Router(network, TravelTimes.free_flow(network))
    if origin and destination:
        first, last = best_ends(network, origin, destination)
        routes = [router.tree(first).route(last)]
    else:
        turns = np.array(
            [turn for signal in network.signals for turn, _ in signal.heads], dtype=int
        )
        starts, ends = (
            np.unique(network.turns.source[turns]),
            np.unique(network.turns.target[turns]),
        )
        trees = router.trees(starts[:: len(starts) // _SAMPLED + 1].tolist())
        routes = [
            t.route(end) for t in trees for end in ends[:: len(ends) // _SAMPLED + 1].tolist()
        ]
    best = max(
        routes, key=lambda route: (len(_stop_lines(network, route)), -len(route)), default=[]
    )
    if not _stop_lines(network, best):
        raise InputError("That corridor passes no signal. Choose another with --from and --to.")
    return best


def draw_corridor(path: Path, network: Network, route: list[int]) -> None:
    stops = _stop_lines(network, route)
    span_s = _CYCLES * max(sum(p.duration_s for p in signal.phases) for *_, signal, _ in stops)
    span_s += stops[-1][1] - stops[0][1]
    figure, (panel,) = new_figure(10, 6)
    starts_s = []
    for metres, _, signal, heads in stops:
        cycle_s, spans = sum(phase.duration_s for phase in signal.phases), []
        time_s = signal.offset_s % cycle_s - cycle_s
        for phase in signal.phases * (int(span_s / cycle_s) + 2):
            if any(phase.state[head] in "Gg" for head in heads):
                spans.append((time_s, time_s + phase.duration_s))
            time_s += phase.duration_s
        starts_s.append([a for a, _ in spans if a not in {b for _, b in spans}])
        panel.hlines(metres, 0, span_s, COLOURS[6], linewidth=1, label="stop")
        begins, ends = np.reshape(spans, (-1, 2)).T
        panel.hlines([metres] * len(spans), begins, ends, COLOURS[0], linewidth=7, label="go")
    metres, drive_s = np.array([stop[:2] for stop in stops]).T
    for start_s in starts_s[0]:
        label = "free flow, from the start of the first green"
        panel.plot(start_s + drive_s - drive_s[0], metres, "--", color=COLOURS[1], label=label)
    panel.set_yticks(
        metres, [f"{stop[2].id[:20]}, {stop[0]:.0f} m" for stop in stops], parse_math=False
    )
    panel.set(xlim=(0, span_s), xlabel="time (s)")
    panel.set_title(f"{network.label(route[0])} to {network.label(route[-1])}", parse_math=False)
    handles = dict(zip(*panel.get_legend_handles_labels()[::-1], strict=True))
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=3, frameon=False)
    save_figure(figure, path)


def _stop_lines(network: Network, route: list[int]) -> list[tuple[float, float, Signal, list[int]]]:
    """Metres and free-flow seconds to each signal on a route, and the heads that it meets."""
    links = np.array(route, dtype=np.int64)
    turns = network.turn_between(links[:-1], links[1:])
    metres = np.cumsum(network.links.length_m[links])
    seconds = np.cumsum(
        network.links.free_s[links] + np.append(0, network.turns.delay_s[turns])[: len(links)]
    )
    place = {turn: at for at, turn in enumerate(turns.tolist())}
    found = []
    for signal in network.signals:
        if met := [(place[turn], head) for turn, head in signal.heads if turn in place]:
            first = min(met)[0]
            heads = [head for at, head in met if at == first]
            found.append((float(metres[first]), float(seconds[first]), signal, heads))
    return sorted(found, key=lambda stop: stop[0])
