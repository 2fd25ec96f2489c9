"""The default: each board follows its detectors, within longest greens that the central shares out.

In light traffic the bounds are never reached. In saturation they are the splits: each stage's share
follows its flow, and grows with the number of its lanes whose queues are long. So time goes where
it moves most vehicles, and sooner to a queue that could block other traffic. The split that is sent
lies halfway between that and the one in the junction's own program.
"""

from collections.abc import Mapping

import numpy as np

from fingerpost_central.network.model import LANE_FLOW_VPH, Bools, Network
from fingerpost_central.signals.layout import Layout, Timing
from fingerpost_central.signals.strategy import (
    Conditions,
    LaneCounts,
    SignalStrategy,
    shared_out,
    stage_loads,
)
from fingerpost_protocol import ir
from fingerpost_protocol.junction import LONGEST_RED_S, members

_GREEN_S = 100  # in a cycle, if every stage runs to its bound
_USUAL_VPH = 300.0
_A_QUEUE = 0.7  # what a lane that is always queued back to its advance loop adds to its stage
_HARMFUL = 0.4  # and how much more, if that queue blocks others
_BUSY, _NO_GAPS = 0.3, 0.4  # occupancies of an advance loop
_LONG_QUEUE_M, _MOST_LINKS = 300.0, 8
_SPARE_S = 5


class Adaptive(SignalStrategy):
    def __init__(self, network: Network, layouts: Mapping[int, Layout]) -> None:
        super().__init__(network, layouts)
        harmful = _blocks_others(network)
        self._harmful = {
            board: harmful[[lane.link for lane in layout.lanes]]
            for board, layout in layouts.items()
        }

    def plans(self, conditions: Conditions) -> Mapping[int, Timing]:
        return {
            board: _bounds(layout, conditions.counts[board], self._harmful[board])
            for board, layout in self.layouts.items()
        }


def _blocks_others(network: Network) -> Bools:
    """Whether a long queue on each link would reach traffic that is going another way."""
    turns, length_m = network.turns, network.links.length_m
    onward = turns.manoeuvre != ir.U_TURN
    source, target = turns.source[onward], turns.target[onward]
    forks = np.bincount(source, minlength=len(length_m))[source] > 1
    room_m = np.full(len(length_m), np.inf)
    for _ in range(_MOST_LINKS):
        np.minimum.at(room_m, target, length_m[target] + np.where(forks, 0, room_m[source]))
    return room_m < _LONG_QUEUE_M


def _bounds(layout: Layout, counts: LaneCounts, harmful: Bools) -> Timing:
    queued, vph = np.fmax(counts.queued, 0), np.where(np.isnan(counts.vph), _USUAL_VPH, counts.vph)
    # A turn whose queue is long is not finding its gaps, so only its protected green counts.
    turning = (queued > _NO_GAPS) & layout.protecting.any(axis=1)
    serving = np.where(turning[:, None], layout.protecting, layout.serving)
    steps_of_lane = serving.sum(axis=1)
    stopped = queued * (1 + _HARMFUL * harmful) * (steps_of_lane < len(layout.order))
    pressure = stopped / steps_of_lane.clip(1) @ serving
    loads = stage_loads(layout, vph / LANE_FLOW_VPH, serving) * (1 + _A_QUEUE * pressure)
    # The junction's own splits count as much: they may know of queues that no loop sees.
    loads = np.sqrt(loads * layout.usual_s)
    # If all ran to their bounds, no red may be too long, or the last in line would be cut short.
    spare_s = 1 if queued.max(initial=0) > _BUSY else _SPARE_S
    room_s = LONGEST_RED_S + layout.least_s.min() - layout.changes_s.sum()
    greens_s = shared_out(layout, loads, min(_GREEN_S, room_s - spare_s * len(layout.order)))
    most_s = greens_s + spare_s
    bounds = (layout.shortest_s.tolist(), most_s.clip(max=layout.most_s).astype(int).tolist())
    steps = {step[0]: step for step in zip(layout.order, *bounds, strict=True)}
    rules, lane_s = layout.junction, layout.serving @ greens_s
    for stage in set(range(len(rules.stages))) - steps.keys():  # those that only rings allow
        served_s = [lane_s[n] for n in members(rules.serves[stage]) if n < len(lane_s)]
        least_s, longest_s = rules.stage_min_s[stage], int(max(served_s, default=0)) + _SPARE_S
        steps[stage] = (stage, least_s, min(max(longest_s, least_s), rules.stage_max_s[stage]))
    return Timing(list(steps.values()))
