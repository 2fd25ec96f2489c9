"""What a `.net.xml` holds, in SUMO's own terms. `sumo` makes links and turns of it."""

import codecs
import contextlib
import math
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from fingerpost_central.files import textfile
from fingerpost_central.files.xmlfile import Element
from fingerpost_central.network import model
from fingerpost_central.network.frame import Frame
from fingerpost_central.network.sumo_programs import Programs


@dataclass
class Lane:
    open: bool
    length_m: float
    speed: float
    element: Element


@dataclass
class Edge:
    element: Element
    lanes: list[Lane] = field(default_factory=list)

    def car_lanes(self) -> list[Lane]:
        return [lane for lane in self.lanes if lane.open]


class NetFile:
    """The elements that matter, as the parser meets them."""

    def __init__(self) -> None:
        self.root: Element | None = None
        self.frame: Frame | None = None
        self.edges: dict[str, Edge] = {}
        self.lanes: dict[str, Lane] = {}
        self.junctions: dict[str, tuple[float, float]] = {}
        self.logics: list[Element] = []  # junctions, whose children are their requests
        self.connections: list[Element] = []
        self.leaving: dict[str, list[Element]] = {}  # the connections from each lane
        self.roundabouts: set[str] = set()  # their edges
        self.programs = Programs()
        self._edge: Edge | None = None

    def take(self, element: Element) -> None:
        if not self.root:
            self.root = element
            if element.tag != "net":
                raise element.error("is not a SUMO network. Name a .net.xml from netconvert.")
        elif element.tag == "edge":
            if element.text("id") in self.edges:
                raise element.error(f"repeats the id {element.text('id')!r}. Remove one of them.")
            self._edge = self.edges[element.text("id")] = Edge(element)
        elif element.tag == "lane" and self._edge:
            length_m, speed = element.number("length"), element.number("speed")
            lane = Lane(allows_cars(element), length_m, speed, element)
            self._edge.lanes.append(lane)
            self.lanes[element.text("id")] = lane
        elif element.tag == "junction" and element.get("type") != "internal":
            x, y = (element.number(axis, least=-math.inf) for axis in "xy")
            self.junctions[element.text("id")] = (x, y)
            self.logics.append(element)
        elif element.tag == "request" and self.logics:
            self.logics[-1].children.append(element)
        elif element.tag == "connection":
            self.connections.append(element)
            lane_id = f"{element.text('from')}_{element.text('fromLane')}"
            self.leaving.setdefault(lane_id, []).append(element)
        elif element.tag == "roundabout":
            self.roundabouts.update(element.get("edges").split())
        elif element.tag == "location":
            self.frame = _frame(element)
        else:
            self.programs.take(element)

    def inside(self, connection: Element) -> list[Lane]:
        """The lanes by which a connection crosses its junction."""
        lanes: list[Lane] = []
        via = connection.get("via")
        while via in self.lanes and len(lanes) < 8:  # two at most, unless the file loops
            lanes.append(self.lanes[via])
            via = next((onward.get("via") for onward in self.leaving.get(via, ())), "")
        return lanes


def check_link_count(path: Path) -> None:
    """Before a network is read, since one at the limit already takes gigabytes."""
    if not path.is_file():
        return  # a pipe can be read only once
    if sum(piece.count(b"<edge") for piece in textfile.read_pieces(path)) < model.MAX_LINKS // 2:
        return
    links, unseen = 0, False  # whether the last edge is a road, with no lane for cars so far

    def take(tag: str, attributes: dict[str, str]) -> None:
        nonlocal links, unseen
        if tag == "edge":
            unseen = attributes.get("function", "normal") == "normal"
        elif tag == "lane" and unseen and allows_cars(Element(path, 0, tag, attributes)):
            links, unseen = links + 1, False
            model.check_size(str(path), "links", links, model.MAX_LINKS)

    parser = expat.ParserCreate("iso-8859-1")  # which takes any bytes
    parser.StartElementHandler = take
    with contextlib.suppress(expat.ExpatError):  # the reader says what is wrong
        for piece in textfile.read_pieces(path):
            parser.Parse(piece.removeprefix(codecs.BOM_UTF8))


def _frame(location: Element) -> Frame | None:
    """netconvert projects, and then adds the offset. A "!" stands for no projection."""
    try:
        east_m, north_m = map(float, location.get("netOffset", "0,0").split(",")[:2])
    except ValueError:
        raise location.error('has a bad netOffset. Write it as "x,y".') from None
    projection = location.get("projParameter")
    return Frame(projection, -east_m, -north_m) if "+proj=" in projection else None


def allows_cars(element: Element) -> bool:
    if allowed := element.get("allow").split():
        return "passenger" in allowed or "all" in allowed
    return not {"passenger", "all"} & set(element.get("disallow").split())
