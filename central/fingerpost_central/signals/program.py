"""The groups and stages that a program implies.

Heads that are always green at the same times are a group. Where a head is protected in some phases
and permissive in others, its protection is a group too: the arrow.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from fingerpost_central.network.model import Phase
from fingerpost_protocol import junction

GREEN, YELLOW = "Gg", "yY"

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
    phases: tuple[Phase, ...] = ()


@dataclass
class Group:
    kind: int
    green: tuple[bool, ...]  # in each phase
    heads: list[int] = field(default_factory=list)
    yellow_s: float = 0.0  # the longest that follows any of its greens

    def starts(self) -> list[int]:
        """The phases in which a green begins."""
        return [at for at, on in enumerate(self.green) if on and not self.green[at - 1]]

    def ends(self) -> list[int]:
        """The phases that come straight after a green."""
        return [at for at, on in enumerate(self.green) if not on and self.green[at - 1]]

    def overlaps(self, other: "Group") -> bool:
        return any(a and b for a, b in zip(self.green, other.green, strict=True))


class Program:
    def __init__(
        self, cycle: Sequence[Phase], car_heads: set[int], ring_stages: Sequence[Phase] = ()
    ) -> None:
        """The `ring_stages` are read as a second cycle that follows the first."""
        self.cycle = [phase for phase in cycle if phase.duration_s > 0]
        more = [phase for phase in ring_stages if phase.duration_s > 0]
        # With those, the cycle comes twice, so that its own last change of stage is still there.
        self.phases = phases = self.cycle * (1 + bool(more)) + more
        self._begins_s = [0.0, *itertools.accumulate(phase.duration_s for phase in phases)]
        size = max(len(phase.state) for phase in phases)
        self.columns = ["".join(p.state[at : at + 1] or "r" for p in phases) for at in range(size)]
        self.groups: list[Group] = []
        driven = {_where(self.columns[head], GREEN) for head in car_heads if head < size}
        self.heads = [self._head(place, driven) for place in range(size)]
        for group in self.groups:
            group.yellow_s = max((max(self.yellows_s(group, e)) for e in group.ends()), default=0)
        self.sequence = self._stages(range(len(self.cycle)))
        self.always_green = ~junction.union(~stage.groups for stage in self.sequence)
        self.ring_stages = self._stages(range(len(phases) - len(more), len(phases)))

    def between_s(self, first: int, second: int) -> float:
        """From the start of one phase to the next start of another."""
        return round((self._begins_s[second] - self._begins_s[first]) % self._begins_s[-1], 3)

    def until_s(self, phase: int, others: Sequence[int]) -> float:
        return min((self.between_s(phase, other) for other in others), default=math.inf)

    def yellows_s(self, group: Group, end: int) -> list[float]:
        """Of each of its heads, after the green that ends at this phase."""
        return [
            self.until_s(
                end, [at for at, lamp in enumerate(self.columns[head]) if lamp not in YELLOW]
            )
            for head in group.heads
        ]

    def _head(self, place: int, driven: set[tuple[bool, ...]]) -> Head:
        column = self.columns[place]
        green, yellow = _where(column, GREEN), _where(column, YELLOW)
        stop = next((letter for letter in "rsoO" if letter in column), "r")
        if not any(green):
            return Head(-1, -1, stop, stop)
        walked = not (any(yellow) or all(green) or green in driven)
        group = self._group(junction.PEDESTRIAN if walked else junction.VEHICLE, green, place)
        if "g" in column and "G" in column:
            return Head(group, self._group(junction.ARROW, _where(column, "G"), place), "g", stop)
        return Head(group, -1, "G" if "G" in column else "g", stop)

    def _group(self, kind: int, green: tuple[bool, ...], head: int) -> int:
        same = (n for n, g in enumerate(self.groups) if (g.kind, g.green) == (kind, green))
        if (number := next(same, len(self.groups))) == len(self.groups):
            self.groups.append(Group(kind, green))
        self.groups[number].heads.append(head)
        return number

    def _stages(self, places: range) -> list[Stage]:
        """In order. A phase that is only part of a fuller one is a change of stage."""
        phases = [self.phases[at] for at in places]
        masks = [sum(g.green[at] << n for n, g in enumerate(self.groups)) for at in places]
        steady = [not set(phase.state) & set(YELLOW + "u") for phase in phases]
        shown = {mask for mask, calm in zip(masks, steady, strict=True) if calm}
        kept = {m for m in shown if m and not any(m & other == m != other for other in shown)}
        for at, mask in enumerate(masks):  # a group that is green only while others change
            if mask & ~junction.union(kept):
                kept.add(mask)
                steady[at] = True
        runs: list[tuple[int, list[Phase]]] = []
        for mask, phase, calm in zip(masks, phases, steady, strict=True):
            if calm and mask in kept and runs and runs[-1][0] == mask:
                runs[-1][1].append(phase)
            elif calm and mask in kept:
                runs.append((mask, [phase]))
        if len(runs) > 1 and runs[0][0] == runs[-1][0]:
            runs[0][1].extend(runs.pop()[1])
        return [_stage(*run) for run in runs]


def _where(column: str, letters: str) -> tuple[bool, ...]:
    return tuple(letter in letters for letter in column)


def _stage(groups: int, phases: list[Phase]) -> Stage:
    least_s = math.ceil(sum(phase.min_s or 0 for phase in phases))
    least_s = min(max(least_s, _LEAST_GREEN_S), junction.LONGEST_S)
    duration_s = min(max(round(sum(p.duration_s for p in phases)), least_s), junction.LONGEST_S)
    stated_s = round(sum(p.max_s or p.duration_s for p in phases))
    most_s = min(max(stated_s, duration_s, _MOST_GREEN_S), junction.LONGEST_S)
    return Stage(groups, duration_s, least_s, most_s, tuple(phases))
