"""Which signal feeds each approach of another, and how long the drive takes."""

import heapq
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fingerpost_central.network.model import Floats, Network
from fingerpost_central.signals.layout import Layout
from fingerpost_protocol import ir

_FARTHEST_S = 70.0  # by then a platoon has spread out
ONWARD = (ir.FOLLOW, ir.STRAIGHT, ir.BEAR_LEFT, ir.BEAR_RIGHT)


class Feed(NamedTuple):
    upstream: int  # boards
    downstream: int
    releasing: tuple[int, ...]  # the upstream signal's turns on to the road
    approach: int
    arriving: tuple[int, ...]  # the downstream signal's turns from it
    seconds: float  # stop line to stop line


def feeds(network: Network, layouts: Mapping[int, Layout]) -> list[Feed]:
    turns, first = network.turns, network.first_turn
    board_of = {lane.link: board for board, layout in layouts.items() for lane in layout.lanes}
    found = []
    for board, layout in layouts.items():
        for exit_ in sorted({int(turns.target[turn]) for turn in layout.groups_of}):
            releasing = tuple(turn for turn in layout.groups_of if turns.target[turn] == exit_)
            frontier = [(turns.delay_s[list(releasing)].min() + network.links.free_s[exit_], exit_)]
            seen = set()
            while frontier and frontier[0][0] < _FARTHEST_S:
                seconds, link = heapq.heappop(frontier)
                onward = range(first[link], first[link + 1])
                if (other := board_of.get(link)) is not None:
                    if other != board:
                        arriving = tuple(t for t in onward if t in layouts[other].groups_of)
                        found.append(Feed(board, other, releasing, link, arriving, float(seconds)))
                    break
                for turn in onward:
                    target = int(turns.target[turn])
                    if turns.manoeuvre[turn] in ONWARD and target not in seen:
                        seen.add(target)
                        drive_s = turns.delay_s[turn] + network.links.free_s[target]
                        heapq.heappush(frontier, (seconds + drive_s, target))
    return found


def green_starts_s(layout: Layout, greens_s: Floats, turn: int) -> float:
    """When, from the start of the cycle, the longest step that lets `turn` go begins."""
    starts_s = np.cumsum(greens_s + layout.changes_s) - greens_s - layout.changes_s[0]
    stages = np.array([layout.junction.stages[stage] for stage in layout.order])
    return float(starts_s[np.argmax(greens_s * (stages & layout.groups_of[turn] > 0))])
