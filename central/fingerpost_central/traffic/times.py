"""The current time of every link and turn, and how sure it is.

Start from what the profile, the signals and the detectors lead one to expect. Probes then correct
whole stretches, and each correction is shared among a stretch's parts by how uncertain they were:
a linear Gaussian update, so overlapping stretches inform one another. The parts are those of
`Delays`, end to end in one vector.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.linalg import LinearOperator, cg

from fingerpost_central.network.model import Bools, Floats, Network
from fingerpost_central.routing.trees import TravelTimes
from fingerpost_central.traffic.detectors import Readings
from fingerpost_central.traffic.evidence import Evidence, Foreseen
from fingerpost_central.traffic.expected import Expected
from fingerpost_central.traffic.parts import Parts
from fingerpost_central.traffic.queues import Delays, Queues
from fingerpost_central.traffic.stretches import Stretches

_CRUISE_LOSS = 0.15  # drivers average less than the limit
_NOISE = 1.0  # of one drive's time, as a multiple of the variance expected before it
_LUCK = 0.14  # a further deviation of one drive, as a share of the delay expected
_SURPRISE_S, _SURPRISE_SHARE = 15.0, 1.0
# The deviation of a delay: by a link's free time and its delay; at any turn, and by its delay.
_SD_FREE, _SD_LINK, _SD_TURN_S, _SD_TURN, _SD_ENTRY = 0.09, 0.1, 1.2, 0.55, 0.7
_SHARED = 0.2  # of the variance of a link's turns, that they have in common besides
_JAM_SD = 3.3  # from this many deviations on, a surprise is a jam
_SCATTER = 0.3  # of a delay, however well it is known
_OBSERVED_WEIGHT, _OBSERVED_QUEUE_S = 0.15, 10.0
_TOLERANCE = 1e-2


@dataclass(frozen=True, eq=False)
class Estimate:
    times: TravelTimes  # for routing: a link has the delay that all its turns share
    link_s: Floats  # the mean for a link's traffic, waiting at its end included
    usual_s: Floats  # what that would be with no queue and no news from probes
    link_sd_s: Floats
    turn_sd_s: Floats  # of a turn's time together with that of the link before it
    observed: Bools  # whether a link's time owes anything to recent probes or queues
    waited_s: Floats  # by stretch: as in `Evidence`


class Prior(NamedTuple):
    """What is expected before any probe is heard."""

    delay_s: Floats  # by part
    variance: Floats
    usual_s: Floats  # by link: its delay with no queue
    queue_s: Floats  # by link: the delay that detectors add to that
    stretches: Foreseen


class TimeEstimator:
    def __init__(self, network: Network, stretches: Stretches) -> None:
        self._network = network
        self._stretches = stretches
        self.expected = Expected(network)
        self._queues = Queues(network, stretches, self.expected.free_turns)
        self._parts = Parts.of(network, stretches)
        self._free_s = np.nan_to_num(network.links.free_s, posinf=0)
        before_s = self._free_s * stretches.before
        self._stretch_free_s = self._parts.summed(
            np.concatenate(
                [self._free_s - before_s, network.turns.delay_s, before_s[stretches.links]]
            )
        )

    def prior(
        self, readings: Readings, flow: Floats, shares: Floats, profile_s: Floats | None = None
    ) -> Prior:
        """`flow` and `profile_s` are by link; `shares` is each turn's share of its link's flow."""
        caused_s, cruise_s = self.expected.turn_delay(flow), _CRUISE_LOSS * self._free_s
        present = self._queues.present(caused_s, flow, shares, readings)
        present_s = cruise_s + self._by_link(present, shares)
        usual_s = cruise_s + self._by_link(self._queues.usual(caused_s, flow, shares), shares)
        queue_s, total_s = (present_s - usual_s).clip(0), present_s
        if profile_s is not None:
            known = np.isfinite(profile_s)
            usual_s = np.where(known, (profile_s - self._free_s).clip(0), usual_s)
            total_s = np.where(known, np.maximum(usual_s, queue_s), total_s)
        link_s = present.link_s + cruise_s + total_s - present_s
        sd = np.concatenate(
            [
                0.2 + _SD_FREE * self._free_s + _SD_LINK * total_s,
                _SD_TURN_S + _SD_TURN * present.turn_s,
                0.1 + _SD_ENTRY * present.entry_s,
            ]
        )
        delay_s, free_s = np.concatenate([link_s, *present[1:]]), self._stretch_free_s
        stretch_s = free_s + self._parts.summed(delay_s)
        unsurprising_s = _SURPRISE_S + (1 + _SURPRISE_SHARE) * stretch_s
        return Prior(delay_s, sd**2, usual_s, queue_s, Foreseen(free_s, stretch_s, unsurprising_s))

    def estimate(self, prior: Prior, evidence: Evidence, shares: Floats) -> Estimate:
        network, size, source = self._network, len(self._free_s), self._network.turns.source
        delay, variance = map(self._split, self._updated(prior, evidence, shares))
        turn_s = (delay.link_s[source] + delay.turn_s).clip(0)
        least_s = np.where(np.diff(network.first_turn) > 0, np.inf, delay.link_s.clip(0))
        np.minimum.at(least_s, source, turn_s)
        turn_s -= least_s[source]
        shared_s = self._by_link(Delays(least_s, 0 * turn_s, delay.entry_s.clip(0)), shares)
        mean_s = shared_s + np.bincount(source, shares * turn_s, size)

        shared_variance = self._by_link(variance._replace(turn_s=0 * turn_s), shares)
        link_sd = _deviation(self._by_link(variance, shares**2), mean_s)
        turn_sd = _deviation(shared_variance[source] + variance.turn_s, shared_s[source] + turn_s)
        observed = self._parts.shared(evidence.weight)[:size] > _OBSERVED_WEIGHT
        observed |= prior.queue_s > _OBSERVED_QUEUE_S
        free_s = network.links.free_s
        times = TravelTimes(free_s + shared_s, network.turns.delay_s + turn_s)
        usual_s = free_s + prior.usual_s
        return Estimate(
            times, free_s + mean_s, usual_s, link_sd, turn_sd, observed, evidence.waited_s
        )

    def _updated(self, prior: Prior, evidence: Evidence, shares: Floats) -> tuple[Floats, Floats]:
        """Each part's delay and its variance, once the probes are heard."""
        seen = np.flatnonzero(evidence.weight > 1e-3)
        rows, weight, foreseen = self._parts.only(seen), evidence.weight[seen], prior.stretches
        surprise_s = evidence.seconds[seen] - foreseen.expected_s[seen]
        strain = (surprise_s * weight / (weight + _NOISE) / _JAM_SD) ** 2 / rows.summed(
            prior.variance
        )
        variance = self._widened(prior.variance, rows, strain.clip(1), shares)
        if not len(seen):
            return prior.delay_s, variance
        spread = rows.summed(variance)
        luck_s = _LUCK * (foreseen.expected_s - foreseen.free_s)[seen]
        noise = (_NOISE * spread + luck_s**2) / weight
        # By iteration: in a city, stretches overlap so much that factors would take gigabytes.
        system = LinearOperator(
            (len(seen), len(seen)),
            lambda x: rows.summed(variance * rows.shared(x)) + noise * x,
            dtype=float,
        )
        precision = 1 / (spread + noise)
        solved, _ = cg(system, surprise_s, M=diags_array(precision), rtol=_TOLERANCE)
        explained = variance * rows.shared(precision)
        remaining = 1 / (1 + explained / (1 - explained).clip(0.05))
        return prior.delay_s + variance * rows.shared(solved), variance * remaining

    def _widened(self, variance: Floats, rows: Parts, strain: Floats, shares: Floats) -> Floats:
        """Jams are far outside what is usual. Where every stretch through a part says so, widen it.

        A link is blamed before its turns, or a turn that no probe took would seem a way past.
        """
        least = rows.least(strain)
        by, usual = self._split(np.where(least < np.inf, least, 1)), self._split(variance)
        source = self._network.turns.source
        of_turns = np.bincount(source, shares * usual.turn_s, len(by.link_s))
        return np.concatenate(
            [
                usual.link_s * by.link_s + of_turns * (_SHARED + by.link_s - 1),
                usual.turn_s * (1 + by.turn_s - by.link_s[source]).clip(1),
                usual.entry_s * by.entry_s,
            ]
        )

    def _split(self, parts: Floats) -> Delays:
        size = len(self._free_s)
        return Delays(*np.split(parts, [size, size + len(self._network.turns)]))

    def _by_link(self, delays: Delays, shares: Floats) -> Floats:
        source, size = self._network.turns.source, len(self._free_s)
        total: Floats = delays.link_s + np.bincount(source, shares * delays.turn_s, size)
        total[self._stretches.links] += delays.entry_s
        return total


def _deviation(variance: Floats, delay_s: Floats) -> Floats:
    """Long delays are less sure than short ones, however many probes agree."""
    return np.asarray(np.sqrt(variance + (_SCATTER * delay_s) ** 2))
