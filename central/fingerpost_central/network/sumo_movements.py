"""What each head of a SUMO signal controls, with its foes from the junction's own matrix."""

from collections import defaultdict
from collections.abc import Iterator

from fingerpost_central.files.xmlfile import Element
from fingerpost_central.network.model import Movement
from fingerpost_central.network.sumo_file import NetFile

_DIRECTIONS = {"s": "straight", "l": "left", "r": "right", "t": "back"}
_UNKNOWN_M, _UNKNOWN_MPS = 20.0, 10.0  # in a network built without internal lanes


def read_movements(file: NetFile) -> dict[str, tuple[Movement, ...]]:
    """By signal. A head that controls several connections has a movement for each."""
    found = defaultdict(list)
    for junction in (j for j in file.logics if "traffic_light" in j.get("type")):
        links = list(matrix_rows(file, junction))
        if len(links) != len(junction.children):
            continue  # without its matrix, each of its heads counts as a foe of all
        for link, request in zip(links, junction.children, strict=True):
            crossed = zip(links, reversed(request.get("foes")), strict=False)
            foes = [
                head
                for other, bit in crossed
                if bit == "1" and other.get("tl") == link.get("tl")
                if other.get("from") != link.get("from") or _function(file, other, "to")
                for head in _heads(file, other)
            ]
            for head in _heads(file, link):
                found[link.get("tl")].append(
                    Movement(head, *_way(file, link), tuple(foes), *_own_lane(file, link))
                )
    wired = defaultdict[str, set[str]](set)
    for connection in file.connections:
        wired[connection.get("tl")] |= {connection.get("linkIndex"), connection.get("linkIndex2")}
    for signal, movements in found.items():
        unused = (
            head for head in range(file.programs.size(signal)) if str(head) not in wired[signal]
        )
        movements += [Movement(head, "unused", 0.0, 0.0, ()) for head in unused]
    return {signal: tuple(movements) for signal, movements in found.items()}


def matrix_rows(file: NetFile, junction: Element) -> Iterator[Element]:
    """The connections that have a row in the matrix, in its order."""
    for lane in junction.get("incLanes").split():
        for connection in file.leaving.get(lane, ()):
            source, target = (_function(file, connection, side) for side in ("from", "to"))
            if target == "crossing" or "walkingarea" not in (source, target):
                yield connection


def _function(file: NetFile, connection: Element, side: str) -> str:
    edge = file.edges.get(connection.get(side))
    return edge.element.get("function").replace("normal", "") if edge else ""


def _heads(file: NetFile, link: Element) -> list[int]:
    """A crossing may have a second head, for those who come from its far side."""
    crossing = _function(file, link, "to") == "crossing"
    back = file.leaving.get(f"{link.get('to')}_0", []) if crossing else []
    places = (c.number("linkIndex", -1, least=-1) for c in (link, *back) if c.get("tl"))
    return [int(place) for place in places if place >= 0]


def _own_lane(file: NetFile, link: Element) -> tuple[str, bool]:
    """Its name, if cars do not use it, and whether it is for public transport."""
    if _function(file, link, "to") == "crossing":
        return link.get("to"), False
    name = f"{link.get('from')}_{link.get('fromLane')}"
    if name not in file.lanes or file.lanes[name].open:
        return "", False
    allowed = set(file.lanes[name].element.get("allow").split())
    return name, bool(allowed & {"bus", "tram"}) and "bicycle" not in allowed


def _way(file: NetFile, link: Element) -> tuple[str, float, float]:
    """Direction, length and speed."""
    direction, lanes = _DIRECTIONS.get(link.get("dir").lower(), "straight"), file.inside(link)
    if _function(file, link, "to") == "crossing":
        direction, lanes = "crossing", file.edges[link.get("to")].lanes
    if not lanes:
        return direction, _UNKNOWN_M, _UNKNOWN_MPS
    return direction, sum(lane.length_m for lane in lanes), min(lane.speed for lane in lanes)
