"""How each turn is served: what it can let through, and when its vehicles hold up others."""

from typing import NamedTuple

import numpy as np

from fingerpost_central.network.model import LANE_FLOW_VPH, Bools, Floats, Network
from fingerpost_central.traffic.stretches import QUEUED_M
from fingerpost_protocol import ir

_GAP_S, _GIVING_WAY = 4.0, 0.7  # as in Siegloch's formula; a share of a lane's flow
_LEAST_FLOW = 0.03  # vehicles a second: some get through at the end of a green, or are let in
_MOST_LANES = 8


class Service(NamedTuple):
    """By turn."""

    capacity: Floats  # vehicles a second
    blocking_s: Floats  # the wait for it inside a junction, where there is no room for a queue
    opposed: Bools  # whether it turns across traffic to which it must give way


class Junctions:
    def __init__(self, network: Network) -> None:
        links, turns = network.links, network.turns
        self._source, self._node = turns.source, links.end[turns.source]
        self._lanes = (turns.lanes >> np.arange(_MOST_LANES)[:, None] & 1).sum(axis=0).clip(1)
        self._room = ((links.length_m / QUEUED_M).clip(1) * links.lanes)[turns.source]
        self._gives_way = turns.yields.copy()
        for signal in network.signals:
            for turn, head in signal.heads:
                self._gives_way[turn] |= any(p.state[head : head + 1] == "g" for p in signal.phases)
        across = (ir.RIGHT if network.left_hand else ir.LEFT, ir.U_TURN)
        self._opposed: Bools = self._gives_way & np.isin(turns.manoeuvre, across)

    def service(self, flow: Floats, cycle_s: Floats, green: Floats, blocking_s: Floats) -> Service:
        """All by turn. `flow` is in vehicles a second, and `cycle_s` is 0 without a signal."""
        major = flow * ~self._gives_way
        opposing = np.bincount(self._node, major)[self._node]
        opposing -= np.bincount(self._source, major)[self._source]
        capacity = self._lanes * LANE_FLOW_VPH / 3600 * np.where(cycle_s > 0, green, 1)
        capacity *= np.where(self._gives_way, _GIVING_WAY * np.exp(-_GAP_S * opposing), 1)
        # Inside a junction, a cycle serves only those that there is room for.
        stored = np.where(blocking_s > 0, self._room / cycle_s.clip(1), np.inf)
        return Service(np.minimum(capacity, stored).clip(_LEAST_FLOW), blocking_s, self._opposed)
