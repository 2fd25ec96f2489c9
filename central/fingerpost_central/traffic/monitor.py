"""Everything that the central knows about the traffic now, kept up from observations."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fingerpost_central.model.observations import Observations
from fingerpost_central.network.model import Floats, Ints, Network, link_number
from fingerpost_central.traffic import turning
from fingerpost_central.traffic.detectors import Detectors, Readings
from fingerpost_central.traffic.evidence import Evidence, Foreseen, weigh
from fingerpost_central.traffic.expected import Greens
from fingerpost_central.traffic.incidents import Incident, Incidents, Signs
from fingerpost_central.traffic.minutes import Minutes
from fingerpost_central.traffic.od import Matrix, estimate_od
from fingerpost_central.traffic.probes import Drives, Passages, Pending, Probes
from fingerpost_central.traffic.service import Service
from fingerpost_central.traffic.shortfalls import shortfalls
from fingerpost_central.traffic.stretches import Stretches
from fingerpost_central.traffic.times import Estimate, TimeEstimator
from fingerpost_protocol import ir

MEMORY_S = 1800.0

_PACKED_M = 5.0
_CARRIED_LINKS = 8
_SHARE_PRIOR = {ir.U_TURN: 0.02, ir.LEFT: 0.4, ir.RIGHT: 0.4}  # in probes; 1 for any other turn


@dataclass(frozen=True, eq=False)
class Traffic:
    """One cycle's picture. Turning flows and OD are worked out if a later stage asks for them."""

    estimate: Estimate
    incidents: list[Incident]
    detector_faults: dict[tuple[int, int], str]
    equipped: float  # the share of counted vehicles that sent an uplink
    passing: Floats  # by beacon: vehicles a second, by its counts or, failing those, its uplinks
    link_vph: Floats  # 0 where no detector's traffic is known to go
    shares: Floats  # of its link's probes, that take each turn
    span_s: float  # over which probes are remembered
    service: Service
    pending: Pending
    _stretches: Stretches
    _drives: Drives
    _readings: Readings
    _passages: Passages

    def vph_of(self, turns: Ints) -> Floats:
        """The flows of some turns, working out only their junctions. 0 for one on no stretch."""
        start, using = self._stretches.start, self._stretches.by_turn[:, turns].sum(axis=1) > 0
        return self._flows(np.flatnonzero(np.isin(start, start[using]))).mean[turns]

    def _flows(self, chosen: Ints) -> turning.Flows:
        stretches = self._stretches
        probes = np.bincount(self._drives.stretch, minlength=len(stretches)).astype(float)[chosen]
        counts = self._readings.flow * self.span_s
        # A beacon's count says nothing of the ways to it unless all of them are chosen.
        left_out = np.delete(stretches.end, chosen)
        ends = np.where(np.isin(stretches.end, left_out), len(counts), 0) + stretches.end
        counts = np.concatenate([counts, np.full(len(counts), np.nan)])
        survey = turning.Survey(
            stretches.start[chosen], ends[chosen], np.zeros(1), probes[None], counts[None]
        )
        by_turn = stretches.by_turn[chosen].T
        return turning.Flows(*(by_turn @ p[0] * 3600 / self.span_s for p in turning.pooled(survey)))

    def heading_for(self) -> tuple[Ints, Ints]:
        """For each recent uplink, its beacon's link and the link that it asked for."""
        place, _, number = self._passages.columns()
        link, goal = self._stretches.links[place], number - link_number(0)
        real = (goal >= 0) & (goal < len(self.link_vph))
        return link[real], goal[real]

    @cached_property
    def od_vph(self) -> Matrix:
        """From link to link."""
        (place, vehicle, number), counts = self._passages.columns(), self._readings.flow * 3600
        matrix = estimate_od(vehicle, place, number - link_number(0), counts)
        real = (matrix.destination >= 0) & (matrix.destination < len(self.estimate.link_s))
        return Matrix(
            self._stretches.links[matrix.origin[real]],
            matrix.destination[real],
            matrix.probes[real],
            matrix.trips[real],
        )


def density(network: Network, traffic: Traffic) -> Floats:
    """The vehicles on each link, as a share of what it holds."""
    links = network.links
    vehicles = traffic.link_vph / 3600 * np.nan_to_num(traffic.estimate.link_s, posinf=0)
    return np.asarray(vehicles * _PACKED_M / (links.length_m.clip(50) * links.lanes)).clip(0, 1)


class Monitor:
    def __init__(self, network: Network, beacons: Mapping[int, int]) -> None:
        self._network = network
        self._boards = list(beacons)
        self.stretches = stretches = Stretches(network, beacons)
        self._probes = Probes(stretches)
        self._detectors = Detectors(beacons)
        self._times = TimeEstimator(network, stretches)
        self._incidents = Incidents(network, stretches)
        self._minutes = Minutes(stretches, beacons)
        self._usual_turns = np.array([_SHARE_PRIOR.get(m, 1.0) for m in range(8)])[
            network.turns.manoeuvre
        ]
        self._first_count = np.inf
        self._last: tuple[Foreseen, Floats] | None = None  # and each stretch's share of probes

    def observe(self, observations: Observations) -> None:
        self._probes.observe(observations.passages)
        self._detectors.observe(observations.counts, observations.passages)
        self._minutes.observe(observations.counts)
        for count in observations.counts[:1]:
            self._first_count = min(self._first_count, count.time - count.period_s)

    def use_greens(self, greens: Greens) -> None:
        self._times.expected.use_greens(greens)

    def has_news(self) -> bool:
        """Whether a beacon's counts have come since it last looked for incidents."""
        return self._minutes.has_news()

    def watch(self, now: float, known_until: Mapping[int, float]) -> list[Incident]:
        """The incidents that are open now, going by the times that the last `assess` expected."""
        if not self._last:
            return self.assess(now, known_until).incidents
        foreseen, taken = self._last
        drives, pending = self._probes.read(now - MEMORY_S)
        readings, horizon = self._detectors.readings(now), self._horizon(known_until)
        evidence = weigh(self.stretches, drives, pending, readings, foreseen, horizon, now)
        return self._find(evidence, readings, foreseen, taken, now)

    def assess(
        self, now: float, known_until: Mapping[int, float], profile_s: Floats | None = None
    ) -> Traffic:
        """`known_until` is the time up to which each beacon's log has come in."""
        drives, pending = self._probes.read(now - MEMORY_S)
        readings, horizon = self._detectors.readings(now), self._horizon(known_until)
        shares = self._shares(drives)
        link_vph = self._link_vph(readings, shares)
        prior = self._times.prior(readings, link_vph / 3600, shares, profile_s)
        self._last = prior.stretches, np.exp(self.stretches.by_turn @ np.log(shares))
        evidence = weigh(self.stretches, drives, pending, readings, prior.stretches, horizon, now)
        estimate = self._times.estimate(prior, evidence, shares)
        incidents = self._find(evidence, readings, *self._last, now)
        span_s = float(np.clip(now - self._first_count, 60, MEMORY_S))
        return Traffic(
            estimate,
            incidents,
            self._detectors.faults(),
            self._detectors.equipped(),
            np.fmax(readings.flow, self._probes.passages.rates(len(self._boards), now)),
            link_vph,
            shares,
            span_s,
            self._times.expected.service(link_vph[self._network.turns.source] * shares / 3600),
            pending,
            self.stretches,
            drives,
            readings,
            self._probes.passages,
        )

    def _horizon(self, known_until: Mapping[int, float]) -> Floats:
        return np.array([known_until.get(board, -np.inf) for board in self._boards])

    def _shares(self, drives: Drives) -> Floats:
        stretches, source = self.stretches, self._network.turns.source
        driven = np.bincount(drives.stretch, minlength=len(stretches))
        taken = self._usual_turns + stretches.by_turn.T @ driven
        return np.asarray(taken / np.bincount(source, taken)[source])

    def _find(
        self, evidence: Evidence, readings: Readings, foreseen: Foreseen, taken: Floats, now: float
    ) -> list[Incident]:
        lately, working = self._minutes.lately(now), ~np.isnan(readings.flow)
        short = shortfalls(self.stretches, lately, working, taken, foreseen.expected_s)
        signs = Signs(readings, lately, short, evidence.overdue_s, self._detectors.equipped())
        return self._incidents.update(signs, now)

    def _link_vph(self, readings: Readings, shares: Floats) -> Floats:
        """Counts, carried on by the turns' shares to the links that have none."""
        turns, size = self._network.turns, len(self._network.links)
        counted = np.full(size, np.nan)
        counted[self.stretches.links] = readings.flow * 3600
        vph: Floats = np.nan_to_num(counted)
        for _ in range(_CARRIED_LINKS):
            carried = np.bincount(turns.target, vph[turns.source] * shares, size)
            vph = np.where(np.isnan(counted), carried, counted)
        return vph
