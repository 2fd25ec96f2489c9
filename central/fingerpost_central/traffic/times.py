"""The current time of every link and turn, and how sure it is.

Start from what the profile, the signals and the detectors lead one to expect. Probes then correct
whole stretches, and each correction is shared among a stretch's links and turns by how uncertain
they were: a linear Gaussian update, so overlapping stretches inform one another.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import diags_array, hstack
from scipy.sparse.linalg import LinearOperator, cg

from fingerpost_central.network.model import Bools, Floats, Network
from fingerpost_central.routing.trees import TravelTimes
from fingerpost_central.traffic.detectors import Readings
from fingerpost_central.traffic.evidence import Evidence, weigh
from fingerpost_central.traffic.expected import Expected
from fingerpost_central.traffic.probes import Drives, Pending
from fingerpost_central.traffic.stretches import Stretches

_CRUISE_LOSS = 0.1  # drivers average less than the limit
_NOISE = 1.5  # of one drive's time, as a multiple of the variance expected before it
_SURPRISE_S, _SURPRISE_SD = 15.0, 3.0
# The deviation of a delay: by a link's free time, its delay, the wait at its end, a turn's delay.
_SD_FREE, _SD_DELAY, _SD_END, _SD_TURN = 0.3, 0.5, 0.2, 0.5
_OBSERVED_WEIGHT = 0.3
_TOLERANCE = 1e-3


@dataclass(frozen=True, eq=False)
class Estimate:
    times: TravelTimes  # for routing: a link has the delay that all its turns share
    link_s: Floats  # the mean for a link's traffic, waiting at its end included
    usual_s: Floats  # what that would be with no queue and no news from probes
    link_sd_s: Floats
    turn_sd_s: Floats  # of a turn's time together with that of the link before it
    observed: Bools  # whether a link's time owes anything to recent probes or queues
    waited_s: Floats  # by stretch: as in `Evidence`


class Weighed(NamedTuple):
    """What is expected, and the evidence against it. Delays are by link, and then by turn."""

    delay_s: Floats
    sd_s: Floats
    usual_s: Floats  # by link
    queue_s: Floats
    stretch_s: Floats
    evidence: Evidence


class TimeEstimator:
    def __init__(self, network: Network, stretches: Stretches) -> None:
        self._network = network
        self._stretches = stretches
        self.expected = Expected(network, stretches)
        self._parts: Any = hstack([stretches.by_link, stretches.by_turn], format="csr")
        self._free_s = np.nan_to_num(network.links.free_s, posinf=0)
        self._stretch_free_s = self._parts @ np.concatenate([self._free_s, network.turns.delay_s])

    def weigh(
        self,
        drives: Drives,
        pending: Pending,
        readings: Readings,
        known_until: Floats,
        now: float,
        shares: Floats,
        profile_s: Floats | None = None,
    ) -> Weighed:
        """`shares` is each turn's share of its link's traffic; `profile_s`, NaN where unknown."""
        parts, queue_s = self._parts, self.expected.queue_delay(readings)
        delay, sd, usual_s = self._prior(
            self.expected.turn_delay(readings), queue_s, shares, profile_s
        )
        stretch_s, variance = self._stretch_free_s + parts @ delay, parts @ sd**2
        unsurprising_s = stretch_s + _SURPRISE_S + _SURPRISE_SD * np.sqrt(variance)
        evidence = weigh(
            self._stretches,
            drives,
            pending,
            readings,
            self._stretch_free_s,
            unsurprising_s,
            known_until,
            now,
        )
        return Weighed(delay, sd, usual_s, queue_s, stretch_s, evidence)

    def estimate(self, weighed: Weighed, shares: Floats) -> Estimate:
        network, parts, size = self._network, self._parts, len(self._free_s)
        source, (delay, sd, usual_s, queue_s, stretch_s, evidence) = network.turns.source, weighed
        if len(seen := np.flatnonzero(evidence.weight > 1e-3)):
            surprise_s = evidence.seconds[seen] - stretch_s[seen]
            change, sd = _update(parts[seen], sd, surprise_s, evidence.weight[seen])
            delay = delay + change

        turn_s = (delay[source] + delay[size:]).clip(0)
        shared_s = np.where(np.diff(network.first_turn) > 0, np.inf, delay[:size].clip(0))
        np.minimum.at(shared_s, source, turn_s)
        free_s, turn_sd = network.links.free_s, np.hypot(sd[source], sd[size:])
        mean_s = shared_s + np.bincount(source, shares * (turn_s - shared_s[source]), size)
        link_sd = np.hypot(sd[:size], np.bincount(source, shares * sd[size:], size))
        # Long delays are less sure than short ones, however many probes agree.
        link_sd, turn_sd = np.hypot(link_sd, 0.3 * mean_s), np.hypot(turn_sd, 0.3 * turn_s)
        observed = (self._stretches.by_link.T @ evidence.weight > _OBSERVED_WEIGHT) | (queue_s > 0)
        times = TravelTimes(free_s + shared_s, network.turns.delay_s + turn_s - shared_s[source])
        return Estimate(
            times, free_s + mean_s, free_s + usual_s, link_sd, turn_sd, observed, evidence.waited_s
        )

    def _prior(
        self, turn_s: Floats, queue_s: Floats, shares: Floats, profile_s: Floats | None
    ) -> tuple[Floats, Floats, Floats]:
        """The mean and deviation of each link's delay and then each turn's; each link's usual."""
        at_end_s = np.bincount(self._network.turns.source, shares * turn_s, len(queue_s))
        link_s = _CRUISE_LOSS * self._free_s
        if profile_s is not None:
            link_s = np.where(np.isfinite(profile_s), profile_s - self._free_s - at_end_s, link_s)
        usual_s, link_s = (link_s + at_end_s).clip(0), np.maximum(link_s, queue_s - at_end_s)
        link_sd = 0.2 + _SD_FREE * self._free_s + _SD_DELAY * link_s.clip(0) + _SD_END * at_end_s
        return (
            np.concatenate([link_s, turn_s]),
            np.concatenate([link_sd, 0.2 + _SD_TURN * turn_s]),
            usual_s,
        )


def _update(rows: Any, sd: Floats, surprise_s: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """Each link's and turn's change of delay, and new deviation. Sparse `rows` are stretches."""
    variance = rows @ sd**2
    # Jams are far outside what is usual. Where every stretch through a part says so, widen it.
    strain = (np.abs(surprise_s) * weight / (weight + _NOISE) / np.sqrt(variance)).clip(1)
    widening = np.full(len(sd), np.inf)
    np.minimum.at(widening, rows.indices, np.repeat(strain, np.diff(rows.indptr)))
    sd = sd * np.where(np.isfinite(widening), widening, 1)
    widened = rows @ sd**2
    noise = _NOISE * widened / weight
    columns, shape = diags_array(sd**2) @ rows.T, (len(noise), len(noise))
    # Solved by iteration: in a city, stretches overlap so much that factors would take gigabytes.
    system = LinearOperator(shape, lambda x: rows @ (columns @ x) + noise * x, dtype=float)
    precision = 1 / (widened + noise)
    solved, _ = cg(system, surprise_s, M=diags_array(precision), rtol=_TOLERANCE)
    change, explained = columns @ solved, columns @ precision
    return change, sd / np.sqrt(1 + explained / (1 - explained).clip(0.05))
