"""SUMO's `.net.xml`: the edges, lanes and connections that a passenger car may use."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from fingerpost_central.files import textfile, xmlfile
from fingerpost_central.files.xmlfile import Element
from fingerpost_central.model.errors import InputError
from fingerpost_central.network import model
from fingerpost_central.network.sumo_file import Edge, Lane, NetFile, allows_cars
from fingerpost_central.network.sumo_movements import read_movements
from fingerpost_central.network.turns import without_obvious
from fingerpost_protocol import ir

_MANOEUVRES = {
    "s": ir.STRAIGHT,
    "r": ir.RIGHT,
    "R": ir.BEAR_RIGHT,
    "l": ir.LEFT,
    "L": ir.BEAR_LEFT,
    "t": ir.U_TURN,
    "T": ir.U_TURN,
}
_YIELDING_STATES = frozenset("m=sw")


@dataclass
class _Turn:
    delay_s: float
    manoeuvre: int
    lanes: int = 0
    yields: bool = True
    heads: list[tuple[str, int]] = field(default_factory=list)


def read_sumo(path: Path, data: bytes, encoding: str | None = None) -> model.Network:
    file = NetFile()
    xmlfile.parse(path, data, encoding, file.take)
    return network_of(path, file)


def network_of(path: Path, file: NetFile) -> model.Network:
    edges = [
        edge
        for edge in file.edges.values()
        if edge.element.get("function", "normal") == "normal" and edge.car_lanes()
    ]
    if not edges or not file.root:
        raise InputError(f"{path}: no edge is open to cars. Check the lanes' allow and disallow.")
    model.check_size(str(path), "links", len(edges), model.MAX_LINKS)
    nodes, links = _links(file, edges)
    found = _connections(file, {link_id: index for index, link_id in enumerate(links.ids)})
    pairs = sorted(found)
    rows = [found[pair] for pair in pairs]
    source, target = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    turns = model.Turns(
        source,
        target,
        np.array([row.delay_s for row in rows], dtype=float),
        without_obvious(source, np.array([row.manoeuvre for row in rows], dtype=int), len(links)),
        np.array([row.lanes for row in rows], dtype=np.int64),
        np.array([row.yields for row in rows], dtype=bool),
    )
    left_hand = file.root.get("lefthand").lower() in ("true", "1")
    signals = _signals(file, rows)
    return model.Network(path.name, nodes, links, turns, signals, left_hand, frame=file.frame)


def car_lanes(path: Path, encoding: str | None) -> dict[str, list[str]]:
    """The ids of each edge's lanes that are open to cars, from the kerb."""
    file = NetFile()
    xmlfile.parse(path, textfile.read_bytes(path), encoding, file.take)
    return {
        name: [lane.element.text("id") for lane in edge.car_lanes()]
        for name, edge in file.edges.items()
    }


def _links(file: NetFile, edges: list[Edge]) -> tuple[model.Nodes, model.Links]:
    node_index: dict[str, int] = {}
    ends = []
    for edge in edges:
        for side in ("from", "to"):
            junction = edge.element.text(side)
            if junction not in file.junctions:
                raise edge.element.error(f"names junction {junction!r}, which is missing. Add it.")
            ends.append(node_index.setdefault(junction, len(node_index)))
    nodes = model.Nodes(tuple(node_index), np.array([file.junctions[n] for n in node_index]))
    lanes = [edge.car_lanes() for edge in edges]
    shapes = [_shape(group[len(group) // 2].element) for group in lanes]
    length_m = np.array([group[0].length_m for group in lanes])
    speed = np.array([max(lane.speed for lane in group) for group in lanes])
    count = np.minimum([len(group) for group in lanes], model.MAX_LANES)
    return nodes, model.Links(
        ids=tuple(edge.element.text("id") for edge in edges),
        names=tuple(edge.element.get("name") for edge in edges),
        start=np.array(ends[0::2]),
        end=np.array(ends[1::2]),
        length_m=length_m,
        free_s=np.divide(length_m, speed, out=np.full(len(edges), np.inf), where=speed > 0),
        lanes=count,
        capacity_vph=count * model.LANE_FLOW_VPH,
        connector=np.zeros(len(edges), dtype=bool),
        shape_at=np.cumsum([0] + [len(shape) for shape in shapes]),
        shape_xy=np.array([point for shape in shapes for point in shape]),
    )


def _shape(lane: Element) -> list[tuple[float, float]]:
    try:
        triples = [point.split(",") for point in lane.text("shape").split()]
        points = [(float(x), float(y)) for x, y, *_ in triples]
    except ValueError:
        points = []
    if not points:
        raise lane.error('has a bad shape. Write it as "x,y x,y".')
    return points * 2 if len(points) == 1 else points


def _connections(file: NetFile, link_index: dict[str, int]) -> dict[tuple[int, int], _Turn]:
    turns: dict[tuple[int, int], _Turn] = {}
    for element in file.connections:
        source, target = element.text("from"), element.text("to")
        (lanes, lane), (to_lanes, to_lane) = _end(file, element, "from"), _end(file, element, "to")
        inside = file.inside(element)
        usable = all(part.open for part in (lanes[lane], to_lanes[to_lane], *inside))
        if not (usable and allows_cars(element) and source in link_index and target in link_index):
            continue
        delay_s = sum(part.length_m / part.speed for part in inside if part.speed)
        turn = turns.setdefault(
            (link_index[source], link_index[target]),
            _Turn(delay_s, _MANOEUVRES.get(element.get("dir"), ir.FOLLOW)),
        )
        turn.delay_s = min(turn.delay_s, delay_s)
        turn.lanes |= 1 << min(sum(other.open for other in lanes[:lane]), model.MAX_LANES - 1)
        turn.yields &= element.get("state") in _YIELDING_STATES
        if element.get("tl") and (head := int(element.number("linkIndex", -1, least=-1))) >= 0:
            turn.heads.append((element.get("tl"), head))
    return turns


def _end(file: NetFile, connection: Element, side: str) -> tuple[list[Lane], int]:
    edge = file.edges.get(connection.text(side))
    lane = int(connection.number(f"{side}Lane"))
    if not edge or lane >= len(edge.lanes):
        raise connection.error(
            f"names lane {lane} of edge {connection.text(side)!r}, which is missing. "
            "Build the network again with netconvert."
        )
    return edge.lanes, lane


def _signals(file: NetFile, turns: list[_Turn]) -> tuple[model.Signal, ...]:
    heads: dict[str, list[tuple[int, int]]] = {}
    for index, turn in enumerate(turns):
        for signal, head in turn.heads:
            heads.setdefault(signal, []).append((index, head))
    movements = read_movements(file)
    return tuple(
        file.programs.apply(
            model.Signal(name, 0.0, (), tuple(heads[name]), movements.get(name, ()))
        )
        for name in file.programs.names()  # a level crossing has heads but no program
        if name in heads
    )
