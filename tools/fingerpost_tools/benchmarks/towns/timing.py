"""Fixed plans for a town's turning flows: Webster's cycle and splits, and offsets."""

import cmath
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from fingerpost_central.network.model import Floats
from fingerpost_tools.benchmarks.towns.layout import Arm, Junction, Town, Turn, facing
from fingerpost_tools.benchmarks.towns.stages import Stage, stages_of

LANE_VPH = 1800.0  # saturation flow
_TURNING_VPH, _AMONG_WALKERS_VPH = 1500.0, 1100.0
_GAP_S = 5.0  # that a permissive turn needs
_SNEAKING_VPH = 120.0  # a permissive turn's flow with no gaps: those that leave as the green ends
_WALKING_MPS = 1.2
_HEAD_START_S = 5  # for a queue to move off before a platoon comes up behind it
LEAST_GREEN_S = 5
WALK_CLEARANCE_S = 8  # from a walk's end to the next stage
_SHORTEST_CYCLE_S, _LONGEST_CYCLE_S = 40, 120
# The longest where queues would fill a block, or where far turns rely on the end of each green.
_BRISK_CYCLE_S = 80
_PRACTICAL_SATURATION = 0.9

Flows = Mapping[Turn, float]  # vehicles an hour


class Plan(NamedTuple):
    stages: list[Stage]
    greens_s: list[int]
    intergreen_s: int
    offset_s: int = 0

    def start_s(self, stage: int) -> int:
        return sum(self.greens_s[:stage]) + stage * self.intergreen_s

    @property
    def cycle_s(self) -> int:
        return self.start_s(len(self.stages))


class Needs(NamedTuple):
    """What a junction's traffic asks of its stages."""

    # By lane group and stage: saturation flow over flow, or 0 if the group is not green.
    service: Floats
    least_s: Sequence[int]
    intergreen_s: int
    longest_cycle_s: int

    @property
    def lost_s(self) -> int:
        return self.intergreen_s * len(self.least_s)

    def cycles_s(self) -> range:
        """Those that leave every stage its least green. The longest leaves some to share."""
        least_s = self.lost_s + sum(self.least_s)
        return range(max(least_s, _SHORTEST_CYCLE_S), max(least_s + 20, self.longest_cycle_s) + 1)

    def splits(self, cycle_s: int) -> tuple[Floats, float]:
        """The greens that make the highest degree of saturation least, and that degree.

        These are Webster's splits, put so that a group may have several stages.
        """
        overlaps = np.minimum(self.service, np.roll(self.service, -1, axis=1)).sum(axis=1)
        best = linprog(
            [0] * len(self.least_s) + [-1],
            A_ub=np.column_stack([-self.service, np.full(len(self.service), cycle_s)]),
            b_ub=overlaps * self.intergreen_s,
            A_eq=[[1] * len(self.least_s) + [0]],
            b_eq=[cycle_s - self.lost_s],
            bounds=[(least_s, None) for least_s in (*self.least_s, 0)],
        )
        *greens_s, reserve = np.asarray(best.x)
        return np.array(greens_s), 1 / reserve

    def cycle_s(self) -> int:
        """Webster's, or longer if the least greens would leave the others too little."""
        ones = np.ones(len(self.least_s))
        shares = linprog(ones, A_ub=-self.service, b_ub=-np.ones(len(self.service))).x
        flow_ratio = np.asarray(shares).sum()
        webster_s = round((1.5 * self.lost_s + 5) / max(1 - flow_ratio, 1e-3))
        cycles_s = self.cycles_s()
        for cycle_s in range(max(webster_s, cycles_s[0]), cycles_s[-1], 5):
            if self.splits(cycle_s)[1] <= _PRACTICAL_SATURATION:
                return cycle_s
        return cycles_s[-1]


def saturation(town: Town, flows: Flows) -> float:
    """The busiest lane's flow over its capacity, at the longest cycle."""
    needs = [_needs(junction, flows) for junction in town.values()]
    return max(need.splits(need.cycles_s()[-1])[1] for need in needs)


def plan_signals(town: Town, flows: Flows) -> dict[str, Plan]:
    """All share the longest cycle that any needs, and each is offset from an earlier neighbour."""
    needs = {name: _needs(junction, flows) for name, junction in town.items()}
    cycle_s = max(need.cycle_s() for need in needs.values())
    plans: dict[str, Plan] = {}
    for name, junction in town.items():
        ends_s = np.floor(np.cumsum(needs[name].splits(cycle_s)[0]) + 0.501).astype(int)
        greens_s = np.diff(ends_s, prepend=0).tolist()
        plan = Plan(stages_of(junction), greens_s, needs[name].intergreen_s)
        arms = [arm for arm in junction.arms.values() if arm.end in plans]
        if arms and (back := facing(town, arms[0])):
            travel_s = abs(back.reach) / (junction.traits.speed_kmh / 3.6)
            wave = _lag(plans[back.junction], back, plan, arms[0], travel_s, flows)
            wave += _lag(plan, arms[0], plans[back.junction], back, travel_s, flows).conjugate()
            plan = plan._replace(offset_s=round(cmath.phase(wave) / math.tau * cycle_s) % cycle_s)
        plans[name] = plan
    return plans


def _lag(first: Plan, out: Arm, second: Plan, into: Arm, travel_s: float, flows: Flows) -> complex:
    """How much later `second` should run for the platoon from `first` to meet its green.

    It is an angle of the cycle, with a length for how much that matters. So the two directions of a
    street are weighed against each other by adding them.
    """
    leaving = _pulse(first, (turn for turn in flows if turn.target == out), flows)
    served = _pulse(second, (turn for turn in flows if turn.source == into), flows)
    travel = cmath.rect(1, math.tau * (travel_s - _HEAD_START_S) / first.cycle_s)
    return leaving * travel * cmath.rect(1, -cmath.phase(served))


def _pulse(plan: Plan, turns: Iterable[Turn], flows: Flows) -> complex:
    """When in the cycle those turns flow, as an angle."""
    total = 0j
    for turn in turns:
        green_s = [
            plan.offset_s + plan.start_s(at) + second
            for at, stage in enumerate(plan.stages)
            if turn in stage.turns
            for second in range(plan.greens_s[at])
        ]
        total += flows[turn] * np.exp(1j * math.tau * np.array(green_s) / plan.cycle_s).mean()
    return total


def _needs(junction: Junction, flows: Flows) -> Needs:
    stages, traits = stages_of(junction), junction.traits
    intergreen_s = traits.yellow_s + traits.all_red_s
    lanes: dict[Turn, set[tuple[Arm, int]]] = {}
    for turn, lane, _ in junction.heads:
        if lane >= 0 and flows.get(turn):
            lanes.setdefault(turn, set()).add((turn.source, lane))

    def service(group: set[tuple[Arm, int]], stage: Stage) -> float:
        turns = [turn for turn in lanes if lanes[turn] <= group]
        if not all(turn in stage.turns for turn in turns):
            return 0.0
        return len(group) / sum(flows[turn] / _lane_vph(turn, stage, flows) for turn in turns)

    def least_s(stage: Stage) -> int:
        """One who sets out as a walk begins is over before the next stage."""
        across_s = (math.ceil(junction.width_m(arm) / _WALKING_MPS) for arm in stage.walks)
        walks_s = (max(s, LEAST_GREEN_S + WALK_CLEARANCE_S) - intergreen_s for s in across_s)
        return max([LEAST_GREEN_S, *walks_s])

    table = np.array([[service(group, stage) for stage in stages] for group in lanes.values()])
    brisk = traits.blocks == "short" or traits.program == "two-stage"
    longest_s = _BRISK_CYCLE_S if brisk else _LONGEST_CYCLE_S
    return Needs(table, [least_s(stage) for stage in stages], intergreen_s, longest_s)


def _lane_vph(turn: Turn, stage: Stage, flows: Flows) -> float:
    if turn.kind == "through":
        return LANE_VPH
    free_vph = _AMONG_WALKERS_VPH if turn.target in stage.walks else _TURNING_VPH
    # Oncoming traffic is packed into its green, which is about half of the cycle.
    oncoming_vph = 2 * sum(flows.get(other, 0) for other in stage.opposing(turn))
    return _SNEAKING_VPH + (free_vph - _SNEAKING_VPH) * math.exp(-oncoming_vph * _GAP_S / 3600)
