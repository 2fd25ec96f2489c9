"""What an operator, or another system, tells the central. Times are Unix seconds."""

from collections.abc import Iterable
from typing import NamedTuple

from fingerpost_protocol.advisory import Advisory

KINDS = {
    "notice": Advisory.NOTICE,
    "speed_limit": Advisory.SPEED_LIMIT,
    "warning": Advisory.WARNING,
    "incident": Advisory.INCIDENT,
    "closure": Advisory.CLOSURE,
}
USUAL_REACH_M = 1000.0


class Notice(NamedTuple):
    """A message to drivers on `links`, and within `reach_m` before them.

    No route uses the links of a closure, and routes avoid those of an incident.
    """

    kind: str
    links: tuple[int, ...]
    start: float
    end: float
    text: str = ""
    value: int = 0  # a speed limit, in km/h
    reach_m: float = USUAL_REACH_M


def closed_links(notices: Iterable[Notice], time: float) -> list[int]:
    closures = [n for n in notices if n.kind == "closure" and n.start <= time < n.end]
    return [link for closure in closures for link in closure.links]


class OutsideTime(NamedTuple):
    """A link's travel time from another source. It stands in for the profile until `end`."""

    link: int
    seconds: float
    end: float
