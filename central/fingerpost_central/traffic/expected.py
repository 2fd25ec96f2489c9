"""The delay that each turn causes, from its signal's timings and the traffic that is counted."""

from typing import NamedTuple

import numpy as np

from fingerpost_central.network.model import LANE_FLOW_VPH, Bools, Floats, Ints, Network
from fingerpost_central.traffic.service import Junctions, Service
from fingerpost_protocol import ir

_JUNCTION_S = 0.5  # lost at any junction with a choice of way
_YIELD_S = 1.0
_STOP_S = 4.0  # in braking and pulling away
_UNIFORM, _RANDOM = 0.85, 1.7  # of Webster's two terms
_USUAL_LOAD, _MOST_LOAD = 0.3, 0.95
_INNER_M = 30.0
_LEAST_SHOWN = 0.15  # a green that is seldom called comes soon enough when it is
_SOME_WAIT_S = 10.0
_SAMPLES = 120  # of a cycle


class Greens(NamedTuple):
    """What signals have lately shown, where that is not their fixed program."""

    turns: Ints
    cycle_s: Floats
    share: Floats


class Expected:
    def __init__(self, network: Network) -> None:
        self._network = network
        turns = network.turns
        self._cycle_s, self._green, self._inner_s = _greens(network)
        self._planned_inner_s = self._inner_s.copy()
        self._unsignalled_s = np.where(turns.manoeuvre == ir.FOLLOW, 0, _JUNCTION_S)
        self._unsignalled_s += _YIELD_S * turns.yields
        self.free_turns: Bools = (self._cycle_s == 0) & ~turns.yields
        self._junctions = Junctions(network)

    def use_greens(self, greens: Greens) -> None:
        self._cycle_s[greens.turns] = greens.cycle_s
        self._green[greens.turns] = greens.share.clip(_LEAST_SHOWN, 1)
        # A wait inside a junction, where the program has one, may now be for a whole red.
        inner_s = self._planned_inner_s[greens.turns]
        red_s = np.where(inner_s > _SOME_WAIT_S, greens.cycle_s * (1 - greens.share), 0)
        self._inner_s[greens.turns] = np.maximum(inner_s, red_s)

    def service(self, turn_flow: Floats) -> Service:
        blocking_s = np.where(self._planned_inner_s > _SOME_WAIT_S, self._inner_s, 0)
        return self._junctions.service(turn_flow, self._cycle_s, self._green, blocking_s)

    def turn_delay(self, flow: Floats) -> Floats:
        """Webster's delay at signals. `flow` is by link, in vehicles a second; 0 if unknown."""
        source, green = self._network.turns.source, self._green
        capacity = self._network.links.lanes[source] * LANE_FLOW_VPH / 3600 * green
        load = np.where(flow[source] > 0, flow[source] / capacity, _USUAL_LOAD).clip(0, _MOST_LOAD)
        stopped = (1 - green) / (1 - green * load)
        uniform_s = _UNIFORM * stopped * (self._cycle_s * (1 - green) / 2 + _STOP_S)
        random_s = np.minimum(_RANDOM * load / (2 * capacity * (1 - load)), self._cycle_s / 2)
        signal_s = np.where(np.isnan(self._inner_s), uniform_s + random_s, self._inner_s)
        return np.where(self._cycle_s > 0, signal_s, self._unsignalled_s)


def _greens(network: Network) -> tuple[Floats, Floats, Floats]:
    """For each turn: its signal's cycle (0 without one), its share of green, and its inner wait.

    A short link inside a junction is entered only on the same signal's green, so the wait at its
    end follows from the program. Elsewhere the inner wait is NaN.
    """
    turns, links = network.turns, network.links
    cycle_s, green = np.zeros((2, len(turns)))
    inner_s = np.full(len(turns), np.nan)
    for signal in network.signals:
        ends = np.cumsum([phase.duration_s for phase in signal.phases])
        if not len(ends) or not ends[-1]:
            continue
        phase_at = np.searchsorted(ends, np.arange(_SAMPLES) * ends[-1] / _SAMPLES, side="right")
        lit: dict[int, Bools] = {}
        for turn, head in signal.heads:
            moving = np.array([p.state[head : head + 1] in "GgsoO" for p in signal.phases])
            lit[turn] = moving[phase_at] | lit.get(turn, False)
            cycle_s[turn], green[turn] = ends[-1], lit[turn].mean()
        for turn, moving in lit.items():
            link = turns.source[turn]
            arriving = sum(lit[other] for other in lit if turns.target[other] == link)
            if links.length_m[link] < _INNER_M and np.any(arriving) and moving.any():
                starts, now = np.flatnonzero(np.tile(moving, 2)), np.arange(_SAMPLES)
                waits = (starts[np.searchsorted(starts, now)] - now) * ends[-1] / _SAMPLES
                inner_s[turn] = np.average(waits, weights=arriving)
    return cycle_s, green.clip(0.02, 1), inner_s
