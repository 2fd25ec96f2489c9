"""What a signal strategy is given each cycle, and what it gives back."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fingerpost_central.network.model import Floats, Ints, Network
from fingerpost_central.signals.layout import Layout, Timing
from fingerpost_central.traffic.monitor import Traffic


class LaneCounts(NamedTuple):
    """By lane of a layout, over the last few minutes; NaN where no working detector has said."""

    vph: Floats  # over the stop line
    queued: Floats  # the advance detector's occupancy


@dataclass(frozen=True, eq=False)
class Conditions:
    now: float
    counts: Mapping[int, LaneCounts]  # by board
    traffic: Traffic


class SignalStrategy:
    needs_uplinks = False  # whether it reads the beacons' turning flows

    def __init__(self, network: Network, layouts: Mapping[int, Layout]) -> None:
        self.network = network
        self.layouts = layouts

    def plans(self, conditions: Conditions) -> Mapping[int, Timing]:
        """By board. One that is left out returns to its stored plan."""
        raise NotImplementedError


def stage_loads(layout: Layout, lane_load: Floats, serves: Ints | None = None) -> Floats:
    """The share of time that each step needs, so that every lane gets its own.

    Lanes that only one step serves are met first. What another still lacks goes to the step that
    already has most of those that serve it.
    """
    serves = layout.serving if serves is None else serves
    order = np.argsort(serves.sum(axis=1) - lane_load.clip(0, 0.99), kind="stable").tolist()
    rows, needs, loads = serves.tolist(), lane_load.tolist(), [0.0] * len(layout.order)
    for lane in order:
        steps = [step for step, serving in enumerate(rows[lane]) if serving] or [0]
        longest = max(steps, key=lambda step: loads[step] + 1e-4 * layout.usual_s[step])
        loads[longest] += max(needs[lane] - sum([loads[step] for step in steps]), 0)
    return np.array(loads)


def shared_out(layout: Layout, loads: Floats, green_s: float) -> Floats:
    """`green_s` in proportion to `loads`, as far as each step's limits allow. Whole seconds."""
    loads = loads + 1e-3
    scales = np.sort(np.concatenate([layout.least_s / loads, layout.most_s / loads]))
    least_s, most_s = layout.least_s, layout.most_s
    totals = np.minimum(np.maximum(scales[:, None] * loads, least_s), most_s).sum(axis=1)
    greens = np.minimum(np.maximum(np.interp(green_s, totals, scales) * loads, least_s), most_s)
    ends: Floats = greens.cumsum().round()
    ends[1:] -= ends[:-1].copy()
    return ends
