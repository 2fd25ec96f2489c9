"""The delay to expect before any probe has spoken: from signal timings and from detectors."""

from typing import NamedTuple

import numpy as np

from fingerpost_central.network.model import LANE_FLOW_VPH, Bools, Floats, Ints, Network
from fingerpost_central.traffic.detectors import Readings
from fingerpost_central.traffic.stretches import Stretches
from fingerpost_protocol import ir

_JUNCTION_S = 0.5  # lost at any junction with a choice of way
_YIELD_S = 3.0
_STOP_S = 4.0  # in braking and pulling away
_USUAL_LOAD, _MOST_LOAD = 0.3, 0.95
_DETECTED_M = 6.5  # the length of road over which a vehicle covers the detector
_QUEUED_FROM, _QUEUED_BY = 0.15, 0.45  # occupancy
_LONGEST_S_A_M = 2.5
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
    def __init__(self, network: Network, stretches: Stretches) -> None:
        self._network = network
        turns = network.turns
        self._cycle_s, self._green, self._inner_s = _greens(network)
        self._planned_inner_s = self._inner_s.copy()
        self._unsignalled_s = np.where(turns.manoeuvre == ir.FOLLOW, 0, _JUNCTION_S)
        self._unsignalled_s += _YIELD_S * turns.yields
        self._watcher = _watchers(network, stretches.links)

    def use_greens(self, greens: Greens) -> None:
        self._cycle_s[greens.turns] = greens.cycle_s
        self._green[greens.turns] = greens.share.clip(_LEAST_SHOWN, 1)
        # A wait inside a junction, where the program has one, may now be for a whole red.
        inner_s = self._planned_inner_s[greens.turns]
        red_s = np.where(inner_s > _SOME_WAIT_S, greens.cycle_s * (1 - greens.share), 0)
        self._inner_s[greens.turns] = np.maximum(inner_s, red_s)

    def turn_delay(self, readings: Readings) -> Floats:
        """Webster's delay at signals, for the flow counted on the approach."""
        source, green = self._network.turns.source, self._green
        flow = np.append(readings.flow, np.nan)[self._watcher[source]]
        capacity = self._network.links.lanes[source] * LANE_FLOW_VPH / 3600 * green
        load = np.nan_to_num(flow / capacity, nan=_USUAL_LOAD).clip(0, _MOST_LOAD)
        stopped = (1 - green) / (1 - green * load)
        uniform_s = stopped * (self._cycle_s * (1 - green) / 2 + _STOP_S)
        random_s = np.minimum(load / (2 * capacity * (1 - load)), self._cycle_s / 2)
        signal_s = np.where(np.isnan(self._inner_s), uniform_s + random_s, self._inner_s)
        return np.where(self._cycle_s > 0, signal_s, self._unsignalled_s)

    def queue_delay(self, readings: Readings) -> Floats:
        """By link. A queue over the detector at a link's start fills it, and moves as one."""
        links = self._network.links
        occupancy = np.nan_to_num(readings.occupancy)
        pace = occupancy / (_DETECTED_M * np.nan_to_num(readings.lane_flow).clip(1e-6))
        queued = ((occupancy - _QUEUED_FROM) / (_QUEUED_BY - _QUEUED_FROM)).clip(0, 1)
        pace, queued = (
            np.append(v, 0)[self._watcher] for v in (pace.clip(0, _LONGEST_S_A_M), queued)
        )
        return np.asarray(queued * (pace * links.length_m - links.free_s).clip(0))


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


def _watchers(network: Network, beacon_links: Ints) -> Ints:
    """For each link, the beacon whose traffic all goes on to it; -1 if there is none."""
    watcher = np.full(len(network.links), -1)
    watcher[beacon_links] = np.arange(len(beacon_links))
    follows = network.turns.manoeuvre == ir.FOLLOW
    follows &= np.bincount(network.turns.source, follows, len(watcher))[network.turns.source] == 1
    source, target = network.turns.source[follows], network.turns.target[follows]
    while (spread := (watcher[source] >= 0) & (watcher[target] < 0)).any():
        watcher[target[spread]] = watcher[source[spread]]
    return watcher
