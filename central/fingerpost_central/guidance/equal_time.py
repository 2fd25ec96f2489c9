"""Equal-time guidance: the guided share of the estimated OD, assigned in ten parts.

A beacon has no room for ten live trees, so it gets the few whose weighted flows come closest.
"""

import numpy as np
from scipy.optimize import nnls

from fingerpost_central.guidance.assignment import Assignment, Demand, congestion
from fingerpost_central.guidance.strategy import Advice, Situation, Strategy
from fingerpost_central.network.model import Floats
from fingerpost_central.routing.trees import TravelTimes

_KEPT = 3
_QUEUE_POWER = 2  # a measured delay is taken to grow with this power of the flow
_FEW_VPH = 200.0


class EqualTime(Strategy):
    _vph: Floats | None = None

    def advise(self, situation: Situation) -> Advice:
        routes, forecast, traffic = self.routes, situation.forecast, situation.traffic
        if not traffic or not traffic.od_vph.probes.any():
            trees, _ = routes.shortest(forecast)
            return self._shared([trees] * _KEPT, [1.0] * _KEPT, forecast)
        od, network = traffic.od_vph, routes.network
        guided = od.probes * 3600 / traffic.span_s
        demand = Demand(od.origin, od.destination, np.arange(len(guided)), guided)
        free_s = np.nan_to_num(network.links.free_s, posinf=0)
        before = traffic.link_vph * traffic.equipped if self._vph is None else self._vph
        others = (traffic.link_vph - before).clip(0)
        at_end_s = traffic.estimate.link_s - situation.latest.link_s
        delay_s = np.nan_to_num(forecast.link_s + at_end_s - free_s, posinf=0).clip(0)

        def delays(vph: Floats) -> TravelTimes:
            """The forecast, moved by the difference between this flow and the one behind it."""
            new, old = others + vph, others + before
            queues_s = delay_s * (((new + _FEW_VPH) / (old + _FEW_VPH)) ** _QUEUE_POWER - 1)
            crowding_s = free_s * (congestion(network, new) - congestion(network, old))
            link_s = np.maximum(forecast.link_s + queues_s + crowding_s, free_s)
            return TravelTimes(link_s, forecast.turn_s)

        assignment = Assignment(network, routes.engine, demand, delays)
        parts = assignment.load()
        self._vph = (before + assignment.vph) / 2
        kept, weights = _closest(np.array([vph for _, vph in parts]), assignment.vph)
        return self._shared([routes.shortest(parts[n][0])[0] for n in kept], weights, forecast)


def _closest(flows: Floats, wanted: Floats) -> tuple[list[int], list[float]]:
    """The rows of `flows`, and their weights, that add up most nearly to `wanted`."""
    kept: list[int] = []
    for _ in range(_KEPT):
        kept.append(min(range(len(flows)), key=lambda n: nnls(flows[[*kept, n]].T, wanted)[1]))
    kept.sort()
    return kept, (nnls(flows[kept].T, wanted)[0] + 1e-6).tolist()
