"""Incidents: a link from which nothing comes out although the way ahead is clear."""

from typing import NamedTuple

import numpy as np

from fingerpost_central.network.model import Floats
from fingerpost_central.traffic.detectors import QUEUED, Readings
from fingerpost_central.traffic.stretches import Stretches

_STALLED_S = 150.0  # a red is seldom longer


class Incident(NamedTuple):
    link: int  # the beacon's: the obstruction is on it, or on the way to the next beacon
    since: float  # when it was detected


class Incidents:
    def __init__(self, stretches: Stretches) -> None:
        self._stretches = stretches
        self._since: dict[int, float] = {}

    def update(self, waited_s: Floats, readings: Readings, now: float) -> list[Incident]:
        """The incidents that are open. Only the head of a queue is one, not the links behind."""
        stretches, size = self._stretches, len(self._stretches.links)
        waiting_s = np.where(np.bincount(stretches.start, minlength=size) > 0, np.inf, 0.0)
        np.minimum.at(waiting_s, stretches.start, waited_s)  # on every way out
        stalled_s = np.fmax(waiting_s, readings.standing_s)
        queued = (stalled_s > 0) | (np.nan_to_num(readings.occupancy) > QUEUED)
        held_up = np.bincount(stretches.start, queued[stretches.end], size) > 0
        was_open = np.isin(stretches.links, list(self._since))
        found = (stalled_s >= _STALLED_S) & (was_open | ~held_up)
        self._since = {link: self._since.get(link, now) for link in stretches.links[found].tolist()}
        return [Incident(*item) for item in self._since.items()]
