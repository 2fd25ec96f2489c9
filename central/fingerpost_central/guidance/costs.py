"""Times as they bear on the choice of a route: with what a vehicle costs others, and a memory."""

import numpy as np

from fingerpost_central.network.model import Floats, Network
from fingerpost_central.routing.trees import TravelTimes
from fingerpost_central.traffic.monitor import Traffic

_TO_OTHERS = 0.5  # the delay that joining a queue causes, for each second spent in it
_BLOCKING = 4.0  # likewise for standing inside a junction, which stops a whole stream
# By manoeuvre. A turn is where a vehicle can hold up others, so one that gains little is not made.
_RELUCTANCE_S = np.array([0, 0, 3, 3, 23, 3, 3, 0])
_OPPOSED_S = 8.0
_ON_THE_WAY_S = 150.0  # over which the vehicles that have been sent to a turn will reach it
_RISE_S, _FALL_S = 30.0, 240.0
_LANES = 4


def priced(network: Network, times: TravelTimes, traffic: Traffic, sent: Floats) -> TravelTimes:
    """`sent` is the number of guided vehicles on their way to each turn."""
    service = traffic.service
    with np.errstate(invalid="ignore"):
        queue_s = np.nan_to_num(traffic.estimate.link_s - traffic.estimate.usual_s).clip(0)
    turn_s = _with_lane_delays(network, times.turn_s, traffic.shares)
    turn_s += _RELUCTANCE_S[network.turns.manoeuvre] + _OPPOSED_S * service.opposed
    turn_s += _BLOCKING * service.blocking_s + (sent / service.capacity - _ON_THE_WAY_S).clip(0)
    return TravelTimes(times.link_s + _TO_OTHERS * queue_s, turn_s)


def remembering(before: TravelTimes, times: TravelTimes, span_s: float) -> TravelTimes:
    """A jam is believed sooner than its end. A closure, and its end, are believed at once."""

    def blended(old_s: Floats, new_s: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            fallen_s = np.nan_to_num(old_s - new_s, posinf=0, neginf=0)
        return new_s + fallen_s * np.exp(-max(span_s, 0) / np.where(fallen_s > 0, _FALL_S, _RISE_S))

    return TravelTimes(blended(before.link_s, times.link_s), blended(before.turn_s, times.turn_s))


def _with_lane_delays(network: Network, turn_s: Floats, shares: Floats) -> Floats:
    """A turn waits at least as long as its lanes' traffic, or it would seem to jump a queue."""
    turns, size = network.turns, len(network.links)
    delay_s, total_s = turn_s - turns.delay_s, np.zeros(len(turns))
    uses = turns.lanes >> np.arange(_LANES)[:, None] & 1
    for weight in uses * shares:
        vehicles = np.bincount(turns.source, weight, size).clip(1e-9)
        mean_s = np.bincount(turns.source, weight * delay_s, size) / vehicles
        total_s += (weight > 0) * mean_s[turns.source]
    return np.asarray(turns.delay_s + np.maximum(delay_s, total_s / uses.sum(axis=0).clip(1)))
