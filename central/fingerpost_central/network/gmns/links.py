"""Nodes and links, with their geometry."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fingerpost_central.files.headings import Unit
from fingerpost_central.files.tablefile import Row
from fingerpost_central.model.errors import InputError
from fingerpost_central.network import model
from fingerpost_central.network.frame import Frame
from fingerpost_central.network.gmns.folder import Folder, key, number, text, truth
from fingerpost_central.network.gmns.measures import Config
from fingerpost_central.network.gmns.uses import Uses
from fingerpost_central.network.units import METRES, METRES_A_SECOND

CLOSED = "closed"  # as a link's opt_seconds

_Point = tuple[float, float]
_REVERSE = "_reverse"
_USUAL_KMH = {"freeway": 100, "motorway": 100, "highway": 80, "trunk": 80, "residential": 30}
_OTHER_KMH = 50
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_WKT_POINT = re.compile(rf"[(,]\s*({_NUMBER})\s+({_NUMBER})")
_JSON_POINT = re.compile(rf"\[\s*({_NUMBER})\s*,\s*({_NUMBER})")


class _Link(NamedTuple):
    id: str
    start: str
    end: str
    row: Row


@dataclass(frozen=True)
class Roads:
    nodes: model.Nodes
    links: model.Links
    frame: Frame | None
    node_rows: list[Row]
    by_id: dict[str, list[int]]  # none for a footpath, and two for a link that is not directed
    copies: tuple[int, ...]


def read_roads(folder: Folder, config: Config, uses: Uses) -> Roads:
    table = folder.table("link")  # first, so that too many are refused at once
    link_rows = table or ()
    length_unit = table.unit("length", "length") if table else None
    speed_unit = table.unit("free_speed", "speed") if table else None
    node_rows = _nodes(folder)
    listed, by_id = _directed_links(folder, link_rows, node_rows, uses)
    used = {node for link in listed for node in (link.start, link.end)}
    index = {node: at for at, node in enumerate(node for node in node_rows if node in used)}
    rows = [link.row for link in listed]
    place = {node: _position(node_rows[node]) for node in index}
    shapes = _shapes(folder, listed, place)
    shape_at = np.cumsum([0] + [len(shape) for shape in shapes])
    points = np.array([point for shape in (*shapes, place.values()) for point in shape])
    length = np.array([number(row, "length", math.nan) for row in rows])
    points, frame, length_m, unit = _in_metres(config, points, shape_at, length, length_unit)
    if np.isnan(length_m).any():
        raise rows[int(np.isnan(length_m).argmax())].error(
            "the link has no length, and its nodes no position. Give one or the other."
        )

    kept = [node_rows[node] for node in index]
    start, end = np.array([(index[link.start], index[link.end]) for link in listed]).T
    centroid = np.array(["centroid" in row.text("node_type").lower() for row in kept])
    named = [bool(re.search("centroid|^connector", r.text("facility_type").lower())) for r in rows]
    lanes = _lanes(folder, rows, uses)
    speed = speed_unit.size if speed_unit else METRES_A_SECOND[config.speed_unit(unit)]
    per_lane = np.array([number(row, "capacity", 0) or model.LANE_FLOW_VPH for row in rows])
    links = model.Links(
        ids=tuple(link.id for link in listed),
        names=tuple(text(row, "name") for row in rows),
        start=start,
        end=end,
        length_m=length_m,
        free_s=_seconds(folder, rows, length_m, speed),
        lanes=lanes,
        capacity_vph=per_lane * lanes,
        connector=centroid[start] | centroid[end] | named,
        shape_at=shape_at,
        shape_xy=points[: shape_at[-1]],
    )
    nodes = model.Nodes(tuple(index), points[shape_at[-1] :], _zones(kept, centroid))
    copies = tuple(at for at, row in enumerate(rows) if truth(row, "opt_copy", False))
    return Roads(nodes, links, frame, kept, by_id, copies)


def _nodes(folder: Folder) -> dict[str, Row]:
    rows: dict[str, Row] = {}
    unnamed = []
    for row in folder.rows("node"):
        if not (node := key(row, "node_id")):
            unnamed.append(row)
        elif (first := rows.setdefault(node, row)).cells != row.cells:
            raise row.error(f"node_id {node!r} is also on line {first.line}. Give each its own.")
    folder.note_rows(unnamed, "no node_id, so the node is left out.")
    return rows


def _position(row: Row) -> _Point:
    x, y = (number(row, column, math.nan, -math.inf) for column in ("x_coord", "y_coord"))
    return (math.nan, math.nan) if math.isnan(x + y) else (x, y)


def _directed_links(
    folder: Folder, rows: Iterable[Row], nodes: dict[str, Row], uses: Uses
) -> tuple[list[_Link], dict[str, list[int]]]:
    links: list[_Link] = []
    by_id: dict[str, list[int]] = {}
    for count, row in enumerate(rows, 1):
        model.check_size(str(folder.path), "links", len(links), model.MAX_LINKS)
        link = key(row, "link_id") or str(count)
        if link in by_id:
            raise row.error(f"link_id {link!r} is used twice. Give each link its own.")
        by_id[link] = []
        if not uses.open_to_cars(row):
            continue
        start, end = key(row, "from_node_id"), key(row, "to_node_id")
        for node in (node for node in (start, end) if node not in nodes):
            raise row.error(f"node {node!r} is not in the node table. Add it, or correct the link.")
        both = [_Link(link, start, end, row), _Link(link + _REVERSE, end, start, row)]
        for directed in both[: 1 if truth(row, "directed", True) else 2]:
            by_id[link].append(len(links))
            links.append(directed)
    if not links:
        raise InputError(
            f"{folder.find('link')}: no link is open to cars. Check allowed_uses and lanes."
        )
    for twice in (link for link in links if link.id in by_id and links[by_id[link.id][0]] != link):
        raise twice.row.error(f"its other direction is called {twice.id!r}. Rename that link.")
    return links, by_id


def _shapes(folder: Folder, links: list[_Link], place: dict[str, _Point]) -> list[list[_Point]]:
    """Each is turned to start at its link's start, since dir_flag is often blank or wrong."""
    shared = {key(row, "geometry_id"): row.text("geometry") for row in folder.rows("geometry")}
    shared.pop("", None)
    shapes, unreadable = [], []
    for link in links:
        start, end = place[link.start], place[link.end]
        written = text(link.row, "geometry") or shared.get(key(link.row, "geometry_id"), "")
        pattern = _JSON_POINT if "[" in written else _WKT_POINT
        shape = [(float(x), float(y)) for x, y in pattern.findall(written)]
        if len(shape) < 2 or not written.endswith((")", "}", "]")):
            unreadable += [link.row] if written and "EMPTY" not in written else []
            shape = [start, end]
        along = math.dist(shape[0], start) + math.dist(shape[-1], end)
        against = math.dist(shape[-1], start) + math.dist(shape[0], end)
        shapes.append(shape[::-1] if against < along else shape)
    folder.note_rows(unreadable, "the geometry is no whole LINESTRING, so it is drawn straight.")
    return shapes


def _in_metres(
    config: Config,
    points: model.Floats,
    shape_at: model.Ints,
    length: model.Floats,
    in_heading: Unit | None,
) -> tuple[model.Floats, Frame | None, model.Floats, str]:
    """The points, their frame, the links' lengths, and the unit that those were in."""
    frame, drawn = None, model.drawn_lengths(shape_at, points[: shape_at[-1]])
    if (lonlat := config.degrees(points, drawn)) is not None:
        frame = Frame.around(lonlat)
        points = frame.to_xy(lonlat)
        drawn = model.drawn_lengths(shape_at, points[: shape_at[-1]])
    unit = (
        in_heading.name if in_heading else config.length_unit(length, drawn, in_metres=bool(frame))
    )
    length_m = length * METRES[unit]
    if not frame and (usable := (length > 0) & (drawn > 0)).any():
        scale = np.median(length_m[usable] / drawn[usable])
        points, drawn = points * scale, drawn * scale
    return points, frame, np.where(np.isnan(length_m), drawn, length_m), unit


def _lanes(folder: Folder, rows: list[Row], uses: Uses) -> model.Ints:
    lanes = [number(row, "lanes", 0) for row in rows]
    if not all(lanes):
        listed = Counter(
            key(row, "link_id")
            for row in folder.rows("lane")
            if uses.open_to_cars(row) and number(row, "lane_num", 1, -math.inf) > 0
        )
        del listed[""]
        lanes = [count or listed[key(r, "link_id")] for count, r in zip(lanes, rows, strict=True)]
    return np.asarray(np.clip(np.round(lanes), 1, model.MAX_LANES), dtype=np.int64)


def _seconds(folder: Folder, rows: list[Row], length_m: model.Floats, unit: float) -> model.Floats:
    seconds, unknown = [], []
    for row, metres in zip(rows, length_m.tolist(), strict=True):
        if stated := text(row, "opt_seconds"):
            seconds.append(math.inf if stated == CLOSED else row.number("opt_seconds"))
        elif speed := number(row, "free_speed", 0) * unit:
            seconds.append(metres / speed)
        else:
            unknown.append(row)
            kmh = _USUAL_KMH.get(row.text("facility_type").lower(), _OTHER_KMH)
            seconds.append(3.6 * metres / kmh)
    folder.note_rows(unknown, "no free_speed, so a usual one for the facility_type is taken.")
    return np.array(seconds)


def _zones(rows: list[Row], centroid: model.Bools) -> tuple[str, ...]:
    """A zone_id may only say where a node lies. A zone's trips use its centroid, if it has one."""
    zones = [key(row, "zone_id") for row in rows]
    own = [c or z == key(r, "node_id") for c, z, r in zip(centroid, zones, rows, strict=True)]
    served = {zone for zone, is_own in zip(zones, own, strict=True) if is_own}
    kept = (z if is_own or z not in served else "" for z, is_own in zip(zones, own, strict=True))
    return tuple(kept) if any(zones) else ()
