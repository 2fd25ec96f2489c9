"""Lanes and right of way for a network that has only links and turns."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fingerpost_central.network.model import LANE_FLOW_VPH, Network
from fingerpost_central.network.turns import by_geometry, derive_turns
from fingerpost_protocol import ir
from fingerpost_tools.simulation.roads import SLOWEST_MPS, Connection, Road, RoadLane, Roads

_USUAL_MPS, _LEAST_MPS, _MOST_MPS = 14.0, 2.5, 45.0
_APART = 1e-3  # radians between a road's way in and its way out


class _Shape(NamedTuple):
    """The way across an ordinary junction."""

    length_m: float
    speed: float
    inside_m: float = 0.0


_STRAIGHT, _KERB = _Shape(14.0, math.inf), _Shape(9.0, 6.5)
_ACROSS, _BACK = _Shape(14.0, 8.0, 4.0), _Shape(5.0, 3.7)


def roads_of(network: Network) -> Roads:
    roads, links, turns = _roads(network), network.links, network.turns
    shapes, major = _shapes(network), _on_major_road(network)
    signalled: dict[int, tuple[str, tuple[int, ...]]] = {}
    for signal in network.signals:
        for turn, head in signal.heads:
            signalled[turn] = signal.id, (*signalled.get(turn, ("", ()))[1], head)
    # Lower goes first: the major road, its turns across traffic, the minor road, and its turns.
    ranks = [
        (shape is _ACROSS) + 2 * (shape is _BACK) + 2 * (not major[turn] and turn not in signalled)
        for turn, shape in enumerate(shapes)
    ]
    foes, crossed = _foes(network, ranks, signalled)
    source, target, masks = turns.source.tolist(), turns.target.tolist(), turns.lanes.tolist()
    lanes = [
        [lane for lane in range(len(roads[link].lanes)) if mask >> lane & 1] or [0]
        for link, mask in zip(source, masks, strict=True)
    ]
    first = np.cumsum([0, *map(len, lanes)]).tolist()
    usual_s = derive_turns(links, turns.source, turns.target, left_hand=network.left_hand).delay_s
    connections = []
    for turn, extra_s in enumerate((turns.delay_s - usual_s).clip(0).tolist()):
        shape, ends = shapes[turn], (roads[source[turn]], roads[target[turn]])
        speed = min(shape.speed, (ends[0].lanes[0].speed + ends[1].lanes[0].speed) / 2)
        yields_to = tuple(way for foe in foes[turn] for way in range(first[foe], first[foe + 1]))
        name, heads = signalled.get(turn, ("", ()))
        connections += [
            Connection(
                source[turn],
                lane,
                target[turn],
                min(lane, len(ends[1].lanes) - 1),
                shape.length_m * crossed[turn] + extra_s * speed,
                speed,
                "m" if yields_to else "M",
                signal=name,
                heads=heads,
                yields_to=yields_to,
                inside_m=shape.inside_m * (ranks[turn] == 1),
                keep_clear=crossed[turn],
                back=shape is _BACK,
            )
            for lane in lanes[turn]
        ]
    return Roads(roads, connections)


def _roads(network: Network) -> list[Road]:
    """A link keeps its free-flow time, even where its length gives a speed that nobody drives."""
    links = network.links
    open_s = np.where(np.isfinite(links.free_s), links.free_s, 1.0)
    speed = np.where(links.length_m > 0, links.length_m / open_s.clip(1e-9), _USUAL_MPS)
    speed = np.where(open_s > 0, speed.clip(_LEAST_MPS, _MOST_MPS), _USUAL_MPS)
    length_m = speed * open_s
    speed[~np.isfinite(links.free_s)] = SLOWEST_MPS
    headway = (LANE_FLOW_VPH * links.lanes / links.capacity_vph.clip(1)).clip(0.01, 8)
    headway[links.capacity_vph == 0] = 1  # zero means not stated
    columns = (length_m, speed, links.lanes, headway, links.connector)
    return [
        Road(name, metres, (RoadLane(mps),) * lanes, slowness, endless)
        for name, metres, mps, lanes, slowness, endless in zip(
            links.ids, *(column.tolist() for column in columns), strict=True
        )
    ]


def _shapes(network: Network) -> list[_Shape]:
    links, turns = network.links, network.turns
    kerb, across = (ir.LEFT, ir.RIGHT) if network.left_hand else (ir.RIGHT, ir.LEFT)
    by_manoeuvre = {kerb: _KERB, across: _ACROSS, ir.U_TURN: _BACK}
    drawn = by_geometry(links, turns.source, turns.target)
    manoeuvres = np.where(turns.manoeuvre == ir.FOLLOW, drawn, turns.manoeuvre)
    manoeuvres[links.connector[turns.source] | links.connector[turns.target]] = ir.STRAIGHT
    return [by_manoeuvre.get(manoeuvre, _STRAIGHT) for manoeuvre in manoeuvres.tolist()]


def _on_major_road(network: Network) -> list[bool]:
    """By turn. Of the approaches that the network lets go first, the two largest are major."""
    links, turns = network.links, network.turns
    free = np.unique(turns.source[~turns.yields])
    speed = (links.length_m / links.free_s.clip(1e-9)).round(1)
    heading = _bearings(network)[0] % math.pi
    by_junction = defaultdict(list)
    for link in free[np.lexsort((heading[free], -speed[free], -links.lanes[free]))].tolist():
        by_junction[links.end[link]].append(link)
    major = set()
    for best, *others in by_junction.values():
        alike = [
            link
            for link in others
            if (links.lanes[link], speed[link]) == (links.lanes[others[0]], speed[others[0]])
        ]
        onward = sorted(alike, key=lambda link: abs(math.sin(heading[link] - heading[best])))
        major |= {best, *onward[:1]}
    return [link in major for link in turns.source.tolist()]


def _bearings(network: Network) -> tuple[np.ndarray, np.ndarray]:
    """Where each link lies as seen from the junction at its end, and from that at its start."""
    xy, at = network.links.shape_xy, network.links.shape_at
    arriving, leaving = xy[at[1:] - 2] - xy[at[1:] - 1], xy[at[:-1] + 1] - xy[at[:-1]]
    side = -_APART if network.left_hand else _APART
    return np.arctan2(*arriving.T[::-1]) + side, np.arctan2(*leaving.T[::-1]) - side


def _foes(
    network: Network, ranks: Sequence[int], signalled: dict[int, tuple[str, tuple[int, ...]]]
) -> tuple[list[list[int]], list[bool]]:
    """For each turn, those that it gives way to, and whether any other crosses or joins it.

    A planning model, in which nobody gives way, has its junctions in its capacities.
    """
    links, turns = network.links, network.turns
    foes: list[list[int]] = [[] for _ in ranks]
    crossed = [False] * len(ranks)
    real = ~(links.connector[turns.source] | links.connector[turns.target])
    arriving, leaving = _bearings(network)
    source, target = turns.source.tolist(), turns.target.tolist()
    start, end = arriving[turns.source].tolist(), leaving[turns.target].tolist()
    by_junction: dict[int, list[int]] = defaultdict(list)
    for turn, junction in enumerate(links.end[turns.source].tolist()):
        by_junction[junction] += [turn] * bool(real[turn])
    for here in by_junction.values() if turns.yields.any() or signalled else ():
        for turn in here:
            sweep = (end[turn] - start[turn]) % math.tau
            for other in here:
                if source[other] != source[turn] and (
                    target[other] == target[turn]
                    or ((start[other] - start[turn]) % math.tau < sweep)
                    != ((end[other] - start[turn]) % math.tau < sweep)
                ):
                    crossed[turn] = True
                    if ranks[other] < ranks[turn]:
                        foes[turn].append(other)
    return foes, crossed
