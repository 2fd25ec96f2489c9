"""One signal board's junction: what it is provisioned with, and where that is in the network."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import Ints, Network, Phase, Signal, link_number
from fingerpost_central.signals.program import Program, Stage
from fingerpost_protocol import ProtocolError, junction
from fingerpost_protocol.junction import Junction, members
from fingerpost_protocol.plans import Plan, Step

_WALK_S, _WALKING_MPS = 6, 1.2
_INNER_M = 30.0
_FEEDERS = 3  # links before an approach, on which a vehicle may last have met a beacon


class Lane(NamedTuple):
    link: int
    place: int  # from the kerb
    turns: tuple[int, ...]


class Timing(NamedTuple):
    """A plan. `steps` are stage, least and most green; with no `cycle_s` the detectors decide."""

    steps: Sequence[tuple[int, int, int]]
    cycle_s: int = 0
    start_s: int = 0  # a Unix time at which the first stage's green begins

    def plan(self, until_s: int = 0) -> Plan:
        """As a board takes it, but for its id."""
        steps, cycle_s = [Step(*map(int, step)) for step in self.steps], int(self.cycle_s)
        return Plan(0, until_s, cycle_s, int(self.start_s) % max(cycle_s, 1), steps)


class Layout:
    def __init__(self, network: Network, signal: Signal, crossing_m: float = 0) -> None:
        """With `crossing_m`, a push button calls a stage in which only pedestrians move."""
        self.signal = signal
        self._network = network
        if not any(phase.duration_s > 0 for phase in signal.phases):
            raise InputError(f"signal {signal.id!r} has no program. Leave it out of the site.")
        program = Program(signal.phases, {head for _, head in signal.heads})
        self.heads = program.heads
        self.groups_of: dict[int, int] = {}  # by turn
        for turn, place in signal.heads:
            for group in self.heads[place][:2] if place < len(self.heads) else ():
                self.groups_of[turn] = self.groups_of.get(turn, 0) | (group >= 0) << max(group, 0)
        self.lanes = self._lanes(program)
        lanes = [_union(self.groups_of[turn] for turn in lane.turns) for lane in self.lanes]
        if crossing_m:
            lanes.append(_add_crossing(program, crossing_m))
        # Bus lanes, cycle tracks and crossings are not in the network, and get no detectors.
        others = set(range(len(self.heads))) - {head for _, head in signal.heads}
        unwatched = _union(1 << self.heads[at].group for at in others if self.heads[at].group >= 0)
        inner = _union(
            self._follows_signal(lane.link, _INNER_M) << at for at, lane in enumerate(self.lanes)
        )
        self.values = _provision(program, lanes) | {"unwatched": unwatched, "inner": inner}
        try:
            self.junction = Junction(self.values)
        except ProtocolError:
            raise InputError(
                f"signal {signal.id!r} has no greens, or more than a board's "
                f"{junction.MAX_GROUPS} groups, {junction.MAX_LANES} lanes or "
                f"{junction.MAX_STAGES} stages. Leave it out of the site."
            ) from None
        self.order = [self.junction.stages.index(stage.groups) for stage in program.sequence]
        self.usual_s = [stage.duration_s for stage in program.sequence]
        self.own = self.fixed(self.usual_s, round(signal.offset_s))
        steps, cycle_s, start_s = self.own
        self.values["plan"] = Timing(steps, cycle_s, start_s).plan()

    @cached_property
    def changes_s(self) -> Ints:
        """Before each step of `order`."""
        pairs = zip(self.order[-1:] + self.order[:-1], self.order, strict=True)
        return np.array([self.junction.change_s(*pair) for pair in pairs])

    @cached_property
    def least_s(self) -> Ints:
        return np.array([self.junction.stage_min_s[stage] for stage in self.order])

    @cached_property
    def most_s(self) -> Ints:
        return np.array([self.junction.stage_max_s[stage] for stage in self.order])

    @cached_property
    def serving(self) -> Ints:
        """By lane and step, 1 where the step serves the lane."""
        serves = np.array([self.junction.serves[stage] for stage in self.order])
        return np.asarray(serves >> np.arange(len(self.lanes))[:, None] & 1)

    def fixed(self, greens_s: Iterable[float], start_s: int = 0) -> Timing:
        """The stages in their usual order, each within its limits."""
        greens = np.round(list(greens_s)).astype(int).clip(self.least_s, self.most_s).tolist()
        steps = list(zip(self.order, greens, greens, strict=True))
        return Timing(steps, sum(greens) + int(self.changes_s.sum()), start_s)

    def state(self, yellow: int, green: int) -> str:
        """The letter of each head, as in SUMO, when these groups' lamps are lit."""
        letters = []
        for head in self.heads:
            if head.group >= 0 and green >> head.group & 1:
                letters.append("G" if head.arrow >= 0 and green >> head.arrow & 1 else head.go)
            else:
                letters.append("y" if head.group >= 0 and yellow >> head.group & 1 else head.stop)
        return "".join(letters)

    def phases(self, timing: Timing) -> tuple[Phase, ...]:
        """A plan as a program, changing stage as the board does."""
        stages, rules, phases = self.junction.stages, self.junction, []
        for step, after in zip(timing.steps, [*timing.steps[1:], timing.steps[0]], strict=True):
            old, new, (_, least_s, most_s) = stages[step[0]], stages[after[0]], step
            limits = (None, None) if timing.cycle_s else (least_s, most_s)
            green_s = least_s if timing.cycle_s else (least_s + most_s) // 2
            phases.append(Phase(green_s, self.state(0, old), *limits))
            ending, gap = members(old & ~new), rules.intergreen_s
            starts = {b: max([0, *(gap[a][b] for a in ending)]) for b in members(new & ~old)}
            ends = {
                a: min((at - gap[a][b] for b, at in starts.items() if gap[a][b] >= 0), default=0)
                for a in ending
            }
            for second in range(rules.change_s(step[0], after[0])):
                green = old & new | _union(1 << a for a in ending if second < ends[a])
                green |= _union(1 << b for b in starts if second >= starts[b])
                yellow = _union(
                    1 << a
                    for a in ending
                    if second < ends[a] + rules.clearance_s[a]
                    and rules.kinds[a] != junction.PEDESTRIAN
                )
                state = self.state(yellow, green)
                longer = phases.pop().duration_s if second and phases[-1].state == state else 0
                phases.append(Phase(longer + 1, state))
        return tuple(phases)

    def provision(self, revoked: Iterable[int]) -> dict[str, Any]:
        """What its board is flashed with."""
        return self.values | {"approaches": self._approaches(), "revoked": list(revoked)}

    def _approaches(self) -> dict[str, int]:
        """For an emergency vehicle: the groups of the approach that each link leads to."""
        turns = self._network.turns
        found: dict[str, int] = {}
        for lane, groups in zip(self.lanes, self.junction.lanes, strict=False):
            links = [lane.link]
            for _ in range(_FEEDERS):
                feeders = turns.source[turns.target == links[-1]]
                links += feeders.tolist() if len(feeders) == 1 else []
            for link in links:
                found[str(link_number(link))] = found.get(str(link_number(link)), 0) | groups
        return found

    def _follows_signal(self, link: int, room_m: float) -> bool:
        """Whether another signal's junction is within `room_m` before the end of `link`."""
        network = self._network
        room_m -= max(network.links.length_m[link], 1)
        if room_m <= 0:
            return False
        feeding = np.flatnonzero(network.turns.target == link).tolist()
        if signals := {network.signal_of_turn.get(turn) for turn in feeding} - {None}:
            return signals != {self.signal.id}
        return len(feeding) == 1 and self._follows_signal(network.turns.source[feeding[0]], room_m)

    def _lanes(self, program: Program) -> list[Lane]:
        """The lanes that ever have to stop."""
        turns, always = self._network.turns, ~_union(~s.groups for s in program.sequence)
        by_lane: dict[tuple[int, int], list[int]] = {}
        for turn, groups in sorted(self.groups_of.items()):
            for place in members(int(turns.lanes[turn])) if groups else ():
                by_lane.setdefault((int(turns.source[turn]), place), []).append(turn)
        return [
            Lane(*key, tuple(served))
            for key, served in sorted(by_lane.items())
            if any(self.groups_of[turn] & ~always for turn in served)
        ]


def _union(masks: Iterable[int]) -> int:
    whole = 0
    for mask in masks:
        whole |= mask
    return whole


def _add_crossing(program: Program, crossing_m: float) -> int:
    """Returns its group's mask."""
    clear_s = max(math.ceil(crossing_m / _WALKING_MPS), junction.LEAST_CLEARANCE_S)
    for row, yellow_s in zip(program.intergreen_s, program.clearance_s, strict=True):
        row.append(max(*row, yellow_s + 1))
    mask = 1 << len(program.kinds)
    program.intergreen_s.append([clear_s + 1] * len(program.kinds) + [junction.COMPATIBLE])
    program.kinds.append(junction.PEDESTRIAN)
    program.clearance_s.append(clear_s)
    program.sequence.append(Stage(mask, _WALK_S, _WALK_S, _WALK_S))
    return mask


def _provision(program: Program, lanes: list[int]) -> dict[str, Any]:
    runs = program.sequence
    stages = list(dict.fromkeys(run.groups for run in runs))
    return {
        "format": junction.FORMAT,
        "kinds": program.kinds,
        "min_green_s": [
            min(run.min_s for run in runs if run.groups >> group & 1)
            for group in range(len(program.kinds))
        ],
        "clearance_s": program.clearance_s,
        "intergreen_s": program.intergreen_s,
        "stages": stages,
        "stage_min_s": [min(run.min_s for run in runs if run.groups == s) for s in stages],
        "stage_max_s": [max(run.max_s for run in runs if run.groups == s) for s in stages],
        "lanes": lanes,
        "plan": [],
    }
