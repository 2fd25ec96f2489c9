"""A `.net.xml` lane by lane, with each junction's own right of way."""

from fingerpost_central.files.xmlfile import Element
from fingerpost_central.network.model import Network
from fingerpost_central.network.sumo_file import Edge, NetFile
from fingerpost_central.network.sumo_movements import matrix_rows
from fingerpost_tools.simulation.footways import Footway
from fingerpost_tools.simulation.roads import SLOWEST_MPS, Connection, Road, RoadLane, Roads
from fingerpost_tools.simulation.vehicles import ON_FOOT, admitted, only_walked

_RULES = {"m": "m", "=": "m", "o": "m", "s": "s", "w": "w"}
_AT_ROADS = ("normal", "connector")


def read_net(file: NetFile, network: Network) -> Roads:
    others = [
        name
        for name, edge in file.edges.items()
        if edge.lanes and edge.element.get("function", "normal") in _AT_ROADS
        if name not in network.link_index
    ]
    index = {name: number for number, name in enumerate((*network.links.ids, *others))}
    roads = [_road(name, file.edges[name], name in file.roundabouts) for name in index]
    found = {
        element: _connection(file, element, index, roads)
        for element in file.connections
        if element.get("from") in index and element.get("to") in index
    }
    found = {element: way for element, way in found.items() if not only_walked(way.classes)}
    place = {element: number for number, element in enumerate(found)}
    footways = _footways(file)
    crossing = {way.id: number for number, way in enumerate(footways) if way.crossing}
    for junction in file.logics:
        rows = list(matrix_rows(file, junction))
        for row in rows if junction.get("type") == "rail_signal" else ():
            if row in found:
                found[row] = found[row]._replace(begins_block=True)
        if len(rows) != len(junction.children):
            continue
        for row, request in zip(rows, junction.children, strict=True):
            bits = zip(rows, reversed(request.get("response")), strict=False)
            before = [foe for foe, bit in bits if bit == "1"]
            yields_to = tuple(place[foe] for foe in before if foe in place)
            if row in found and "1" in request.get("foes"):
                inside = file.inside(row) if request.get("cont") == "1" else []
                found[row] = found[row]._replace(
                    yields_to=yields_to,
                    crossings=tuple(crossing[n] for e in before if (n := e.get("to")) in crossing),
                    inside_m=inside[0].length_m if inside else 0.0,
                    keep_clear=row.get("keepClear") not in ("0", "false"),
                )
            elif (number := crossing.get(row.get("to"))) is not None:
                footways[number] = footways[number]._replace(
                    signal=row.get("tl"), heads=_heads(row), yields_to=yields_to
                )
    return Roads(roads, list(found.values()), footways=footways)


def _footways(file: NetFile) -> list[Footway]:
    """They meet at walking areas, or at junctions where a network has none."""
    areas = {
        name: edge.lanes[0].length_m
        for name, edge in file.edges.items()
        if edge.lanes and edge.element.get("function") == "walkingarea"
    }
    pairs = [(way.get("from"), way.get("to")) for way in file.connections] if areas else []
    starts = {target: source for source, target in pairs if source in areas}
    ends = {source: target for source, target in pairs if target in areas}
    footways = []
    for name, edge in file.edges.items():
        element, function = edge.element, edge.element.get("function", "normal")
        walked = (lane for lane in edge.lanes if _classes(lane.element) & ON_FOOT)
        if function in (*_AT_ROADS, "crossing") and (lane := next(walked, None)):
            corners = starts.get(name, element.get("from")), ends.get(name, element.get("to"))
            over_m = sum(areas.get(n, 0.0) for n in corners) * (function != "crossing")
            footways.append(Footway(name, lane.length_m + over_m, corners, function == "crossing"))
    return footways


def _heads(element: Element) -> tuple[int, ...]:
    head = int(element.number("linkIndex", -1, least=-1)) if element.get("tl") else -1
    return (head,) if head >= 0 else ()


def _classes(element: Element) -> int:
    return admitted(element.get("allow"), element.get("disallow"))


def _road(name: str, edge: Edge, roundabout: bool) -> Road:
    lanes = (RoadLane(max(lane.speed, SLOWEST_MPS), _classes(lane.element)) for lane in edge.lanes)
    return Road(name, edge.lanes[0].length_m, tuple(lanes), roundabout=roundabout)


def _connection(
    file: NetFile, element: Element, index: dict[str, int], roads: list[Road]
) -> Connection:
    source, target = index[element.get("from")], index[element.get("to")]
    lane, to_lane = int(element.number("fromLane")), int(element.number("toLane"))
    ends, inside = (roads[source].lanes[lane], roads[target].lanes[to_lane]), file.inside(element)
    classes = ends[0].classes & ends[1].classes & _classes(element)
    for part in inside:
        classes &= _classes(part.element)
    return Connection(
        source,
        lane,
        target,
        to_lane,
        sum(part.length_m for part in inside),
        max(min((part.speed for part in inside), default=ends[1].speed), SLOWEST_MPS),
        _RULES.get(element.get("state"), "M"),
        classes,
        element.get("tl"),
        _heads(element),
        back=element.get("dir") in ("t", "T"),
    )
