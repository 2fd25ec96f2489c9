"""Fixed time: Webster's cycle and splits from the turning flows, with green-wave offsets.

Neighbours share the longest of their cycles. Offsets follow the tree of the busiest roads between
them, so that the heavier direction of a whole road meets each green as it begins.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from fingerpost_central.network.model import LANE_FLOW_VPH, Floats, Ints, Network
from fingerpost_central.signals.layout import Layout, Timing
from fingerpost_central.signals.neighbours import ONWARD, Feed, feeds, green_starts_s
from fingerpost_central.signals.strategy import Conditions, SignalStrategy, shared_out, stage_loads

_REPLAN_S = 300
_START_UP_S = 1.0  # lost by each green, beyond what it gains of its yellow
_MOST_LOAD = 0.9
_SHORTEST_S, _LONGEST_S = 40, 120
_UNSEEN_VPH = 10.0
_LINKED_VPH = 100.0


class Webster(SignalStrategy):
    needs_uplinks = True

    def __init__(self, network: Network, layouts: Mapping[int, Layout]) -> None:
        super().__init__(network, layouts)
        self._feeds = feeds(network, layouts)
        self._road = _roads(network, self._feeds)
        self._plans = {board: layout.own for board, layout in layouts.items()}
        self._planned = -math.inf

    def plans(self, conditions: Conditions) -> Mapping[int, Timing]:
        counted = any(np.nansum(counts.vph) for counts in conditions.counts.values())
        if counted and conditions.now - self._planned >= _REPLAN_S:
            self._planned = conditions.now
            self._plans = self.from_flows(self._turn_vph(conditions))
        return self._plans

    def from_flows(self, turn_vph: Floats) -> dict[int, Timing]:
        loads = {b: stage_loads(lay, _lane_loads(lay, turn_vph)) for b, lay in self.layouts.items()}
        timings: dict[int, Timing] = {}
        for members, tree in self._groups(turn_vph):
            cycle_s = max(_cycle_s(self.layouts[board], loads[board]) for board in members)
            greens = {
                b: shared_out(self.layouts[b], loads[b], cycle_s - self.layouts[b].changes_s.sum())
                for b in members
            }
            starts_s = {members[0]: 0.0}
            for feed in tree:
                lag_s = self._lag_s(feed, greens, turn_vph)
                if feed.upstream in starts_s:
                    starts_s[feed.downstream] = starts_s[feed.upstream] + lag_s
                else:
                    starts_s[feed.upstream] = starts_s[feed.downstream] - lag_s
            for board in members:
                start_s = round(starts_s[board]) % cycle_s
                timings[board] = self.layouts[board].fixed(greens[board], start_s)
        return timings

    def _turn_vph(self, conditions: Conditions) -> Floats:
        """The estimated turning flows, scaled to what each approach's stop line has counted."""
        source = self.network.turns.source
        turns = np.array([turn for layout in self.layouts.values() for turn in layout.groups_of])
        vph = _UNSEEN_VPH * conditions.traffic.shares
        vph[turns] += conditions.traffic.vph_of(turns)
        total = np.bincount(source, vph, len(self.network.links))
        counted = np.zeros(len(total))
        for board, layout in self.layouts.items():
            np.add.at(counted, [lane.link for lane in layout.lanes], conditions.counts[board].vph)
        return np.asarray(vph * np.where(counted > 0, counted / total.clip(1e-9), 1)[source])

    def _groups(self, turn_vph: Floats) -> list[tuple[list[int], list[Feed]]]:
        """Linked signals, and the roads that join each to those before it, busiest first."""
        vph = [
            min(turn_vph[list(feed.releasing)].sum(), turn_vph[list(feed.arriving)].sum())
            for feed in self._feeds
        ]
        road_vph = np.bincount(self._road, vph) / np.bincount(self._road)
        flow = dict(zip(self._feeds, zip(road_vph[self._road], vph, strict=True), strict=True))
        touching: dict[int, list[Feed]] = {board: [] for board in self.layouts}
        for feed in filter(lambda feed: flow[feed][1] >= _LINKED_VPH, self._feeds):
            touching[feed.upstream].append(feed)
            touching[feed.downstream].append(feed)
        groups, placed = [], set()
        for board in filter(lambda board: board not in placed, self.layouts):
            members, tree, open_ = [board], [], list(touching[board])
            placed.add(board)
            while open_ := [f for f in open_ if not {f.upstream, f.downstream} <= placed]:
                tree.append(feed := max(open_, key=flow.__getitem__))
                members.append(feed.downstream if feed.upstream in placed else feed.upstream)
                placed.add(members[-1])
                open_ += touching[members[-1]]
            groups.append((members, tree))
        return groups

    def _lag_s(self, feed: Feed, greens: Mapping[int, Floats], turn_vph: Floats) -> float:
        """How much later than the upstream signal's the downstream one's cycle should begin."""
        released_s, arrives_s = (
            green_starts_s(self.layouts[board], greens[board], max(turns, key=turn_vph.item))
            for board, turns in ((feed.upstream, feed.releasing), (feed.downstream, feed.arriving))
        )
        return released_s + feed.seconds - arrives_s


def _roads(network: Network, between: Sequence[Feed]) -> Ints:
    """A number for each feed, shared by those that follow one another without a turn."""
    turns, ending = network.turns, {feed.approach: at for at, feed in enumerate(between)}
    pairs = [
        (at, ending[link])
        for at, feed in enumerate(between)
        for turn in feed.releasing
        if turns.manoeuvre[turn] in ONWARD and (link := int(turns.source[turn])) in ending
    ]
    ends = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    joined = coo_array((np.ones(len(pairs)), tuple(ends)), shape=(len(between),) * 2)
    return np.asarray(connected_components(joined, directed=False)[1], dtype=np.int64)


def _lane_loads(layout: Layout, turn_vph: Floats) -> Floats:
    """Flow over saturation flow. Drivers spread over the lanes that they may use."""
    turns = sorted({turn for lane in layout.lanes for turn in lane.turns})
    allowed = np.array([[turn in lane.turns for turn in turns] for lane in layout.lanes], float)
    share, vph = allowed.reshape(len(layout.lanes), len(turns)), np.zeros(len(layout.lanes))
    for _ in range(8):
        share = share / (vph[:, None] + 1)
        share /= share.sum(axis=0)
        vph = share @ turn_vph[turns]
    return vph / LANE_FLOW_VPH


def _cycle_s(layout: Layout, loads: Floats) -> int:
    lost_s = layout.changes_s.sum() + _START_UP_S * len(loads)
    # A stage that needs less than its minimum loses the rest.
    for _ in range(2):
        cycle_s = (1.5 * lost_s + 5) / (1 - min(loads.sum(), _MOST_LOAD))
        spare_s = (layout.least_s - loads * min(cycle_s, _LONGEST_S) / _MOST_LOAD).clip(0)
        lost_s = layout.changes_s.sum() + _START_UP_S * len(loads) + spare_s.sum()
    least_s = (layout.least_s + layout.changes_s).sum()
    return int(max(5 * math.ceil(np.clip(cycle_s, _SHORTEST_S, _LONGEST_S) / 5), least_s))
