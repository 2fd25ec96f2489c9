"""Vehicles that should have been counted and were not.

A beacon should count what the beacons before it have sent its way, and about what it has been
counting all along. The more closely its counts have followed theirs, the more each missing vehicle
says: one on a road with no turnings says a lot, and one in a stream that comes in bunches, little.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from fingerpost_central.network.model import Bools, Floats
from fingerpost_central.traffic.minutes import STOOD, Lately
from fingerpost_central.traffic.stretches import Stretches

_WINDOWS = np.array([2, 3, 4, 5, 6, 8, 11])  # the latest so many minutes, the present one included
_SHORTEST_S = 90.0  # of a window: any signal can stop traffic for less
_GAP_S = 30.0  # of a window, that a red light may account for
_LEARNT_S = 240.0  # of counting, before any flow is usual
_LEAK = 0.05  # of the traffic, that is counted beyond a block all the same
_SURE = 0.8  # the part of a stretch's estimated flow that is relied on
_SLACK = 2.0  # log odds, for vehicles that were already past the block
_EARLIER = 4  # minutes: bunching is learnt from those before
_USUAL_BUNCHING, _BUNCHING_WEIGHT = 1.5, 2.0
_FITS = 4


class Shortfalls(NamedTuple):
    """By beacon, in the window that says most."""

    at: Floats  # log odds that nothing is getting to it, if counts were all that varied by chance
    missing: Floats  # the vehicles that this is from
    lasted_s: Floats  # and the time
    after: Floats  # log odds that nothing is getting from it to the next beacons
    flow: Floats  # by stretch: its usual vehicles a second
    taken: Floats  # by stretch: its share of those that go on from its beacon to another


def shortfalls(
    stretches: Stretches, lately: Lately, working: Bools, shares: Floats, seconds: Floats
) -> Shortfalls:
    """By stretch, `shares` is its share of its beacon's probes, and `seconds` its usual time."""
    start, end, flow = stretches.start, stretches.end, lately.flow()
    stretch_flow = _fitted(stretches, np.where(working, flow, np.nan), shares)
    sent = _sent(stretches, lately, flow * working, stretch_flow, seconds)
    (counted, before), (sent_now, sent_before), (during_s, before_s) = (
        _windows(table) for table in (lately.vehicles, sent, lately.seconds)
    )
    from_upstream = sent_now * ((before + 1) / (sent_before + 1)).clip(max=2)
    from_past = before * during_s / before_s.clip(1)
    known = working[:, None] & (before_s >= _LEARNT_S) & (during_s >= _SHORTEST_S)
    expected = np.sqrt(from_upstream * from_past) * (1 - _GAP_S / during_s.clip(1)) * known
    counted, worth = counted * known, _worth(lately, sent)

    lost = _SURE * (stretch_flow / flow[end].clip(1e-9)).clip(max=1)
    after = stretches.table(lost * worth[end]) @ expected
    after += stretches.table(np.log1p(-lost) * worth[end]) @ counted
    at = worth[:, None] * (expected + np.log(_LEAK) * counted)
    # A detector that has died is quiet too, but those after it go on counting.
    at += (after + _SLACK).clip(max=0)
    best = np.arange(len(flow)), at.argmax(axis=1)
    return Shortfalls(
        at[best].clip(0),
        (expected - counted)[best],
        during_s[best],
        after.max(axis=1).clip(0),
        stretch_flow,
        stretch_flow / np.bincount(start, stretch_flow, len(flow))[start].clip(1e-9),
    )


def _windows(table: Floats) -> tuple[Floats, Floats]:
    """The sum within each window, and the sum before it."""
    sums = table.cumsum(axis=1)
    return sums[:, _WINDOWS - 1], sums[:, -1:] - sums[:, _WINDOWS - 1]


def _fitted(stretches: Stretches, flow: Floats, shares: Floats) -> Floats:
    """Each stretch's flow, such that no beacon sends or gets more than it has counted."""
    fitted = shares * np.nan_to_num(flow, nan=1e-3)[stretches.start]
    for side in (stretches.start, stretches.end) * _FITS:
        total = np.bincount(side, fitted, len(flow))
        fitted = fitted * np.nan_to_num(flow / total.clip(1e-9), nan=1).clip(max=2)[side]
    return fitted


def _sent(
    stretches: Stretches, lately: Lately, flow: Floats, stretch_flow: Floats, seconds: Floats
) -> Floats:
    """By beacon and minute, the vehicles due there. Those from no beacon come at a steady rate."""
    vehicles, reported_s, occupancy = lately
    # A queue has its usual traffic to send, however little of it gets over the detector.
    ready = np.maximum(vehicles, (occupancy > STOOD) * flow[:, None] * reported_s)
    stretch_flow = stretch_flow * (flow > 0)[stretches.start]
    part, slow = stretch_flow / flow[stretches.start].clip(1e-9), (seconds / 60).clip(max=1)
    due = stretches.table(part * (1 - slow)).T @ ready
    due += stretches.table(part * slow).T @ np.column_stack([ready[:, 1:], ready[:, -1]])
    others = (flow - np.bincount(stretches.end, stretch_flow, len(flow))).clip(0)
    return np.asarray((due / 60 + others[:, None]) * reported_s)


def _worth(lately: Lately, sent: Floats) -> Floats:
    """By beacon, the log odds from each missing vehicle.

    This is the binomial's, or the negative binomial's, with the variance that two-minute counts
    have had about those that were due.
    """
    vehicles, due, seconds = (
        a[:, _EARLIER::2] + a[:, _EARLIER + 1 :: 2] for a in (lately.vehicles, sent, lately.seconds)
    )
    total, samples = vehicles.sum(axis=1), (seconds > 0).sum(axis=1).clip(1)
    due *= (total / due.sum(axis=1).clip(1e-9))[:, None]
    strayed = ((vehicles - due) ** 2).sum(axis=1) / (total / samples).clip(0.5)
    bunching = (strayed + _USUAL_BUNCHING * _BUNCHING_WEIGHT) / (samples - 1 + _BUNCHING_WEIGHT)
    return np.asarray(1 / exprel(np.log(bunching)))
