"""A town's junctions, their arms, and which lane leads where.

It is laid out for driving on the right, and `network` mirrors it for the left. So a turn is near,
on the kerb's side, or far, across oncoming traffic. Lanes are numbered from the kerb.
"""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from fingerpost_tools.benchmarks.towns.traits import Traits

LANE_M = 3.2
_OUTER_M = 250.0  # the length of a street that leaves the town
_SIDES = {"east": (1, 0), "north": (0, 1), "west": (-1, 0), "south": (0, -1)}
_OPPOSITE = {"east": "west", "west": "east", "north": "south", "south": "north"}
MAIN, SIDE = ("west", "east"), ("south", "north")


class Arm(NamedTuple):
    """A two-way street, as one of its junctions sees it. Places are complex numbers, in metres."""

    junction: str
    side: str
    end: str  # the next junction, or the edge of town
    reach: complex  # from the junction to there
    lanes: int  # each way, for all traffic
    bus_lane: bool


class Turn(NamedTuple):
    source: Arm
    target: Arm

    @property
    def kind(self) -> Literal["near", "through", "far"]:
        if _OPPOSITE.get(self.source.side) == self.target.side:
            return "through"
        return "near" if cmath.phase(self.target.reach / -self.source.reach) < 0 else "far"


class Head(NamedTuple):
    """A way from one lane to another. A bus lane is lane -1."""

    turn: Turn
    from_lane: int
    to_lane: int


@dataclass(frozen=True, eq=False)
class Junction:
    name: str
    place: complex
    arms: dict[str, Arm]  # by side
    traits: Traits

    def turns(self, arm: Arm) -> list[Turn]:
        return [Turn(arm, target) for target in self.arms.values() if target != arm]

    def pockets(self, arm: Arm) -> tuple[bool, bool]:
        """Whether the approach widens for its near turn, and for its far turn."""
        kinds, wanted = {turn.kind for turn in self.turns(arm)}, self.traits.pockets
        near = wanted == "both" and kinds >= {"near", "through"} and not arm.bus_lane
        return near, wanted != "none" and "far" in kinds and arm.side in _SIDES

    def width_m(self, arm: Arm) -> float:
        return LANE_M * (2 * (arm.lanes + arm.bus_lane) + sum(self.pockets(arm)))

    @cached_property
    def heads(self) -> list[Head]:
        return [head for arm in self.arms.values() for head in self._heads(arm)]

    def _heads(self, arm: Arm) -> Iterator[Head]:
        near_pocket, far_pocket = self.pockets(arm)
        count = near_pocket + arm.lanes + far_pocket
        goes_on = _OPPOSITE.get(arm.side) in self.arms  # or else its lanes are shared by the turns
        for turn in self.turns(arm):
            if turn.kind == "through":
                lanes = range(-arm.bus_lane, arm.lanes)
                yield from (Head(turn, lane + near_pocket, lane) for lane in lanes)
            elif turn.kind == "near":
                yield from (Head(turn, n, n) for n in range(1 if goes_on else max(count // 2, 1)))
            else:
                for n in range(1, 2 if goes_on else count - count // 2 + 1):
                    yield Head(turn, count - n, turn.target.lanes - n)


Town = dict[str, Junction]


def half_junction_m(traits: Traits) -> float:
    """Roughly, from a junction's middle to its stop lines."""
    return LANE_M * (traits.lanes + 2)


def lay_out(traits: Traits) -> Town:
    """Main streets run from west to east. Junctions are listed from the south-west."""
    apart_m = traits.block_m + 2 * half_junction_m(traits)
    names = {
        (x, y): f"{chr(ord('A') + x)}{y}" for y in range(traits.down) for x in range(traits.across)
    }
    town = {}
    for (x, y), name in names.items():
        steps = dict(_SIDES)
        if traits.arms == 3:  # side streets are staggered, or in a grid are a ladder's rungs
            del steps["north" if (y if traits.down > 1 else x) % 2 else "south"]
        arms = {}
        for side, (dx, dy) in steps.items():
            neighbour = names.get((x + dx, y + dy))
            reach = complex(dx, dy) * (apart_m if neighbour else _OUTER_M)
            lanes = traits.lanes if side in MAIN else traits.side_lanes
            bus_lane = traits.buses == "lane" and side in MAIN and y == 0
            arms[side] = Arm(name, side, neighbour or f"{name}{side}", reach, lanes, bus_lane)
        if traits.arms == 5 and x == y == 0:  # the main street bends to make room
            bent, fifth = (cmath.rect(_OUTER_M, math.radians(degrees)) for degrees in (160, 215))
            arms["west"] = arms["west"]._replace(reach=bent)
            arms["fifth"] = Arm(name, "fifth", f"{name}fifth", fifth, 1, False)
        town[name] = Junction(name, complex(x, y) * apart_m, arms, traits)
    return town


def facing(town: Town, arm: Arm) -> Arm | None:
    """The same street from its other end, unless it leaves the town."""
    return town[arm.end].arms[_OPPOSITE[arm.side]] if arm.end in town else None
