"""An extract as a network."""

import dataclasses
from collections import Counter
from pathlib import Path

import numpy as np

from fingerpost_central.model.errors import InputError
from fingerpost_central.network import model
from fingerpost_central.network.driving_side import keeps_left
from fingerpost_central.network.frame import Frame
from fingerpost_central.network.osm.extract import Extract, read_extract
from fingerpost_central.network.osm.restrictions import Bans
from fingerpost_central.network.osm.signals import group_signals, signalled_nodes
from fingerpost_central.network.osm.streets import Street, Streets
from fingerpost_central.network.osm.tags import Roads
from fingerpost_central.network.turns import by_geometry, derive_turns, meeting
from fingerpost_protocol import ir

_SITE_ROADS = "+service,+private"
_SHORTEST_M = 0.1
_FURTHEST_M = 1_000_000  # from the middle, where the map is 1% out of scale
_ROUNDABOUT_VOTES = 3
# Each way, where both share a lane: half of its flow, less the time lost in taking turns.
_SHARED_LANE_VPH = 600.0


def read_osm(
    path: Path, roads: str | None, left_hand: bool | None, encoding: str | None, *, pbf: bool
) -> model.Network:
    extract, streets, notes = _streets(path, roads, encoding, pbf)
    frame = Frame.around(lonlat := np.array(list(extract.lonlat.values())))
    if not (
        np.abs(frame.to_xy(lonlat[[*lonlat.argmin(0), *lonlat.argmax(0)]])) < _FURTHEST_M
    ).all():
        raise InputError(
            f"{path}: a road is over the limit of {_FURTHEST_M / 1000:,.0f} km from the rest. "
            "Look for a misplaced node, or cut the extract down."
        )
    nodes, links, steps_m = _links(streets.all, extract, frame)
    if narrow := int((links.capacity_vph == _SHARED_LANE_VPH).sum()) // 2:
        notes.append(
            f"Two-way streets with one lane for both directions ({narrow:,}) have a capacity of "
            f"{_SHARED_LANE_VPH:.0f} vehicles an hour each way."
        )
    if left_hand is None:
        left_hand = _keeps_left(streets.all, links, lonlat)
        side = "left" if left_hand else "right"
        notes.append(f"Traffic here seems to keep {side}. If not, use `network convert --side`.")

    bans = Bans(streets.all, links, _onward(str(path), streets, nodes, links, extract.barriers))
    if unused := sum(not bans.add(restriction) for restriction in extract.restrictions):
        notes.append(
            f"{unused:,} of {len(extract.restrictions):,} turn restrictions are left out: "
            "their ways are not among these roads, or do not join up."
        )
    copies, pairs = bans.apply()
    every = streets.all + [streets.all[copy[-1]] for copy in copies]
    if copies:
        ids = [
            "~".join([links.ids[copy[-1]], *(nodes.ids[links.start[n]] for n in copy[:-1])])
            for copy in copies
        ]
        links = dataclasses.replace(_links(every, extract, frame)[1], ids=(*links.ids, *ids))
    source, target = np.array(pairs, dtype=np.int64).reshape(-1, 2).T

    signalled = set(map(str, signalled_nodes(streets, steps_m, extract.signals)))
    places = {at for at, node in enumerate(nodes.ids) if node in signalled}
    one_way = [at for at, street in enumerate(every) if not _two_way(street)]
    signals = group_signals(nodes, links, source, one_way, places)
    turns = _turns(every, links, source, target, signals, left_hand)
    copied = tuple(range(len(streets.all), len(every)))
    return model.Network(
        path.name, nodes, links, turns, signals, left_hand, tuple(notes), frame, copied
    )


def _streets(
    path: Path, roads: str | None, encoding: str | None, pbf: bool
) -> tuple[Extract, Streets, list[str]]:
    """A campus or a port may have no public road at all."""
    for choice in (roads,) if roads else ("", _SITE_ROADS):
        extract = read_extract(path, Roads.parse(choice), encoding, pbf=pbf)
        if (streets := Streets(extract)).all:
            model.check_size(str(path), "links", len(streets.all), model.MAX_LINKS)
            note = "There are no public roads, so service and private roads are used."
            return extract, streets, [note] if choice and not roads else []
    if extract.ways:
        raise InputError(f"{path}: its roads have no nodes. Export the ways with their nodes.")
    cure = "Check --roads." if roads else "Export an area with roads, tags included."
    raise InputError(f"{path}: no road is open to cars. {cure}")


def _links(
    streets: list[Street], extract: Extract, frame: Frame
) -> tuple[model.Nodes, model.Links, list[model.Floats]]:
    """With the length of each step of each street."""
    points = [node for s in streets for node in (s[0].start, *(step.end for step in s))]
    shape_xy = frame.to_xy(np.array([extract.lonlat[node] for node in points])).round(2)
    shape_at = np.cumsum([0] + [len(street) + 1 for street in streets])
    ends = np.concatenate([shape_at[:-1], shape_at[1:] - 1])
    numbers, first, index = np.unique(
        np.array(points)[ends], return_index=True, return_inverse=True
    )
    nodes = model.Nodes(tuple(map(str, numbers.tolist())), shape_xy[ends[first]])

    metres = np.delete(np.hypot(*np.diff(shape_xy, axis=0).T), shape_at[1:-1] - 1)
    metres, step_at = metres.clip(_SHORTEST_M), shape_at[:-1] - np.arange(len(streets))
    kmh, lanes, shared = np.array([step.direction for street in streets for step in street]).T
    length_m = np.add.reduceat(metres, step_at)
    count = np.round(np.add.reduceat(metres * lanes, step_at) / length_m).astype(np.int64)
    narrow = np.maximum.reduceat(shared, step_at) > 0
    links = model.Links(
        ids=tuple(f"{street[0].start}-{street[-1].end}" for street in streets),
        names=tuple(next((n for s in street if (n := s.way.road.name)), "") for street in streets),
        start=index[: len(streets)],
        end=index[len(streets) :],
        length_m=length_m,
        free_s=np.add.reduceat(3.6 * metres / kmh, step_at),
        lanes=count,
        capacity_vph=np.where(narrow, _SHARED_LANE_VPH, count * model.LANE_FLOW_VPH),
        connector=np.zeros(len(streets), dtype=bool),
        shape_at=shape_at,
        shape_xy=shape_xy,
    )
    return nodes, links, np.split(metres, step_at[1:])


def _keeps_left(streets: list[Street], links: model.Links, lonlat: model.Floats) -> bool:
    """Roundabouts run clockwise where traffic keeps left. With too few, the place decides."""
    bends: Counter[int] = Counter()
    for link, street in enumerate(streets):
        if street[0].way.road.roundabout and len(street) > 1:
            dx, dy = np.diff(links.shape_xy[links.shape_at[link] : links.shape_at[link + 1]].T)
            bends[int(np.sign((dx[:-1] * dy[1:] - dy[:-1] * dx[1:]).sum()))] += 1
    if abs(bends[1] - bends[-1]) >= max(_ROUNDABOUT_VOTES, bends.total() / 2):
        return bends[-1] > bends[1]
    return keeps_left(*np.median(lonlat, axis=0))


def _two_way(street: Street) -> bool:
    return bool(street[-1].way.road.forward and street[-1].way.road.backward)


def _goes_back(streets: list[Street], source: model.Ints, target: model.Ints) -> model.Bools:
    came_from, goes_to = np.array([(street[-1].start, street[0].end) for street in streets]).T
    return np.asarray(came_from[source] == goes_to[target])


def _onward(
    name: str, streets: Streets, nodes: model.Nodes, links: model.Links, barriers: set[int]
) -> list[list[int]]:
    """A car may turn round at a junction, and wherever it cannot go on."""
    source, target = meeting(name, links, np.ones(len(nodes.ids), dtype=bool))
    numbers = list(map(int, nodes.ids))
    junction = np.array([streets.is_junction(node) for node in numbers])[links.end[source]]
    barred = np.array([node in barriers for node in numbers])[links.end[source]] & ~junction
    back = _goes_back(streets.all, source, target)
    ahead = ~back & ~barred
    stuck = np.bincount(source[ahead], minlength=len(links))[source] == 0
    allowed = ahead | (back & (junction | stuck))
    onward: list[list[int]] = [[] for _ in streets.all]
    for link, following in zip(source[allowed].tolist(), target[allowed].tolist(), strict=True):
        onward[link].append(following)
    return onward


def _turns(
    streets: list[Street],
    links: model.Links,
    source: model.Ints,
    target: model.Ints,
    signals: tuple[model.Signal, ...],
    left_hand: bool,
) -> model.Turns:
    """Where there is no signal, a lesser road gives way, and every road does to a roundabout."""
    manoeuvre = by_geometry(links, source, target, _goes_back(streets, source, target))
    rank = np.array([street[-1].way.road.rank for street in streets])
    circling = np.array([street[0].way.road.roundabout for street in streets])
    manoeuvre[circling[source] & circling[target]] = ir.STRAIGHT
    turns = derive_turns(links, source, target, manoeuvre, left_hand=left_hand)
    best = np.full(int(links.end.max()) + 1, rank.max())
    np.minimum.at(best, links.end, rank)
    lesser = (rank > best[links.end])[source]
    lesser[[turn for signal in signals for turn, _ in signal.heads]] = False
    return dataclasses.replace(turns, yields=turns.yields | lesser)
