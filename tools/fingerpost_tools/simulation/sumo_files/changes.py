"""What a scenario's additional files do to its roads in the course of a run."""

import math
from collections.abc import Iterator, Sequence

from fingerpost_central.files.xmlfile import Element
from fingerpost_central.model.errors import suggestion
from fingerpost_central.network.sumo_time import seconds
from fingerpost_tools.simulation.roads import SLOWEST_MPS, Closure, Limit, Roads
from fingerpost_tools.simulation.sumo_files.config import is_true
from fingerpost_tools.simulation.sumo_files.elements import tagged
from fingerpost_tools.simulation.vehicles import admitted


def find_road(roads: Roads, element: Element, name: str) -> int:
    if name not in roads.index:
        hint = suggestion(name, roads.index) or " Correct it."
        raise element.error(f"names edge {name!r}, which is not in the network.{hint}")
    return roads.index[name]


def find_lane(roads: Roads, element: Element, name: str) -> tuple[int, int]:
    edge, _, place = name.rpartition("_")
    road = find_road(roads, element, edge or name)
    if not place.isdecimal() or int(place) >= len(roads.roads[road].lanes):
        raise element.error(f"names lane {name!r}, which is not in the network. Correct it.")
    return road, int(place)


def read_limits(roads: Roads, additional: Sequence[Element], begin_s: float) -> list[Limit]:
    """In order of time. Signs on a junction's inner lanes are passed over."""
    limits = []
    for sign in tagged(additional, "variableSpeedSign"):
        lanes = [find_lane(roads, sign, n) for n in sign.text("lanes").split() if n[0] != ":"]
        for step in tagged(sign.children, "step"):
            speed = step.number("speed", -1.0, least=-math.inf)
            limit = max(speed, SLOWEST_MPS) if speed >= 0 else None
            limits += [Limit(seconds(step, "time") - begin_s, *lane, limit) for lane in lanes]
    return sorted(limits, key=lambda limit: limit.time_s)


def read_closures(roads: Roads, additional: Sequence[Element], begin_s: float) -> Iterator[Closure]:
    for rerouter in tagged(additional, "rerouter"):
        signed = tuple(find_road(roads, rerouter, name) for name in rerouter.text("edges").split())
        share = 0.0 if is_true(rerouter.get("off")) else rerouter.number("probability", 1.0)
        for interval in tagged(rerouter.children, "interval"):
            start_s, end_s = seconds(interval, "begin", 0.0), seconds(interval, "end", math.inf)
            for closing in tagged(interval.children, "closingReroute", "closingLaneReroute"):
                road, lanes, classes, barred = _closed(roads, closing)
                times = start_s - begin_s, end_s - begin_s
                yield Closure(road, lanes, *times, classes, barred, signed, share)


def _closed(roads: Roads, closing: Element) -> tuple[int, tuple[int, ...], int, bool]:
    """A road is only signed as closed unless the classes that it admits are given."""
    allow, disallow = closing.get("allow"), closing.get("disallow")
    classes = admitted(allow, disallow) if allow or disallow else admitted("authority", "")
    if closing.tag == "closingLaneReroute":
        road, lane = find_lane(roads, closing, closing.text("id"))
        return road, (lane,), classes, True
    road = find_road(roads, closing, closing.text("id"))
    return road, tuple(range(len(roads.roads[road].lanes))), classes, bool(allow or disallow)
