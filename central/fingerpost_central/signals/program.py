"""The groups, stages and intergreens that a fixed program implies.

Heads that always show the same are a group. Where a head has priority in some phases and yields in
others, its priority is a group too: the arrow. Groups conflict if the program never has both green.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fingerpost_central.network.model import Bools, Floats, Phase
from fingerpost_protocol import junction

_GREEN, _YELLOW = "Gg", "yY"
_LEAST_GREEN_S = 5
_MOST_GREEN_S = 90


class Head(NamedTuple):
    group: int  # -1 for a head that never changes
    arrow: int  # or -1
    go: str  # its letters, as in SUMO
    stop: str


class Stage(NamedTuple):
    groups: int
    duration_s: int
    min_s: int
    max_s: int


class Program:
    def __init__(self, phases: Sequence[Phase], car_heads: set[int]) -> None:
        self._phases = phases = [phase for phase in phases if phase.duration_s > 0]
        self._duration_s = np.array([phase.duration_s for phase in phases])
        size = max(len(phase.state) for phase in phases)
        columns = ["".join(p.state[at : at + 1] or "r" for p in phases) for at in range(size)]
        self.kinds: list[int] = []
        self._green: list[Bools] = []
        self._yellow_s: list[float] = []
        driven = {self._mask(columns[head], _GREEN).tobytes() for head in car_heads if head < size}
        self.heads = [self._head(column, driven) for column in columns]
        self.sequence = self._sequence() if self.kinds else []
        self.clearance_s = [max(math.ceil(s), junction.LEAST_CLEARANCE_S) for s in self._yellow_s]
        self.intergreen_s = self._intergreens() if self.kinds else []

    @staticmethod
    def _mask(column: str, letters: str) -> Bools:
        return np.array([letter in letters for letter in column])

    def _head(self, column: str, driven: set[bytes]) -> Head:
        green, yellow = self._mask(column, _GREEN), self._mask(column, _YELLOW)
        stop = next((letter for letter in "rsoO" if letter in column), "r")
        if not green.any():
            return Head(-1, -1, stop, stop)
        walked = not (yellow.any() or green.all() or green.tobytes() in driven)
        yellow_s = max((self._run_s(yellow, at) for at in _ends(green)), default=0.0)
        group = self._group(junction.PEDESTRIAN if walked else junction.VEHICLE, green, yellow_s)
        if "g" in column and "G" in column:
            return Head(group, self._group(junction.ARROW, self._mask(column, "G"), 0), "g", stop)
        return Head(group, -1, "G" if "G" in column else "g", stop)

    def _group(self, kind: int, green: Bools, yellow_s: float) -> int:
        for group, known in enumerate(self._green):
            if self.kinds[group] == kind and (known == green).all():
                self._yellow_s[group] = max(self._yellow_s[group], yellow_s)
                return group
        self.kinds.append(kind)
        self._green.append(green)
        self._yellow_s.append(yellow_s)
        return len(self.kinds) - 1

    def _run_s(self, going_on: Bools, first: int) -> float:
        """How long `going_on` stays true from the start of phase `first`."""
        rolled = np.roll(going_on, -first)
        return float(np.roll(self._duration_s, -first)[np.logical_and.accumulate(rolled)].sum())

    def _sequence(self) -> list[Stage]:
        """The stages in order. A phase that is only part of a fuller one is a change of stage."""
        masks = [sum(int(on) << g for g, on in enumerate(row)) for row in np.array(self._green).T]
        steady = [not set(phase.state) & set(_YELLOW + "u") for phase in self._phases]
        shown = {mask for mask, calm in zip(masks, steady, strict=True) if calm}
        kept = {m for m in shown if m and not any(m & other == m != other for other in shown)}
        for at, mask in enumerate(masks):  # a group that is green only while others change
            if mask & ~int(np.bitwise_or.reduce([0, *kept])):
                kept.add(mask)
                steady[at] = True
        runs: list[tuple[int, list[Phase]]] = []
        for mask, phase, calm in zip(masks, self._phases, steady, strict=True):
            if calm and mask in kept and runs and runs[-1][0] == mask:
                runs[-1][1].append(phase)
            elif calm and mask in kept:
                runs.append((mask, [phase]))
        if len(runs) > 1 and runs[0][0] == runs[-1][0]:
            runs[0][1].extend(runs.pop()[1])
        return [_stage(*run) for run in runs]

    def _intergreens(self) -> list[list[int]]:
        """The program's own between stages that it runs in turn, and its like between others."""
        green, size = np.array(self._green), len(self.kinds)
        gap_s = np.full((size, size), np.inf)
        for a, b in zip(*np.nonzero(~(green[:, None] & green).any(axis=2)), strict=True):
            gap_s[a, b] = min(self._run_s(~green[b], at) for at in _ends(green[a]))
        in_turn = np.zeros((size, size), dtype=bool)
        for before, after in zip(self.sequence, self.sequence[1:] + self.sequence[:1], strict=True):
            ending, starting = before.groups & ~after.groups, after.groups & ~before.groups
            in_turn[np.ix_(junction.members(ending), junction.members(starting))] = True
        known = in_turn & np.isfinite(gap_s)
        own_s: Floats = np.where(known, gap_s, 0).max(axis=1)
        usual_s = np.where(own_s > 0, own_s, own_s.max())
        least_s = np.array(self.clearance_s)[:, None]
        needed_s = np.ceil(np.minimum(gap_s, usual_s[:, None])).clip(least_s)
        for group, kind in enumerate(self.kinds):
            if kind == junction.PEDESTRIAN and (conflicts := np.isfinite(gap_s[group])).any():
                self.clearance_s[group] = int(needed_s[group, conflicts].min())
        matrix = np.where(np.isfinite(gap_s), needed_s, junction.COMPATIBLE)
        return list(matrix.astype(int).tolist())


def _ends(green: Bools) -> list[int]:
    """The phases that come straight after a green."""
    return list(np.flatnonzero(np.roll(green, 1) & ~green).tolist())


def _stage(groups: int, phases: list[Phase]) -> Stage:
    least_s = math.ceil(sum(_LEAST_GREEN_S if p.min_s is None else p.min_s for p in phases))
    least_s = min(max(least_s, _LEAST_GREEN_S), junction.LONGEST_S)
    duration_s = min(max(round(sum(p.duration_s for p in phases)), least_s), junction.LONGEST_S)
    stated_s = round(sum(p.max_s or p.duration_s for p in phases))
    most_s = min(max(stated_s, duration_s, _MOST_GREEN_S), junction.LONGEST_S)
    return Stage(groups, duration_s, least_s, most_s)
