"""One signal board's junction: what it is provisioned with, and where that is in the network."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import Ints, Network, Phase, Signal, link_number
from fingerpost_central.network.movements import movements_of
from fingerpost_central.signals.program import Program
from fingerpost_central.signals.provision import provision
from fingerpost_central.signals.safety import Safety
from fingerpost_protocol import ProtocolError, junction, plans
from fingerpost_protocol.junction import Junction, members, union
from fingerpost_protocol.plans import Plan, Step

ADVANCE_M = 40.0  # from a lane's advance detector to its stop line

_UNDETECTED_S = 10
_INNER_M = 30.0
_FEEDERS = 3  # links before an approach, on which a vehicle may last have met a beacon


class Lane(NamedTuple):
    link: int
    place: int  # from the kerb
    turns: tuple[int, ...]


class OtherLane(NamedTuple):
    """A bus lane or cycle track with its detectors, or crossings with their push buttons."""

    names: tuple[str, ...]
    groups: int
    walked: bool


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
        self._crossing_m = crossing_m
        # Rings may allow more stages than a board holds. Their usual cycle is safe to run alone.
        if not (self._derive(signal.ring_stages) or (signal.ring_stages and self._derive(()))):
            raise InputError(
                f"signal {signal.id!r} has no greens, or more than a board's "
                f"{junction.MAX_GROUPS} groups, {junction.MAX_LANES} lanes or "
                f"{junction.MAX_STAGES} stages. Leave it out of the site."
            )

    def _derive(self, ring_stages: Sequence[Phase]) -> bool:
        """Returns whether a board can run the result."""
        network, signal = self._network, self.signal
        car_heads = {head for _, head in signal.heads}
        self.program = program = Program(signal.phases, car_heads, ring_stages)
        if not 0 < len(program.groups) <= junction.MAX_GROUPS:
            return False
        self.heads = program.heads
        self.groups_of: dict[int, int] = {}  # by turn
        for turn, place in signal.heads:
            for group in self.heads[place][:2] if place < len(self.heads) else ():
                self.groups_of[turn] = self.groups_of.get(turn, 0) | (group >= 0) << max(group, 0)
        self.lanes = self._lanes()
        safety = Safety(program, movements_of(network, signal), network.left_hand)
        self.values, usual = provision(program, safety, self._crossing_m)
        lanes = [union(self.groups_of[turn] for turn in lane.turns) for lane in self.lanes]
        self.other_lanes, unwatched = self._other_lanes(car_heads, union(lanes))
        button = usual[-1].groups if self._crossing_m else 0
        lanes += [lane.groups for lane in self.other_lanes] + [button] * bool(button)
        walked = [False] * len(self.lanes) + [lane.walked for lane in self.other_lanes]
        transit = {way.lane for way in signal.movements if way.transit}
        short = network.links.length_m[[lane.link for lane in self.lanes]] < ADVANCE_M
        self.values |= {
            "lanes": lanes,
            "buttons": _mask(walked + [True] * bool(button)),
            "transit": _mask(lane.names[0] in transit for lane in self.other_lanes)
            << len(self.lanes),
            "on_call": button,
            "unwatched": unwatched,
            "inner": _mask(self._follows_signal(lane.link, _INNER_M) for lane in self.lanes),
            "shared": _mask(short.tolist()),
            "plan": [],
        }
        try:
            self.junction = Junction(self.values)
        except ProtocolError:
            return False
        self.order = [self.junction.stages.index(stage.groups) for stage in usual]
        self.usual_s = [stage.duration_s for stage in usual]
        pairs = zip(self.order[-1:] + self.order[:-1], self.order, strict=True)
        self.changes_s = np.array([self.junction.change_s(*pair) for pair in pairs])  # before each
        self.most_s: Ints = np.array(self.junction.stage_max_s)[self.order]
        self.shortest_s = self._least_greens()  # without walks, which may not be called
        walked_groups = list(filter(safety.walked, range(len(program.groups))))
        walks_s = [
            max((safety.min_green_s[g] for g in walked_groups if s.groups >> g & 1), default=0)
            for s in usual
        ]
        self.least_s = np.maximum(self.shortest_s, walks_s).clip(max=self.most_s)
        self.own = self.fixed(self.usual_s, round(signal.offset_s))
        self.values["plan"] = self.own.plan()
        return not plans.refusal(self.values["plan"], self.junction)

    def _other_lanes(self, car_heads: set[int], detected: int) -> tuple[list[OtherLane], int]:
        """Those that the network names and a board has room for, and the groups left unwatched."""
        always = self.program.always_green
        groups_of: dict[tuple[str, bool], int] = {}
        unwatched = {at: 1 << head.group for at, head in enumerate(self.heads) if head.group >= 0}
        for way in self.signal.movements:
            groups = unwatched.get(way.head, 0) & ~always
            if way.lane and groups:
                key = way.lane, way.direction == "crossing"
                groups_of[key] = groups_of.get(key, 0) | groups
        # The buttons of crossings that walk together are wired together.
        wired: dict[object, OtherLane] = {}
        for (name, walked), groups in groups_of.items():
            circuit = groups if walked else name
            names = wired[circuit].names if circuit in wired else ()
            wired[circuit] = OtherLane((*names, name), groups, walked)
        lanes = list(wired.values())[: max(junction.MAX_LANES - len(self.lanes) - 1, 0)]
        fitted = {name for lane in lanes for name in lane.names}
        for way in self.signal.movements:
            in_car_lane = not way.lane and unwatched.get(way.head, 0) & detected
            if way.lane in fitted or in_car_lane or way.direction == "unused":
                unwatched.pop(way.head, None)
        return lanes, union(mask for at, mask in unwatched.items() if at not in car_heads) & ~always

    def _least_greens(self) -> Ints:
        """Nothing extends a green for traffic that no detector sees, so it is given its time.

        That is the program's green for a group with no detector at all, as on maximum recall. A
        walk has its own minimum.
        """
        rules = self.junction
        least_s, detected = np.array(rules.stage_min_s)[self.order], union(rules.lanes)
        for group in members(rules.unwatched):
            steps = [at for at, stage in enumerate(self.order) if rules.stages[stage] >> group & 1]
            if rules.kinds[group] == junction.VEHICLE and len(steps) < len(self.order):
                step = max(steps, key=self.usual_s.__getitem__)
                most_s = _UNDETECTED_S if detected >> group & 1 else self.most_s[step]
                least_s[step] = max(least_s[step], min(self.usual_s[step], most_s))
        return least_s

    @cached_property
    def rules_id(self) -> int:
        return self.junction.rules_id()

    @cached_property
    def serving(self) -> Ints:
        """By lane and step, 1 where the step serves the lane."""
        serves = np.array([self.junction.serves[stage] for stage in self.order])
        return np.asarray(serves >> np.arange(len(self.lanes))[:, None] & 1)

    @cached_property
    def protecting(self) -> Ints:
        """As `serving`, but only where the step lights an arrow of the lane's."""
        rules = self.junction
        arrows = _mask(kind == junction.ARROW for kind in rules.kinds)
        lanes = np.array(rules.lanes[: len(self.lanes)], dtype=np.int64)[:, None]
        return np.where(lanes & arrows & np.array(rules.stages)[self.order], self.serving, 0)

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
            ends, starts = rules.change(old, new, rules.at_rest(old))
            for second in range(rules.change_s(step[0], after[0])):
                green = old & ~union(1 << a for a in ends if 1000 * second >= ends[a])
                green |= union(1 << b for b in starts if 1000 * second >= starts[b])
                yellow = union(
                    1 << a
                    for a in ends
                    if 1000 * (second - rules.clearance_s[a]) < ends[a]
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

    def _lanes(self) -> list[Lane]:
        """The lanes that ever have to stop."""
        turns, always = self._network.turns, self.program.always_green
        by_lane: dict[tuple[int, int], list[int]] = {}
        for turn, groups in sorted(self.groups_of.items()):
            for place in members(int(turns.lanes[turn])) if groups else ():
                by_lane.setdefault((int(turns.source[turn]), place), []).append(turn)
        return [
            Lane(*key, tuple(served))
            for key, served in sorted(by_lane.items())
            if any(self.groups_of[turn] & ~always for turn in served)
        ]


def _mask(flags: Iterable[bool]) -> int:
    return union(flag << at for at, flag in enumerate(flags))
