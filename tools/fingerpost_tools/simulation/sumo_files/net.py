"""A `.net.xml` lane by lane, with each junction's own right of way."""

from fingerpost_central.files.xmlfile import Element
from fingerpost_central.network.model import Network
from fingerpost_central.network.sumo_file import Edge, NetFile
from fingerpost_central.network.sumo_movements import matrix_rows
from fingerpost_tools.simulation.roads import SLOWEST_MPS, Connection, Road, RoadLane
from fingerpost_tools.simulation.vehicles import admitted, only_walked

_RULES = {"m": "m", "=": "m", "o": "m", "s": "s", "w": "w"}
_AT_ROADS = ("normal", "connector")


def read_net(file: NetFile, network: Network) -> tuple[list[Road], list[Connection]]:
    others = [
        name
        for name, edge in file.edges.items()
        if edge.lanes and edge.element.get("function", "normal") in _AT_ROADS
        if name not in network.link_index
    ]
    index = {name: number for number, name in enumerate((*network.links.ids, *others))}
    roads = [_road(name, file.edges[name]) for name in index]
    found = {
        element: _connection(file, element, index, roads)
        for element in file.connections
        if element.get("from") in index and element.get("to") in index
    }
    found = {element: way for element, way in found.items() if not only_walked(way.classes)}
    place = {element: number for number, element in enumerate(found)}
    for junction in file.logics:
        rows = list(matrix_rows(file, junction))
        for row, request in zip(rows, junction.children, strict=False):
            if row in found and len(rows) == len(junction.children) and "1" in request.get("foes"):
                before = zip(rows, reversed(request.get("response")), strict=False)
                inside = file.inside(row) if request.get("cont") == "1" else []
                found[row] = found[row]._replace(
                    yields_to=tuple(
                        place[foe] for foe, bit in before if bit == "1" and foe in place
                    ),
                    inside_m=inside[0].length_m if inside else 0.0,
                    keep_clear=row.get("keepClear") not in ("0", "false"),
                )
    return roads, list(found.values())


def _classes(element: Element) -> int:
    return admitted(element.get("allow"), element.get("disallow"))


def _road(name: str, edge: Edge) -> Road:
    lanes = (RoadLane(max(lane.speed, SLOWEST_MPS), _classes(lane.element)) for lane in edge.lanes)
    return Road(name, edge.lanes[0].length_m, tuple(lanes))


def _connection(
    file: NetFile, element: Element, index: dict[str, int], roads: list[Road]
) -> Connection:
    source, target = index[element.get("from")], index[element.get("to")]
    lane, to_lane = int(element.number("fromLane")), int(element.number("toLane"))
    ends, inside = (roads[source].lanes[lane], roads[target].lanes[to_lane]), file.inside(element)
    classes = ends[0].classes & ends[1].classes & _classes(element)
    for part in inside:
        classes &= _classes(part.element)
    head = int(element.number("linkIndex", -1, least=-1)) if element.get("tl") else -1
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
        (head,) if head >= 0 else (),
        back=element.get("dir") in ("t", "T"),
    )
