"""Incidents: a place that nothing gets past, although traffic comes and the way ahead is clear.

Each beacon gives two suspects: the way out of its link, and the way in. No one sign is both early
and sure, so each suspect's signs are added up as log odds:

- detectors after it that count less than they did, by as much as used to come that way;
- a detector before it on which a queue stands;
- equipped vehicles that went in and are overdue.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from fingerpost_central.network.model import Bools, Floats, Ints, Network
from fingerpost_central.traffic.detectors import QUEUED, Readings
from fingerpost_central.traffic.evidence import Evidence
from fingerpost_central.traffic.minutes import Lately
from fingerpost_central.traffic.stretches import Stretches

_RAISED, _KEPT = 6.0, 3.0  # log odds
_MOST = 4.5  # from one sign: streams of traffic do stop, and cars do park
_LEAK = 0.02  # of the traffic, that is counted beyond a block all the same
_SURE = 0.8  # the part of a stretch's estimated flow that is relied on
_RED_S = 60.0  # for which a vehicle may well stand
_ODDS_A_SECOND, _ODDS_A_PROBE = 0.05, 2.0
_OWN_QUEUE = 0.5  # what a queue is worth that may only be waiting at the link's own end
_PARKS = 0.04  # of equipped vehicles, short of where they said they were going
_UNFED = 0.7  # what a silence is worth where no beacon counts the traffic that comes
_SLACK = 2.0  # log odds, for vehicles that were already past the block
_CLEAR = 0.2  # of a link's traffic, that may be heading into a queue
_FITS = 4
_MOST_BACK = 8  # links


class Incident(NamedTuple):
    link: int  # the obstruction is on it, or on the way to the next beacon
    since: float  # when it was detected


class Incidents:
    def __init__(self, network: Network, stretches: Stretches) -> None:
        self._stretches = stretches
        self._size = size = len(stretches.links)
        self._links = np.concatenate([stretches.links, _ways_in(network, stretches.links)])
        self._has_exit = np.bincount(stretches.start, minlength=size) > 0
        self._ahead = self._table(np.ones(len(stretches)))
        self._beside = (self._ahead + self._ahead.T).tocsr()
        self._since: dict[int, float] = {}  # by suspect: the ways out, and then the ways in

    def update(
        self, evidence: Evidence, readings: Readings, lately: Lately, shares: Floats, now: float
    ) -> list[Incident]:
        """The incidents that are open. `shares` is each stretch's share of its beacon's traffic."""
        odds, head, still = self._odds(evidence, readings, lately, shares)
        self._since = {n: t for n, t in self._since.items() if odds[n] >= _KEPT or still[n]}
        raised = np.flatnonzero((odds >= _RAISED) & head)
        if len(raised):
            explained = self._around(list(self._since))
            # Of two equal suspects the way out comes first, being further upstream.
            for suspect in raised[np.argsort(-odds[raised], kind="stable")].tolist():
                if not explained[suspect % self._size]:
                    self._since[suspect] = now
                    explained |= self._around([suspect])
        return [Incident(int(self._links[n]), since) for n, since in self._since.items()]

    def _odds(
        self, evidence: Evidence, readings: Readings, lately: Lately, shares: Floats
    ) -> tuple[Floats, Bools, Bools]:
        """By suspect: its log odds, whether no queue is ahead, and whether nothing has passed."""
        start, end, size = self._stretches.start, self._stretches.end, self._size
        working = ~np.isnan(readings.flow)
        queued = (readings.occupancy > QUEUED) | (readings.standing_s > 0)
        flow = np.where(working, lately.flow, np.nan)
        stretch_flow = self._fit(flow, shares)
        fed = np.nan_to_num(stretch_flow / flow[end].clip(1e-9))  # of the flow at its end
        taken = stretch_flow / np.bincount(start, stretch_flow, size)[start].clip(1e-9)
        quiet_after, quiet_at = self._quiet(lately, working, queued, fed)
        backed_up = lately.backed_up * working

        overdue = np.where(self._has_exit, np.inf, 0.0)
        np.minimum.at(overdue, start, evidence.overdue)  # on every way out
        way_out = quiet_after + (_OWN_QUEUE * backed_up).clip(max=_MOST / 2)
        way_out += _ODDS_A_SECOND * (np.nan_to_num(readings.standing_s) - _RED_S).clip(0)
        way_out += np.minimum(_ODDS_A_PROBE * overdue, np.where(working, _MOST, np.inf))

        # A probe that is late where there is always a queue says little.
        late = evidence.overdue * np.log1p(taken / (_PARKS + lately.congested[start]))
        held = np.zeros(size)
        np.maximum.at(held, end, backed_up[start] * np.sqrt(taken) + late)
        way_in = quiet_at + np.minimum(held, quiet_at)

        silent = working & (lately.counted[:, 1] == 0) & (lately.expected[:, 1] > 0)
        return (
            np.concatenate([way_out, way_in]),
            np.concatenate([self._table(taken) @ queued < _CLEAR, ~queued]),
            np.concatenate([readings.standing_s > 0, silent]),
        )

    def _quiet(
        self, lately: Lately, working: Bools, queued: Bools, fed: Floats
    ) -> tuple[Floats, Floats]:
        """Log odds from the counts after each beacon, and at it, in the window that says most."""
        counted, expected = (a * working[:, None] for a in (lately.counted, lately.expected))
        # Less traffic after a place means nothing if less is coming to it.
        supply = np.where(queued[:, None], 1, ((counted + 0.5) / (expected + 0.5)).clip(0, 1))
        feeding = self._table(fed)
        arriving = feeding.T @ supply + _UNFED * (1 - feeding.sum(axis=0)).clip(0)[:, None]
        lost, worth = _SURE * fed, lately.worth[self._stretches.end]
        missing = self._table(lost * worth) @ expected
        passing = self._table(np.log1p(-lost) * worth) @ counted
        at = lately.worth[:, None] * (arriving * expected + np.log(_LEAK) * counted)
        # A detector that has died is quiet too, but those after it go on counting.
        at += (missing + passing + _SLACK).clip(max=0)
        after = supply * missing + passing
        return after.max(axis=1).clip(max=_MOST), at.max(axis=1).clip(max=_MOST)

    def _fit(self, flow: Floats, shares: Floats) -> Floats:
        """Each stretch's flow, such that no beacon sends or gets more than it has counted."""
        start, end = self._stretches.start, self._stretches.end
        fitted = shares * np.nan_to_num(flow[start], nan=1e-3)
        for side in (start, end) * _FITS:
            total = np.bincount(side, fitted, self._size)
            fitted = fitted * np.nan_to_num(flow / total.clip(1e-9), nan=1).clip(max=2)[side]
        return fitted

    def _table(self, by_stretch: Floats) -> Any:
        """Sparse, from beacon to beacon. Stretches are in order of their start."""
        first = np.searchsorted(self._stretches.start, np.arange(self._size + 1))
        return csr_array((by_stretch, self._stretches.end, first), shape=(self._size, self._size))

    def _around(self, suspects: list[int]) -> Bools:
        """The beacons where these would make a queue or a silence."""
        near = np.zeros(self._size, dtype=bool)
        near[np.array(suspects, dtype=np.int64) % self._size] = True
        for _ in range(2):
            near |= self._beside @ near > 0
        return near


def _ways_in(network: Network, beacon_links: Ints) -> Ints:
    """For each beacon, the first of the links that all its traffic, and no other, comes along."""
    source, target, size = network.turns.source, network.turns.target, len(network.links)
    only = (np.bincount(source, minlength=size)[source] == 1) & ~np.isin(source, beacon_links)
    only &= np.bincount(target, minlength=size)[target] == 1
    before = np.arange(size)
    before[target[only]] = source[only]
    links = beacon_links
    for _ in range(_MOST_BACK):
        links = before[links]
    return links
