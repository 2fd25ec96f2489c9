"""The rules that keep a junction safe in any order of its stages.

A program shows one order. A board that skips stages also makes changes on which the program is
silent, so each rule says what the program gives and what stands in where it gives nothing.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

from fingerpost_central.network.model import Movement
from fingerpost_central.signals import clearances
from fingerpost_central.signals.program import Program
from fingerpost_protocol import junction
from fingerpost_protocol.junction import ARROW, NO_WAIT, PEDESTRIAN, members, union

# A longer red between two greens is another stage, which may be skipped, and not an all-red.
_LONGEST_ALL_RED_S, _LONGEST_WALK_CLEARANCE_S = 5, 10


class Safety:
    """Each attribute is by group, as `Junction` describes it."""

    def __init__(self, program: Program, movements: Sequence[Movement], left_hand: bool) -> None:
        self._program, self._groups = program, program.groups
        self._ways = [[way for way in movements if way.head in g.heads] for g in self._groups]
        self._known = {way.head for way in movements}
        self._foes = {(way.head, foe) for way in movements for foe in way.foes}
        self._foes |= {(b, a) for a, b in self._foes}
        self._across = ("left", "back", "right") if left_hand else ("left", "back")
        numbers = range(len(self._groups))
        self.clearance_s = [self._yellow_s(a) for a in numbers]
        self.compatible = [
            union(1 << b for b in numbers if self._groups[a].overlaps(self._groups[b]))
            for a in numbers
        ]
        self.intergreen_s = self._intergreens()
        for a, row in enumerate(self.intergreen_s):
            if self._groups[a].kind == PEDESTRIAN:  # it flashes until the first foe may go
                self.clearance_s[a] = min(
                    (s for s in row if s != NO_WAIT), default=self.clearance_s[a]
                )
        self.ends_with = [union(1 << b for b in self._ending_with(a)) for a in numbers]
        self.min_green_s = [self._min_green_s(a) for a in numbers]
        self.longest_red_s = [self._longest_red_s(a) for a in numbers]

    def _yellow_s(self, a: int) -> int:
        """An arrow whose turn goes on as a permissive one has the yellow of that turn."""
        heads = [self._program.heads[head] for head in self._groups[a].heads]
        longest_s = self._groups[a].yellow_s or max(self._groups[h.group].yellow_s for h in heads)
        return max(math.ceil(longest_s), junction.LEAST_CLEARANCE_S)

    def _crossing_s(self, a: int) -> int:
        lengths_m = [way.length_m for way in self._ways[a] if way.direction == "crossing"]
        return clearances.time_to_cross(max(lengths_m, default=0))

    def walked(self, a: int) -> bool:
        unused = {way.head for way in self._ways[a] if way.direction == "unused"}
        used = not unused.issuperset(self._groups[a].heads)
        return used and (self._groups[a].kind == PEDESTRIAN or self._crossing_s(a) > 0)

    def _are_foes(self, a: int, b: int) -> bool:
        """A head of which the network says nothing may be a foe of any."""
        return any(
            x != y and ((x, y) in self._foes or not self._known >= {x, y})
            for x in self._groups[a].heads
            for y in self._groups[b].heads
        )

    def _intergreens(self) -> list[list[int]]:
        """Between groups that are never green together, and between foes that sometimes are.

        Where the program is silent, it is the safer of its longest all-red and the geometry's.
        """
        size = len(self._groups)
        pairs = list(itertools.permutations(range(size), 2))
        foes = {pair for pair in pairs if self._are_foes(*pair)}
        timed = [(a, b) for a, b in pairs if (a, b) in foes or not self.compatible[a] >> b & 1]
        stated = {pair: red_s for pair in timed if (red_s := self._stated_red_s(*pair)) is not None}
        reds_s = [s for (a, b), s in stated.items() if (a, b) in foes and self._groups[a].yellow_s]
        all_red_s = max((red_s for red_s in reds_s if red_s < _LONGEST_ALL_RED_S), default=0.0)
        matrix = [[NO_WAIT] * size for _ in range(size)]
        for a, b in timed:
            # A walker's clearance is all red, and does not follow a yellow.
            yellow_s = 0 if self._groups[a].kind == PEDESTRIAN else self.clearance_s[a]
            if (red_s := stated.get((a, b))) is None:
                red_s = (
                    self._walk_clearance_s(a, stated, all_red_s) if self.walked(a) else all_red_s
                )
                red_s = max(red_s, self._by_geometry_s(a, b) - yellow_s)
            matrix[a][b] = max(yellow_s + math.ceil(round(red_s, 3)), self.clearance_s[a])
        return matrix

    def _stated_red_s(self, a: int, b: int) -> float | None:
        """The program's own time from the end of a's yellow to b's green, if it gives one."""
        program, ending, starting = self._program, self._groups[a], self._groups[b]
        reds_s = []
        for end in ending.ends():
            gap_s = program.until_s(end, starting.starts())
            overlapped = starting.green[end] and starting.green[end - 1]
            if gap_s < program.until_s(end, ending.starts()) and not overlapped:
                yellow_s = min(program.yellows_s(ending, end))
                reds_s.append(gap_s - (yellow_s or self.clearance_s[a] * (ending.kind == ARROW)))
        longest_s = _LONGEST_WALK_CLEARANCE_S if self.walked(a) else _LONGEST_ALL_RED_S
        direct_s = [red_s for red_s in reds_s if red_s < longest_s]
        in_turn = any(
            (before.groups & ~after.groups) >> a & (after.groups & ~before.groups) >> b & 1
            for before, after in itertools.pairwise(program.sequence + program.sequence[:1])
        )
        if reds_s and in_turn and not ending.overlaps(starting):
            direct_s.append(min(reds_s))
        return max(direct_s, default=None)

    def _walk_clearance_s(
        self, a: int, stated: dict[tuple[int, int], float], all_red_s: float
    ) -> float:
        """Its longest. A short one may lean on a stage that is skipped, and gains an all-red."""
        own_s = [red_s for (group, _), red_s in stated.items() if group == a]
        longer_s = [red_s + all_red_s * (red_s < _LONGEST_WALK_CLEARANCE_S) for red_s in own_s]
        return max(longer_s, default=junction.LEAST_CLEARANCE_S + all_red_s)

    def _by_geometry_s(self, a: int, b: int) -> int:
        """The intergreen that the last of a's traffic needs to be clear of b's."""
        needed_s = [0]
        for way in self._ways[a]:
            if any((way.head, head) in self._foes for head in self._groups[b].heads):
                yellow_s = clearances.yellow_for(way.speed)
                driven_s = yellow_s + clearances.all_red_for(way.length_m, way.speed)
                walked_s = clearances.time_to_cross(way.length_m)
                needed_s.append(walked_s if way.direction == "crossing" else driven_s)
        return max(needed_s)

    def _ending_with(self, a: int) -> Iterator[int]:
        """Its arrows, and the oncoming traffic of its permissive turns.

        A driver who waits to turn and sees yellow takes it that the oncoming traffic is stopping.
        If that keeps its green, it is a yellow trap. Only the program's own traps are left.
        """
        program = self._program
        for turn in self._groups[a].heads if self._groups[a].kind != ARROW else ():
            if program.heads[turn].arrow >= 0:
                yield program.heads[turn].arrow
            for b in members(self.compatible[a] & ~(1 << a)):
                if self._groups[b].kind == junction.VEHICLE and any(
                    self._opposes(turn, head) and not self._traps(a, turn, head)
                    for head in self._groups[b].heads
                ):
                    yield b

    def _opposes(self, turn: int, head: int) -> bool:
        columns = self._program.columns
        if ("g", "G") not in zip(columns[turn], columns[head], strict=True):
            return False
        ways = list(itertools.chain(*self._ways))
        turning = any(w.head == turn and w.direction in self._across for w in ways)
        straight = any(w.head == head and w.direction == "straight" for w in ways)
        known = self._known
        if not known >= {turn, head}:
            return (turning or turn not in known) and (straight or head not in known)
        return turning and straight and (turn, head) in self._foes

    def _traps(self, a: int, turn: int, head: int) -> bool:
        """Whether the program itself ends the turn while the oncoming head stays green."""
        turns, oncoming = self._program.columns[turn], self._program.columns[head]
        return any(
            turns[end - 1] == "g" and oncoming[end - 1] == oncoming[end] == "G"
            for end in self._groups[a].ends()
        )

    def _min_green_s(self, a: int) -> int:
        """A walk is the program's, or long enough to cross if that is shorter."""
        program, group = self._program, self._groups[a]
        stages = [stage for stage in program.ring_stages if stage.groups >> a & 1]
        stages = stages or [stage for stage in program.sequence if stage.groups >> a & 1]
        least_s = min(stage.min_s for stage in stages)
        if not (self.walked(a) and group.ends()):
            return least_s
        walk_s = math.ceil(min(program.until_s(start, group.ends()) for start in group.starts()))
        if self._crossing_s(a):
            walk_s = min(walk_s, self._crossing_s(a))
        return min(max(least_s, walk_s), junction.LONGEST_S)

    def _longest_red_s(self, a: int) -> int:
        """From the end of a green to the next. An arrow has no limit, as its turn goes without."""
        program, group = self._program, self._groups[a]
        ends = [end for end in group.ends() if end <= len(program.cycle)]
        own_s = max((program.until_s(end, group.starts()) for end in ends), default=0)
        return 0 if group.kind == ARROW else max(int(own_s), junction.LONGEST_RED_S)
