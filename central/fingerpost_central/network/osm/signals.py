"""Signals: from the nodes where mappers put them, to one for each junction as a driver sees it."""

import math
from collections import defaultdict

import numpy as np

from fingerpost_central.network.model import Floats, Ints, Links, Nodes, Signal
from fingerpost_central.network.osm.streets import Streets

_STOP_LINE_M = 40.0  # the furthest that a signal stands before its junction
_INNER_LINK_M = 35.0
_WIDEST_M = 70.0
_OPPOSITE = -0.8  # the cosine between the carriageways of one road


def signalled_nodes(streets: Streets, steps_m: list[Floats], facing: dict[int, str]) -> set[int]:
    """Each signal belongs to the nearest junction that traffic past it is heading for."""
    nearest: dict[int, tuple[float, int]] = {}
    for street, metres in zip(streets.all, steps_m, strict=True):
        end = street[-1].end
        if not streets.is_junction(end):
            continue
        for at, step in enumerate(street, 1):
            if step.end in facing:
                against = "backward" if step.forward else "forward"
                left_m = float(metres[at:].sum())
                if left_m <= _STOP_LINE_M and (facing[step.end] != against or not left_m):
                    nearest[step.end] = min(nearest.get(step.end, (math.inf, 0)), (left_m, end))
    return {junction for _, junction in nearest.values()}


def group_signals(
    nodes: Nodes, links: Links, source: Ints, one_way: list[int], signalled: set[int]
) -> tuple[Signal, ...]:
    """`signalled` are places in `nodes`, and `source` is each turn's link."""
    short = np.flatnonzero(links.length_m <= _INNER_LINK_M)
    short = short[np.argsort(links.length_m[short], kind="stable")]
    inner = list(zip(links.start[short].tolist(), links.end[short].tolist(), strict=True))
    signalled = signalled | _other_carriageways(links, one_way, inner, signalled)
    groups = {node: [node] for node in signalled | _between(inner, signalled)}
    for a, b in inner:
        if a in groups and b in groups and groups[a] is not groups[b]:
            joined = groups[a] + groups[b]
            if np.hypot(*np.ptp(nodes.xy[joined], axis=0)) <= _WIDEST_M:
                groups |= dict.fromkeys(joined, joined)
    turns = defaultdict(list)
    for turn, node in enumerate(links.end[source].tolist()):
        if node in groups and not signalled.isdisjoint(groups[node]):
            turns[min(groups[node])].append(turn)
    return tuple(
        Signal(nodes.ids[node], 0.0, (), tuple((turn, head) for head, turn in enumerate(here)))
        for node, here in sorted(turns.items())
    )


def _other_carriageways(
    links: Links, one_way: list[int], inner: list[tuple[int, int]], signalled: set[int]
) -> set[int]:
    """Where only one side of a divided road is tagged, the junction on its other side."""
    arriving = defaultdict(list)
    for link in one_way:
        x, y = links.shape_xy[links.shape_at[link + 1] - 2 : links.shape_at[link + 1]].T.tolist()
        heading = math.atan2(y[1] - y[0], x[1] - x[0])
        arriving[int(links.end[link])].append((links.names[link], heading))
    return {
        node
        for a, b in inner
        if (a in signalled) != (b in signalled)
        and any(
            name == other and math.cos(heading - oncoming) < _OPPOSITE
            for name, heading in arriving[a]
            for other, oncoming in arriving[b]
        )
        for node in (a, b)
    }


def _between(inner: list[tuple[int, int]], signalled: set[int]) -> set[int]:
    """The nodes on a short way from one signalled node to another."""
    before, after = defaultdict(set), defaultdict(set)
    for a, b in inner:
        if a in signalled:
            before[b].add(a)
        if b in signalled:
            after[a].add(b)
    return {node for node in before if after[node] and len(before[node] | after[node]) > 1}
