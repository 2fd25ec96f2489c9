"""The delay to expect before any probe has spoken: from signal timings and from detectors."""

import numpy as np

from fingerpost_central.network.model import LANE_FLOW_VPH, Floats, Ints, Network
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
_INNER_M = 20.0


class Expected:
    def __init__(self, network: Network, stretches: Stretches) -> None:
        self._network = network
        turns = network.turns
        self._cycle_s, self._green = _greens(network)
        self.signalled = self._cycle_s > 0
        self._unsignalled_s = np.where(turns.manoeuvre == ir.FOLLOW, 0, _JUNCTION_S)
        self._unsignalled_s += _YIELD_S * turns.yields
        self._watcher = _watchers(network, stretches.links)

    def turn_delay(self, readings: Readings) -> Floats:
        """Webster's delay at signals, for the flow counted on the approach."""
        source, green = self._network.turns.source, self._green
        flow = np.append(readings.flow, np.nan)[self._watcher[source]]
        capacity = self._network.links.lanes[source] * LANE_FLOW_VPH / 3600 * green
        load = np.nan_to_num(flow / capacity, nan=_USUAL_LOAD).clip(0, _MOST_LOAD)
        stopped = (1 - green) / (1 - green * load)
        uniform_s = stopped * (self._cycle_s * (1 - green) / 2 + _STOP_S)
        random_s = np.minimum(load / (2 * capacity * (1 - load)), self._cycle_s / 2)
        return np.where(self.signalled, uniform_s + random_s, self._unsignalled_s)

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


def _greens(network: Network) -> tuple[Floats, Floats]:
    """For each turn: its signal's cycle (0 without one), and the share of it that is green."""
    cycle_s, green = np.zeros(len(network.turns)), np.zeros(len(network.turns))
    for signal in network.signals:
        total_s = sum(phase.duration_s for phase in signal.phases)
        for turn, head in signal.heads if total_s else ():
            lit_s = sum(p.duration_s for p in signal.phases if p.state[head : head + 1] in "GgsoO")
            cycle_s[turn], green[turn] = total_s, max(green[turn], lit_s / total_s)
        # A short link inside a signalled junction is green for whoever was let on to it.
        turns = np.array([turn for turn, _ in signal.heads], dtype=np.int64)
        source = network.turns.source[turns]
        inner = np.isin(source, network.turns.target[turns])
        cycle_s[turns[inner & (network.links.length_m[source] < _INNER_M)]] = 0
    return cycle_s, green.clip(0.02, 1)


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
