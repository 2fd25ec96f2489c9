"""What an operator, or another system, tells the central. Times are Unix seconds."""

from bisect import bisect_right
from collections.abc import Iterable
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import takewhile
from typing import NamedTuple
from zoneinfo import ZoneInfo

from fingerpost_protocol.advisory import Advisory

KINDS = {
    "notice": Advisory.NOTICE,
    "speed_limit": Advisory.SPEED_LIMIT,
    "warning": Advisory.WARNING,
    "incident": Advisory.INCIDENT,
    "closure": Advisory.CLOSURE,
}
USUAL_REACH_M = 1000.0
MOST_NOTICES = 200  # in force or to come


class Repeat(NamedTuple):
    """On some days of the week, from the time of day of the notice's start."""

    days: tuple[int, ...]  # Monday is 0
    duration_s: float  # on the local clock, so it ends at one time of day all year
    zone: str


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
    repeat: Repeat | None = None  # between `start` and `end`


def occurrences(notices: Iterable[Notice], start: float, end: float) -> list[Notice]:
    """Those that are in force at any time from `start` to `end`, as notices that do not repeat."""
    found = []
    for notice in notices:
        if notice.start <= end and start < notice.end:
            periods = _periods(notice.start, notice.end, notice.repeat)
            at = bisect_right(periods, start, key=lambda period: period[1])
            for first, last in takewhile(lambda period: period[0] <= end, periods[at:]):
                found.append(notice._replace(start=first, end=last, repeat=None))
    return found


def closed_links(notices: Iterable[Notice], time: float) -> list[int]:
    closures = [n for n in occurrences(notices, time, time) if n.kind == "closure"]
    return [link for closure in closures for link in closure.links]


@lru_cache(1024)
def _periods(start: float, end: float, repeat: Repeat | None) -> list[tuple[float, float]]:
    if not repeat:
        return [(start, end)]
    periods, moment = [], datetime.fromtimestamp(start, ZoneInfo(repeat.zone))
    while moment.timestamp() < end:
        until = min((moment + timedelta(seconds=repeat.duration_s)).timestamp(), end)
        if moment.weekday() in repeat.days and until > moment.timestamp():
            periods.append((moment.timestamp(), until))
        moment += timedelta(days=1)
    return periods


class OutsideTime(NamedTuple):
    """A link's travel time from another source. It stands in for the profile until `end`."""

    link: int
    seconds: float
    end: float
