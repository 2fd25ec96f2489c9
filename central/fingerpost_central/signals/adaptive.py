"""The default: each board follows its detectors, within longest greens that the central shares out.

In light traffic the bounds are never reached. In saturation they are the splits, and a lane that
queues back over its advance detector counts for more than it is getting through.
"""

from collections.abc import Mapping

import numpy as np

from fingerpost_central.network.model import LANE_FLOW_VPH
from fingerpost_central.signals.layout import Layout, Timing
from fingerpost_central.signals.strategy import (
    Conditions,
    LaneCounts,
    SignalStrategy,
    shared_out,
    stage_loads,
)

_GREEN_S = 110  # in a cycle, if every stage runs to its bound
_USUAL_VPH = 300.0
_QUEUED = 0.5
_STANDING_VPH = 900.0  # for a lane that has been blocked, and so has counted nobody
_SPARE_S = 5


class Adaptive(SignalStrategy):
    def plans(self, conditions: Conditions) -> Mapping[int, Timing]:
        return {
            board: _bounds(layout, conditions.counts[board])
            for board, layout in self.layouts.items()
        }


def _bounds(layout: Layout, counts: LaneCounts) -> Timing:
    queued = np.nan_to_num(counts.queued)
    vph = np.nan_to_num(counts.vph, nan=_USUAL_VPH) * (1 + _QUEUED * queued)
    vph = np.maximum(vph, _STANDING_VPH * queued**3)
    greens_s = shared_out(layout, stage_loads(layout, vph / LANE_FLOW_VPH), _GREEN_S)
    # A lane may take its time in whichever of the stages that serve it.
    by_lane_s = layout.serving * (layout.serving @ greens_s)[:, None]
    most_s = np.maximum(greens_s, by_lane_s.max(axis=0, initial=0)) + _SPARE_S
    bounds = (layout.least_s.tolist(), most_s.clip(max=layout.most_s).astype(int).tolist())
    steps = zip(layout.order, *bounds, strict=True)
    return Timing(list({step[0]: step for step in steps}.values()))
