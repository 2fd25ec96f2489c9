"""Which parts each stretch has, as a matrix of ones that is never made whole.

The parts are every link, every turn and the way in to every beacon, end to end in one vector. A
stretch has the link before each of its turns, so the turns' columns serve for both.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fingerpost_central.network.model import Floats, Ints, Network
from fingerpost_central.traffic.stretches import Stretches


@dataclass(frozen=True, eq=False)
class Parts:
    by_turn: Any  # sparse, with a row for each stretch
    end: Ints  # by stretch: its last beacon
    source: Ints  # by turn: the link before it
    links: int
    beacons: int

    @classmethod
    def of(cls, network: Network, stretches: Stretches) -> "Parts":
        sizes = len(network.links), len(stretches.links)
        return cls(stretches.by_turn, stretches.end, network.turns.source, *sizes)

    def only(self, stretches: Ints) -> "Parts":
        return replace(self, by_turn=self.by_turn[stretches], end=self.end[stretches])

    def summed(self, by_part: Floats) -> Floats:
        """By stretch, the sum over its parts."""
        entries = self.links + len(self.source)
        by_turn = by_part[self.links : entries] + by_part.take(self.source)
        return np.asarray(self.by_turn @ by_turn + by_part[entries:].take(self.end))

    def shared(self, by_stretch: Floats) -> Floats:
        """By part, the sum over the stretches that have it."""
        by_turn = self.by_turn.T @ by_stretch
        by_link = np.bincount(self.source, by_turn, self.links)
        return np.concatenate([by_link, by_turn, np.bincount(self.end, by_stretch, self.beacons)])

    def least(self, by_stretch: Floats) -> Floats:
        """By part, the least of the stretches that have it. Infinite if none has."""
        sizes = self.links, len(self.source), self.beacons
        by_link, by_turn, by_entry = (np.full(size, np.inf) for size in sizes)
        rows = self.by_turn
        np.minimum.at(by_turn, rows.indices, np.repeat(by_stretch, np.diff(rows.indptr)))
        np.minimum.at(by_link, self.source, by_turn)
        np.minimum.at(by_entry, self.end, by_stretch)
        return np.concatenate([by_link, by_turn, by_entry])
