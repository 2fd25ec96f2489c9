"""When SUMO's vehicles, people and flows of either set out."""

import itertools
import math
import random
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from fingerpost_central.files.xmlfile import Element
from fingerpost_central.model.errors import InputError
from fingerpost_central.network.sumo_time import duration, seconds
from fingerpost_tools.simulation.sumo_files.elements import read_elements, tagged

DAY_S = 86_400.0
SINGLE, FLOWS = ("vehicle", "trip", "person"), ("flow", "personFlow")

_HOURLY = ("vehsPerHour", "perHour", "personsPerHour")


class Flow(NamedTuple):
    begin_s: float
    end_s: float
    rate: float  # a second
    number: float  # at most
    at_random: bool

    @classmethod
    def read(cls, flow: Element, begin_s: float, end_s: float) -> "Flow":
        """The scenario's begin and end stand for its own where it has none."""
        if flow.get("begin") not in ("begin", "now"):
            begin_s = seconds(flow, "begin", begin_s)
        rate, number = _rate(flow), flow.number("number", math.inf)
        end_s = seconds(flow, "end", end_s if end_s < math.inf else begin_s + DAY_S)
        if "end" in flow.attributes and end_s < begin_s:
            raise flow.error("ends before it begins. Correct its begin or its end.")
        if rate is None:
            if number == math.inf:
                raise flow.error("has no rate. Add number, period, vehsPerHour or probability.")
            return cls(begin_s, end_s + 1e-3, number / max(end_s - begin_s, 1e-3), number, False)
        at_random = "probability" in flow.attributes or flow.get("period").startswith("exp(")
        if number < math.inf and "end" not in flow.attributes:
            end_s = math.inf
        return cls(begin_s, end_s, rate, number, at_random)

    def last_s(self) -> float:
        """With room for chance, where that decides how long its number takes."""
        lasts_s = self.number / self.rate if self.rate else 0.0
        spare = 5 / max(self.number, 1) ** 0.5 if self.at_random else 0.0
        return min(self.end_s, self.begin_s + lasts_s * (1 + spare)) - 2e-3

    def expected(self, until_s: float) -> float:
        return min(self.number, self.rate * max(min(self.end_s, until_s) - self.begin_s, 0))

    def times(self, scale: float, until_s: float, rng: random.Random) -> Iterator[float]:
        """A scale changes the rate, as in SUMO."""
        rate, time, end_s = self.rate * scale, self.begin_s, min(self.end_s, until_s)
        for count in itertools.count() if rate else ():
            time = time + rng.expovariate(rate) if self.at_random else self.begin_s + count / rate
            if time >= end_s - 1e-6 or count >= self.number * scale - 1e-9:
                return
            yield time


def is_timed(element: Element) -> bool:
    """It is not if it waits for a passenger, a container or another part of a train."""
    when = element.get("depart", element.get("begin"))
    return when not in ("triggered", "containerTriggered", "split")


def departure(element: Element, begin_s: float) -> float:
    return begin_s if element.get("depart") in ("begin", "now") else duration(element, "depart")


def copies(scale: float, loaded: int) -> int:
    """How many a scale makes of one vehicle, by SUMO's rule, after `loaded` others."""
    thousandths = int(scale % 1 * 1000 + 0.5)
    return int(scale) + (loaded * thousandths % 1000 < thousandths)


def first_and_last(
    paths: Sequence[Path], begin_s: float, encoding: str | None
) -> tuple[float, float]:
    """Of the departures in these files."""
    elements, times = read_elements(paths, encoding), []
    for calibrator in list(tagged(elements, "calibrator")):
        elements += (e for e in tagged(calibrator.children, "flow") if _rate(e))
    for element in filter(is_timed, tagged(elements, *SINGLE, *FLOWS)):
        if element.tag in FLOWS:
            flow = Flow.read(element, begin_s, math.inf)
            times += [flow.begin_s, max(flow.last_s(), flow.begin_s)]
        else:
            times.append(departure(element, begin_s))
    if not times:
        names = ", ".join(map(str, paths)) or "the scenario"
        raise InputError(f"{names}: no vehicle, trip or flow. Name a route file that has some.")
    return min(times), max(times)


def _rate(flow: Element) -> float | None:
    if (period := flow.get("period")).startswith("exp("):
        return Element(flow.path, flow.line, flow.tag, {"period": period[4:-1]}).number("period")
    if period:
        return 1 / max(duration(flow, "period"), 1e-3)
    if hourly := next((name for name in _HOURLY if name in flow.attributes), None):
        return flow.number(hourly) / 3600
    return flow.number("probability") if "probability" in flow.attributes else None
