"""Route trees over the beacons' entries, and their times. Arrays are by beacon and entry."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fingerpost_central.guidance import walks
from fingerpost_central.network.model import Bools, Ints, Network
from fingerpost_central.routing import timed
from fingerpost_central.routing.forest import NONE, Entries, Words
from fingerpost_central.routing.trees import TravelTimes

Seconds = NDArray[np.floating[Any]]


@dataclass(frozen=True, eq=False)
class Trees:
    """One tree for each beacon."""

    parent: Entries  # an entry, or -1
    turn: Words  # from the parent
    gap_s: Seconds  # the time across a gap when the tree was found; 0 elsewhere

    def where(self, kept: Bools, other: "Trees") -> "Trees":
        """These trees at the entries that are `kept`, and `other` at the rest."""
        return Trees(
            np.where(kept, self.parent, other.parent),
            np.where(kept, self.turn, other.turn),
            np.where(kept, self.gap_s, other.gap_s),
        )

    def of(self, beacons: slice | Ints) -> "Trees":
        return Trees(self.parent[beacons], self.turn[beacons], self.gap_s[beacons])

    def copy(self) -> "Trees":
        return Trees(self.parent.copy(), self.turn.copy(), self.gap_s.copy())

    def put(self, beacons: slice | Ints, theirs: "Trees") -> None:
        self.parent[beacons], self.turn[beacons] = theirs.parent, theirs.turn
        self.gap_s[beacons] = theirs.gap_s

    def summed(self, steps: Seconds) -> Seconds:
        """For each entry, the sum of `steps` along its route. They may have a third axis."""
        if steps.ndim == 2:
            return walks.summed(self.parent, steps)
        return np.stack([self.summed(layer) for layer in np.moveaxis(steps, 2, 0)], axis=2)


class Timer:
    """Times trees at one set of times. A gap takes what it did when they were found.

    With `blind_gaps`, it follows the trend of the network as a whole.
    """

    def __init__(
        self, network: Network, times: TravelTimes, origins: Ints, roots: Ints, blind_gaps: bool
    ) -> None:
        turn_s = times.turn_s + times.link_s[network.turns.target]
        self._turn_s = np.append(turn_s, [0, 0, np.inf]).astype(np.float32)
        self._own_s, self._roots = times.of_origins(network, origins).astype(np.float32), roots
        self._roads = None
        if times.trend:
            self._roads = timed.Roads.of(network, times)
            self._factors = np.ones((1, len(times.trend.ahead_s)))
            if blind_gaps:
                weights = np.nan_to_num(times.link_s, posinf=0)
                self._factors[0] = weights @ times.trend.factors / weights.sum()

    def time(self, trees: Trees, beacons: slice | Ints) -> Seconds:
        """Each entry's time along `trees`, which are those of `beacons`."""
        if not self._roads:
            return trees.summed(self.steps(trees, beacons))
        gap_s = self._rooted(np.where(trees.turn == NONE, np.float32(np.inf), trees.gap_s), beacons)
        return timed.drive(self._roads, trees.parent, trees.turn, gap_s, self._factors)

    def steps(self, trees: Trees, beacons: slice | Ints) -> Seconds:
        """Each entry's time from its parent, with no regard to a trend."""
        return self._rooted(self._turn_s.take(trees.turn) + trees.gap_s, beacons)

    def _rooted(self, steps: Seconds, beacons: slice | Ints) -> Seconds:
        steps[np.arange(len(steps)), self._roots[beacons]] = self._own_s[beacons]
        return steps
