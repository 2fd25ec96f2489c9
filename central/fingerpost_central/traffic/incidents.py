"""Incidents: a place that nothing gets past, although traffic comes and the way ahead is clear.

Each beacon gives two suspects: the way out of its link, and the way in. No one sign is both early
and sure, so each suspect's signs are added up into a score:

- detectors after it that count less than they should;
- a detector before it on which a queue stands;
- equipped vehicles that went in and are overdue.

A sign scores only the logarithm of its log odds, since traffic does what chance alone never would:
streams stop, and junctions lock.
"""

import math
from typing import NamedTuple

import numpy as np

from fingerpost_central.network.model import Bools, Floats, Network
from fingerpost_central.traffic.detectors import QUEUED, Readings
from fingerpost_central.traffic.minutes import Lately
from fingerpost_central.traffic.shortfalls import Shortfalls
from fingerpost_central.traffic.stretches import Stretches
from fingerpost_protocol import ir

# More beacons give more chances of a false alarm, so a larger site asks for a higher score.
_RAISED, _SMALL_SITE = 3.8, 100
_KEPT = 0.5  # of the score that raises an incident
_PROBE_WEIGHT = 4.5
_PARKS = 0.03  # of equipped vehicles, short of where they said they were going
_STRAGGLES_S = 20.0  # the mean time by which one is overdue, with nothing in its way
_LIGHT_FLOW, _QUEUE = 2.5 / 60, 5  # vehicles a second, and vehicles
_UNHEARD, _MOST_UNPROVEN = 2.0, 3.0  # uplinks missing with a count; the score without them
_RED_S = 60.0  # for which a vehicle may well stand
_CLEAR = 0.2  # of a link's traffic, that may be heading into a queue
_MAIN = 0.75  # of a link's traffic, that makes the way it came the only one to matter
_MOST_BACK = 4  # links


class Incident(NamedTuple):
    link: int  # the obstruction is on it, or on the way to the next beacon
    since: float  # when it was detected


class Signs(NamedTuple):
    readings: Readings
    lately: Lately
    short: Shortfalls
    overdue_s: Floats  # as in `Evidence`
    equipped: float  # the share of vehicles


class Incidents:
    def __init__(self, network: Network, stretches: Stretches) -> None:
        self._turns, self._stretches = network.turns, stretches
        self._size = size = len(stretches.links)
        self._raised = _RAISED + math.log(max(size / _SMALL_SITE, 1))
        self._has_exit = np.bincount(stretches.start, minlength=size) > 0
        ahead = stretches.table(np.ones(len(stretches)))
        self._beside = (ahead + ahead.T).tocsr()
        onward = network.turns.manoeuvre != ir.U_TURN
        self._plain = np.bincount(network.turns.source, onward, len(network.links)) == 1
        self._plain[stretches.links] = False  # by link: it has no beacon and no choice of way
        self._open: dict[int, Incident] = {}  # by suspect: the ways out, and then the ways in

    def update(self, signs: Signs, now: float) -> list[Incident]:
        """The incidents that are open."""
        readings, lately, size = signs.readings, signs.lately, self._size
        working = ~np.isnan(readings.flow)
        queued = working & (lately.last_occupancy() > QUEUED)
        silent = working & ~lately.vehicles[:, :2].any(axis=1) & lately.vehicles.any(axis=1)
        still = np.concatenate([readings.standing_s > 0, silent])
        clear_ahead = self._stretches.table(signs.short.taken) @ queued < _CLEAR
        score = self._scores(signs, lately.backed_up() * working)

        kept = still | (score >= _KEPT * self._raised)
        self._open = {suspect: found for suspect, found in self._open.items() if kept[suspect]}
        raised = np.flatnonzero((score >= self._raised) & np.concatenate([clear_ahead, ~queued]))
        if len(raised):
            explained = self._around(list(self._open))
            for suspect in raised[np.argsort(-score[raised], kind="stable")].tolist():
                if not explained[suspect % size]:
                    self._open[suspect] = Incident(self._link(suspect, signs), now)
                    explained |= self._around([suspect])
        return list(self._open.values())

    def _scores(self, signs: Signs, backed_up: Floats) -> Floats:
        # A detector that has died is silent too. Only uplinks can tell, by stopping or going on.
        short = signs.short
        silence = np.log1p(short.at) * (signs.readings.uncounted == 0)
        proven = signs.equipped * short.missing >= _UNHEARD
        silence = silence.clip(max=np.where(proven, np.inf, _MOST_UNPROVEN))
        ways = (self._way_out, self._way_in)
        return np.concatenate([way(signs, silence, backed_up) for way in ways])

    def _way_out(self, signs: Signs, silence: Floats, backed_up: Floats) -> Floats:
        overdue_s, after = signs.overdue_s, np.log1p(signs.short.after)
        late = self._on_every_exit(-np.log(_by_chance(overdue_s)).sum(axis=0))
        score = (silence + after) / 2 + np.log1p(backed_up) + np.minimum(np.log1p(late), after)
        score += (np.nan_to_num(signs.readings.standing_s) / _RED_S - 1).clip(0)
        # With no detector to ask, three vehicles that are long overdue have to be enough.
        three = self._on_every_exit(overdue_s[2]) > _RED_S
        return np.where(three & np.isnan(signs.readings.flow), self._raised, score)

    def _way_in(self, signs: Signs, silence: Floats, backed_up: Floats) -> Floats:
        """Overdue vehicles and queues count only as far as the silence bears them out."""
        start, end, short = self._stretches.start, self._stretches.end, signs.short
        overdue_s = self._unparked(signs)
        odds = np.log(1 - short.taken + short.taken / _by_chance(overdue_s)).sum(axis=0)
        late = np.bincount(end, odds, self._size)
        queue = np.zeros(self._size)
        np.maximum.at(queue, end, backed_up[start] * np.sqrt(short.taken))
        late, queue = (np.minimum(np.log1p(sign), silence) for sign in (late, queue))
        return silence + _PROBE_WEIGHT * late + queue

    def _unparked(self, signs: Signs) -> Floats:
        """`overdue_s`, less those that traffic has passed, and those that went missing alone.

        Light traffic has long gaps by chance, so there a queue must have formed behind one or two.
        """
        start, end = self._stretches.start, self._stretches.end
        missing, lasted_s = signs.short.missing[end], signs.short.lasted_s[end]
        overdue_s = signs.overdue_s * (signs.overdue_s < lasted_s + _RED_S)
        overdue = np.count_nonzero(overdue_s, axis=0)
        light = (signs.lately.flow()[start] < _LIGHT_FLOW) & (overdue < 3)
        behind = missing * ((overdue_s.max(axis=0) + 2 * _RED_S) / lasted_s.clip(1)).clip(max=1)
        others = np.where(light, behind - overdue >= _QUEUE, missing - overdue >= 1)
        return np.asarray(overdue_s * others)

    def _on_every_exit(self, by_stretch: Floats) -> Floats:
        least = np.where(self._has_exit, np.inf, 0.0)
        np.minimum.at(least, self._stretches.start, by_stretch)
        return least

    def _around(self, suspects: list[int]) -> Bools:
        """The beacons where these would make a queue or a silence."""
        near = np.zeros(self._size, dtype=bool)
        near[np.array(suspects, dtype=np.int64) % self._size] = True
        for _ in range(2):
            near |= self._beside @ near > 0
        return near

    def _link(self, suspect: int, signs: Signs) -> int:
        """A way in begins as far back as one road brings most of its traffic, and little other."""
        stretches, turns = self._stretches, self._turns
        link = int(stretches.links[suspect % self._size])
        if suspect < self._size:
            return link
        ending = np.flatnonzero(stretches.end == suspect - self._size)
        flow, start = signs.short.flow[ending], stretches.start[ending]
        main = np.flatnonzero(stretches.by_turn[ending].T @ flow > _MAIN * flow.sum())
        before = dict(zip(turns.target[main].tolist(), turns.source[main].tolist(), strict=True))
        bound_here = stretches.links[start[flow > _MAIN * signs.lately.flow()[start]]]
        for _ in range(_MOST_BACK):
            if link in before and (self._plain[before[link]] or before[link] in bound_here):
                link = before[link]
        return link


def _by_chance(overdue_s: Floats) -> Floats:
    """That a vehicle is so late with nothing in its way."""
    return _PARKS + (1 - _PARKS) * np.exp(-overdue_s / _STRAGGLES_S)
