"""A program for a signal whose network gives none, from the junction's geometry.

Approaches that face one another share a stage, in which a turn across the oncoming stream yields.
Any other approach has a stage to itself.
"""

import dataclasses
import itertools
import math

from fingerpost_central.network.model import Network, Phase, Signal
from fingerpost_central.network.movements import TURNING, Geometry, angle
from fingerpost_central.signals.clearances import all_red_for, yellow_for

_FACING = math.radians(135)
_GREEN_S_A_LANE, _GREEN_S = 8, 14
_LEAST_GREEN_S, _MOST_GREEN_S = 7, 50


def with_derived_programs(network: Network) -> Network:
    if all(signal.phases for signal in network.signals):
        return network
    signals = tuple(s if s.phases else _programmed(network, s) for s in network.signals)
    return dataclasses.replace(network, signals=signals)


def _programmed(network: Network, signal: Signal) -> Signal:
    shape, size, phases = Geometry(network, signal), 1 + max(head for _, head in signal.heads), []
    for stage in _stages(shape):
        letters = _letters(shape, stage)
        green = ["r"] * size
        for turn, head in signal.heads:
            green[head] = letters.get(turn, "r")
        stays = {head for turn, head in signal.heads if shape.ways[turn][0] in shape.inner}
        yellow, red = (
            "".join(
                "g" if at in stays else end if now != "r" else "r" for at, now in enumerate(green)
            )
            for end in "yr"
        )
        speed, lanes = max(map(shape.speed, stage)), int(network.links.lanes[stage].max())
        green_s = min(_GREEN_S + _GREEN_S_A_LANE * lanes, _MOST_GREEN_S)
        phases += [
            Phase(green_s, "".join(green), _LEAST_GREEN_S, _MOST_GREEN_S),
            Phase(yellow_for(speed), yellow),
            Phase(all_red_for(shape.width_m, speed), red),
        ]
    return dataclasses.replace(signal, phases=tuple(phases))


def _stages(shape: Geometry) -> list[list[int]]:
    def apart(pair: tuple[int, int]) -> float:
        return abs(angle(shape.arriving[pair[0]], shape.arriving[pair[1]]))

    stages: list[list[int]] = []
    left = set(shape.approaches)
    for pair in sorted(itertools.combinations(shape.approaches, 2), key=apart, reverse=True):
        if left.issuperset(pair) and apart(pair) >= _FACING:
            stages.append(list(pair))
            left -= set(pair)
    return stages + [[link] for link in sorted(left)]


def _letters(shape: Geometry, stage: list[int]) -> dict[int, str]:
    """Each turn that may go in a stage: G with priority, and g where it must yield."""
    ways, bend = shape.ways, {turn: shape.bend(turn) for turn in shape.ways}
    letters = {turn: "g" for turn, (source, _) in ways.items() if source in shape.inner}
    going = list(stage)
    for link in going:
        for turn in (turn for turn, (source, _) in ways.items() if source == link):
            letters[turn] = "g" if len(stage) > 1 and bend[turn] > TURNING else "G"
            onward = ways[turn][1]
            if onward in shape.inner and onward not in going and abs(bend[turn]) <= TURNING:
                going.append(onward)
    for a, b in itertools.combinations([t for t, letter in letters.items() if letter == "G"], 2):
        if shape.merge(a, b):  # the one that turns more gives way
            letters[max(a, b, key=lambda turn: abs(bend[turn]))] = "g"
        elif shape.cross(a, b):
            letters[max(a, b, key=bend.__getitem__)] = "g"
    return letters
