"""Turning flows at a junction from a few probes and the counts on its entries and exits."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from fingerpost_central.network.model import Floats, Ints

Z_90 = 1.645

_MOST_TURNS = 48  # beyond this a "junction" is a district between sparse beacons
_MOST_UNKNOWNS = 640  # solved together; longer periods are cut into pieces
_ITERATIONS = 25
# Deviations of a flow's logarithm.
_TURN_SD, _LEVEL_SD, _ARM_SD, _DRIFT_SD = 1.5, 2.0, 0.4, 0.32
_DRIFT_S = 3 * 3600.0
_WIDER = 1.15  # than the linear approximation says, for intervals that hold nine times in ten
_COUNT_SD = 0.01
_BIAS_SDS = (0.005, 0.03, 0.08)  # how good the detectors are is itself estimated


class Flows(NamedTuple):
    """Vehicles by period and turn, with 90% intervals."""

    mean: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False)
class Survey:
    """Turn i leads from counting place `entry[i]` to `exit[i]`. Counts are NaN where unknown."""

    entry: Ints
    exit: Ints
    times: Floats  # of the periods
    probes: Floats  # by period and turn
    counts: Floats  # by period and place


def as_published(survey: Survey) -> Flows:
    """Mashiyama and others: an exit's count times the share of its probes that made the turn.

    Probes are pooled over all periods. The paper adds the two coefficients of variation; it is
    their squares that add.
    """
    pooled = survey.probes.sum(axis=0)
    at_exit = np.bincount(survey.exit, pooled)[survey.exit]
    share = np.where(
        at_exit > 0, pooled / at_exit.clip(1), 1 / np.bincount(survey.exit)[survey.exit]
    )
    count = survey.counts[:, survey.exit]
    sd = np.sqrt(count * share**2 + count**2 * share * (1 - share) / at_exit.clip(1))
    return Flows(count * share, (count * share - Z_90 * sd).clip(0), count * share + Z_90 * sd)


def pooled(survey: Survey) -> Flows:
    """Each junction's flows in all periods at once, with its counts as soft constraints."""
    flows = Flows(*np.zeros((3, *survey.probes.shape)))
    counted = np.isfinite(survey.counts) & np.isin(np.arange(survey.counts.shape[1]), survey.entry)
    at_places = np.zeros(survey.counts.shape)
    np.add.at(at_places.T, survey.entry, survey.probes.T)
    equipped = (at_places[counted].sum() + 1) / (survey.counts[counted].sum() + 1)
    for turns in _junctions(survey):
        pieces = -(-len(survey.times) * len(turns) // _MOST_UNKNOWNS)
        for periods in np.array_split(np.arange(len(survey.times)), pieces):
            for whole, part in zip(
                flows, _Junction(survey, turns, periods, equipped).solve(), strict=True
            ):
                whole[np.ix_(periods, turns)] = part
    return flows


def rates(flows: Flows, entry: Ints) -> Flows:
    """Each turn's share of its entry. The interval takes the entry's total as known."""
    total = np.zeros((len(flows.mean), entry.max(initial=0) + 1))
    np.add.at(total.T, entry, np.nan_to_num(flows.mean).T)
    return Flows(*((part / total[:, entry].clip(1e-9)).clip(0, 1) for part in flows))


def _junctions(survey: Survey) -> list[Ints]:
    """Turns that are linked by shared entries and exits."""
    places = survey.counts.shape[1]
    links = coo_array(
        (np.ones(len(survey.entry)), (survey.entry, survey.exit + places)), shape=(2 * places,) * 2
    )
    group = connected_components(links, directed=False)[1][survey.entry].astype(np.int64)
    group = np.where(np.bincount(group)[group] > _MOST_TURNS, 2 * places + survey.entry, group)
    order = np.argsort(group, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(group[order])) + 1) if len(order) else []


class _Junction:
    """A Gaussian process on the logarithms of the flows, fitted by Newton's method.

    A flow is its turn's usual size, times the period's level, times what its entry, its exit and
    it alone have drifted by. Probes are a Poisson sample of it, and each detector has a bias.
    """

    def __init__(self, survey: Survey, turns: Ints, periods: Ints, equipped: float) -> None:
        entry, exit_ = survey.entry[turns], survey.exit[turns]
        # An exit's count says something only if all the turns into it are here.
        whole = np.bincount(exit_)[exit_] == np.bincount(survey.exit)[exit_]
        entries, exits = np.unique(entry), np.unique(exit_[whole])
        arms = np.concatenate([entries[:, None] == entry, exits[:, None] == exit_]).astype(float)
        counts = survey.counts[np.ix_(periods, np.concatenate([entries, exits]))].ravel()
        known, size = np.isfinite(counts), len(periods)
        self._shape = (size, len(turns))
        self._counts = counts[known]
        self._sums = np.kron(np.eye(size), arms)[known]
        self._same_detector = np.kron(np.ones((size, size)), np.eye(len(arms)))[
            np.ix_(known, known)
        ]
        self._probes = survey.probes[np.ix_(periods, turns)].ravel()
        self._equipped = equipped

        times = survey.times[periods]
        near, always = np.exp(-np.abs(times[:, None] - times) / _DRIFT_S), np.ones((size, size))
        own, every = np.eye(len(turns)), np.ones((len(turns),) * 2)
        self._prior = np.kron(always, _TURN_SD**2 * own) + np.kron(
            np.eye(size), _LEVEL_SD**2 * every
        )
        self._prior += np.kron(near, _ARM_SD**2 * arms.T @ arms + _DRIFT_SD**2 * own)
        by_period = np.nan_to_num(counts).reshape(size, -1).sum(axis=1) / known.reshape(
            size, -1
        ).sum(axis=1).clip(1)
        level = np.maximum(
            by_period * len(arms) / arms.sum(),
            self._probes.reshape(self._shape).mean(axis=1) / equipped / 4,
        )
        self._start = np.repeat(np.log(level + 0.2), len(turns))

    def solve(self) -> Flows:
        log_flow, bias_sd = self._start.copy(), _BIAS_SDS[1]
        for _ in range(_ITERATIONS):
            change = self._update(log_flow, bias_sd)[0] - log_flow
            log_flow += 0.8 * change.clip(-1, 1)
            if np.abs(change * np.exp(log_flow)).sum() < 0.01 * np.exp(log_flow).sum():
                break
        if self._shape[0] > 3:
            bias_sd = max(_BIAS_SDS, key=lambda sd: self._update(log_flow, sd)[2])
            for _ in range(3):
                log_flow += (self._update(log_flow, bias_sd)[0] - log_flow).clip(-1, 1)
        spread = _WIDER * Z_90 * np.sqrt(self._update(log_flow, bias_sd, with_variance=True)[1])
        mean, low, high = (np.exp(log_flow + n * spread).reshape(self._shape) for n in (0, -1, 1))
        return Flows(mean, (low - 0.5).clip(0), high + 0.5)  # vehicles come whole

    def _update(
        self, log_flow: Floats, bias_sd: float, with_variance: bool = False
    ) -> tuple[Floats, Floats, float]:
        """The posterior's mean and variance, and the evidence, linearised at `log_flow`."""
        flow, offset = np.exp(log_flow), log_flow - self._start
        prior = self._prior + np.diag(1 / (flow + 2))  # the chance variation of a small flow
        sums, expected = self._sums @ flow, self._equipped * flow
        slopes = np.concatenate([self._sums * flow, np.eye(len(flow))])
        misfit = (
            np.concatenate([self._counts - sums, self._probes / expected - 1]) + slopes @ offset
        )
        spread = slopes @ prior
        total = spread @ slopes.T + np.diag(
            np.concatenate([(_COUNT_SD * sums) ** 2 + 0.3, 1 / expected])
        )
        total[: len(sums), : len(sums)] += bias_sd**2 * np.outer(sums, sums) * self._same_detector
        factor = cho_factor(total, check_finite=False)
        weights = cho_solve(factor, misfit, check_finite=False)
        variance = np.diag(prior)
        if with_variance:
            variance = variance - (spread * cho_solve(factor, spread, check_finite=False)).sum(
                axis=0
            )
        evidence = -misfit @ weights / 2 - np.log(np.diag(factor[0])).sum()
        return self._start + spread.T @ weights, variance.clip(0), float(evidence)
