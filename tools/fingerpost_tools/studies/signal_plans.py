"""The plans that a strategy comes to in a scenario, as SUMO programs and a time-space diagram."""

import dataclasses
from collections.abc import Callable
from pathlib import Path

import numpy as np

from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import Network, Signal
from fingerpost_central.routing.places import best_ends
from fingerpost_central.routing.trees import Router, TravelTimes
from fingerpost_central.signals.derive import with_derived_programs
from fingerpost_central.signals.neighbours import ONWARD
from fingerpost_protocol import ir
from fingerpost_tools.emulator.system import System
from fingerpost_tools.plots.figures import COLOURS, new_figure, save_figure
from fingerpost_tools.simulation.options import Options
from fingerpost_tools.simulation.scenario import Scenario
from fingerpost_tools.simulation.simulate import simulate
from fingerpost_tools.simulation.sumo.inputs import program, write_xml

_CYCLES = 3
_STRAIGHTEST = (*ONWARD, ir.LEFT, ir.RIGHT, ir.U_TURN)

_Stop = tuple[float, float, Signal, list[int]]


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


def corridor(network: Network, origin: str, destination: str) -> list[int]:
    """The fastest route between the places."""
    first, last = best_ends(network, origin, destination)
    route = Router(network, TravelTimes.free_flow(network)).tree(first).route(last)
    if not _stop_lines(network, route):
        raise InputError("That corridor passes no signal. Choose another with --from and --to.")
    return route


def main_corridor(network: Network) -> list[int]:
    """The road that passes most signals with no turn. Among equals, that with the widest wave."""
    approaches = sorted({int(network.turns.source[turn]) for turn in network.signal_of_turn})

    def merit(route: list[int]) -> tuple[int, int]:
        stops = _stop_lines(network, route)
        return len(stops), _band_s(stops)

    routes = [route for link in approaches if (route := _straight_on(network, link))]
    if not routes:
        raise InputError(f"{network.name}: no road passes a signal. Leave out --diagram.")
    return max(routes, key=merit)


def _straight_on(network: Network, link: int) -> list[int]:
    """As far as the road's last signal, and one link more, which at a T is round the corner."""
    turns, first = network.turns, network.first_turn
    route, kept = [link], 0
    while ways := range(first[route[-1]], first[route[-1] + 1]):
        turn = min(ways, key=lambda way: _STRAIGHTEST.index(turns.manoeuvre[way]))
        if turns.target[turn] in route:
            break
        route.append(int(turns.target[turn]))
        if turn in network.signal_of_turn:
            kept = len(route)
        if turns.manoeuvre[turn] not in ONWARD:
            break
    return route[:kept]


def _band_s(stops: list[_Stop]) -> int:
    """For how many seconds of the first signal's cycle a vehicle would meet only greens."""
    leaves_s = np.arange(0.5, sum(phase.duration_s for phase in stops[0][2].phases))
    clear = np.ones(len(leaves_s), dtype=bool)
    for _, seconds, signal, heads in stops:
        ends_s = np.cumsum([phase.duration_s for phase in signal.phases])
        green = np.array([any(p.state[head] in "Gg" for head in heads) for p in signal.phases])
        arrives_s = (leaves_s + seconds - stops[0][1] - signal.offset_s) % ends_s[-1]
        clear &= green[np.searchsorted(ends_s, arrives_s)]
    return int(clear.sum())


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


def _stop_lines(network: Network, route: list[int]) -> list[_Stop]:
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
