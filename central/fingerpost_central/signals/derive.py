"""A program for a signal whose network gives none, from the junction's geometry.

Approaches that face one another share a stage, in which a turn across the oncoming stream yields.
Any other approach has a stage to itself.
"""

import dataclasses
import itertools
import math

import numpy as np

from fingerpost_central.network.model import Network, Phase, Signal

_FACING = math.radians(135)
_TURNING = math.radians(30)
_LANE_M, _VEHICLE_M = 3.3, 6.0
_REACTION_S, _BRAKING = 1.0, 3.0
_GREEN_S_A_LANE, _GREEN_S = 8, 14
_LEAST_GREEN_S, _MOST_GREEN_S = 7, 50


def with_derived_programs(network: Network) -> Network:
    if all(signal.phases for signal in network.signals):
        return network
    signals = tuple(s if s.phases else _programmed(network, s) for s in network.signals)
    return dataclasses.replace(network, signals=signals)


def _programmed(network: Network, signal: Signal) -> Signal:
    links, turns = network.links, network.turns
    ways = {turn: (int(turns.source[turn]), int(turns.target[turn])) for turn, _ in signal.heads}
    # The links inside a junction of dual carriageways both start and end at this signal.
    inner = {source for source, _ in ways.values()} & {target for _, target in ways.values()}
    approaches = sorted({source for source, _ in ways.values()} - inner)
    if not approaches:
        approaches, inner = sorted(inner), set()
    width_m = _LANE_M * links.lanes[approaches].sum() + links.length_m[list(inner)].max(initial=0)
    size, phases = 1 + max(head for _, head in signal.heads), []
    for stage in _stages(network, approaches):
        letters = _letters(network, ways, stage, inner)
        green = ["r"] * size
        for turn, head in signal.heads:
            green[head] = letters.get(turn, "r")
        stays = {head for turn, head in signal.heads if ways[turn][0] in inner}
        yellow, red = (
            "".join(
                "g" if at in stays else end if now != "r" else "r" for at, now in enumerate(green)
            )
            for end in "yr"
        )
        speed = float(np.clip((links.length_m[stage] / links.free_s[stage].clip(0.1)).max(), 8, 30))
        green_s = min(_GREEN_S + _GREEN_S_A_LANE * int(links.lanes[stage].max()), _MOST_GREEN_S)
        phases += [
            Phase(green_s, "".join(green), _LEAST_GREEN_S, _MOST_GREEN_S),
            Phase(max(round(_REACTION_S + speed / (2 * _BRAKING)), 3), yellow),
            Phase(int(np.clip(round((width_m + _VEHICLE_M) / speed) - 1, 1, 6)), red),
        ]
    return dataclasses.replace(signal, phases=tuple(phases))


def _stages(network: Network, approaches: list[int]) -> list[list[int]]:
    def apart(pair: tuple[int, int]) -> float:
        return abs(_angle(_heading(network, pair[0], -2), _heading(network, pair[1], -2)))

    stages: list[list[int]] = []
    left = set(approaches)
    for pair in sorted(itertools.combinations(approaches, 2), key=apart, reverse=True):
        if left.issuperset(pair) and apart(pair) >= _FACING:
            stages.append(list(pair))
            left -= set(pair)
    return stages + [[link] for link in sorted(left)]


def _letters(
    network: Network, ways: dict[int, tuple[int, int]], stage: list[int], inner: set[int]
) -> dict[int, str]:
    """Each turn that may go in a stage: G with priority, and g where it must yield."""
    offside = -1 if network.left_hand else 1
    bend = {
        turn: offside * _angle(_heading(network, source, -2), _heading(network, target, 0))
        for turn, (source, target) in ways.items()
    }
    for turn, (source, target) in ways.items():
        if network.links.start[source] == network.links.end[target]:
            bend[turn] = math.pi
    letters = {turn: "g" for turn, (source, _) in ways.items() if source in inner}
    going = list(stage)
    for link in going:
        for turn in (turn for turn, (source, _) in ways.items() if source == link):
            letters[turn] = "g" if len(stage) > 1 and bend[turn] > _TURNING else "G"
            onward = ways[turn][1]
            if onward in inner and onward not in going and abs(bend[turn]) <= _TURNING:
                going.append(onward)
    for a, b in itertools.combinations([t for t, letter in letters.items() if letter == "G"], 2):
        if ways[a][1] == ways[b][1]:  # they merge, and the one that turns more gives way
            letters[max(a, b, key=lambda turn: abs(bend[turn]))] = "g"
        elif _cross(network, ways[a], ways[b]):
            letters[max(a, b, key=bend.__getitem__)] = "g"
    return letters


def _cross(network: Network, one: tuple[int, int], other: tuple[int, int]) -> bool:
    """Whether two ways through one node cross: whether their ends alternate round it."""
    if one[0] == other[0] or network.links.end[one[0]] != network.links.end[other[0]]:
        return False
    aside = -1e-3 if network.left_hand else 1e-3
    (a, b), (c, d) = (
        (_heading(network, source, -2) + math.pi + aside, _heading(network, target, 0) - aside)
        for source, target in (one, other)
    )
    return ((c - a) % math.tau < (b - a) % math.tau) != ((d - a) % math.tau < (b - a) % math.tau)


def _heading(network: Network, link: int, point: int) -> float:
    """From one of the link's points to the next; 0 without geometry."""
    east, north = np.nan_to_num(np.diff(network.shape(link)[[point, point + 1]], axis=0)[0])
    return math.atan2(north, east)


def _angle(before: float, after: float) -> float:
    return (after - before + math.pi) % math.tau - math.pi
