"""What a SUMO vehicle may name: its type, its route, a stopping place or a district."""

import itertools
import random
import re
from collections.abc import Iterable
from functools import cache

from fingerpost_central.files.xmlfile import Element
from fingerpost_central.model.errors import suggestion
from fingerpost_tools.simulation.sumo_files.elements import tagged
from fingerpost_tools.simulation.vehicles import CLASSES, Vehicle, usual_vehicle

_BUILT_IN = {
    "DEFAULT_VEHTYPE": "passenger",
    "DEFAULT_BIKETYPE": "bicycle",
    "DEFAULT_TAXITYPE": "taxi",
    "DEFAULT_RAILTYPE": "rail",
    "DEFAULT_PEDTYPE": "pedestrian",
}
# Each attribute of a type, its field, and the least that makes sense.
_FIELDS = {
    "length": ("length_m", 0.01),
    "minGap": ("gap_m", 0.0),
    "accel": ("accel", 0.01),
    "decel": ("decel", 0.01),
    "maxSpeed": ("max_speed", 0.001),
    "desiredMaxSpeed": ("desired_speed", 0.001),
    "sigma": ("dawdle", 0.0),
    "tau": ("reaction_s", 0.0),
    "speedDev": ("spread", 0.0),
}
_NORMAL = re.compile(r"normc?\(([^,]+),([^,)]+).*\)")
_DEEPEST = 20


class Named:
    def __init__(self, elements: Iterable[Element], rng: random.Random, spread: float) -> None:
        """A `spread` of 0 or more is that of all types that state none."""
        self._rng, self._spread = rng, spread
        self._named: dict[tuple[str, str], Element] = {}
        for element in elements:
            kind = element.tag.removesuffix("Distribution").replace("trainStop", "busStop")
            self._named[kind, element.get("id")] = element
            for part in element.children if element.tag.endswith("Distribution") else ():
                if part.get("id") and part.get("id") != part.get("refId"):
                    self._named.setdefault((kind, part.get("id")), part)
        self._options = cache(self._find_options)
        self.vehicle = cache(self._find_vehicle)

    def get(self, kind: str, name: str) -> Element | None:
        return self._named.get((kind, name))

    def find(self, element: Element, kind: str, name: str) -> Element:
        if kind == "vType" and name in _BUILT_IN:
            built_in = Element(element.path, element.line, kind, {"vClass": _BUILT_IN[name]})
            self._named.setdefault((kind, name), built_in)
        if (kind, name) not in self._named:
            hint = suggestion(name, (known for of, known in self._named if of == kind))
            raise element.error(
                f"names {kind} {name!r}, which no file defines.{hint or ' Add it.'}"
            )
        return self._named[kind, name]

    def draw(self, element: Element) -> Element:
        """The type or route itself, or one of a distribution's."""
        for _ in range(_DEEPEST):
            if element.tag.endswith("Distribution"):
                options, totals = self._options(element)
                element = self._rng.choices(options, cum_weights=totals)[0]
            elif element.tag == "route" and element.get("refId"):
                element = self.find(element, "route", element.get("refId"))
            else:
                return element
        raise element.error("refers to itself. Name another.")

    def _find_options(self, element: Element) -> tuple[list[Element], list[float]]:
        kind = element.tag.removesuffix("Distribution")
        listed = [self.find(element, kind, name) for name in element.get(f"{kind}s").split()]
        options = listed + list(tagged(element.children, kind))
        weights = [option.number("probability", 1.0) for option in options]
        stated = element.get("probabilities").split()[: len(listed)]
        weights[: len(stated)] = [_number(element, "probabilities", text) for text in stated]
        if not any(weights):
            raise element.error("is empty. Give it something to choose.")
        return options, list(itertools.accumulate(weights))

    def _find_vehicle(self, element: Element, depth: int = 0) -> Vehicle:
        if (name := element.get("vClass", "passenger")) not in CLASSES:
            hint = suggestion(name, CLASSES) or " Correct it."
            raise element.error(f"has vClass {name!r}, which SUMO does not know.{hint}")
        vehicle = usual_vehicle(name)
        if self._spread >= 0:
            vehicle = vehicle._replace(spread=self._spread)
        if element.get("refId") and depth < _DEEPEST:
            parent = self.draw(self.find(element, "vType", element.get("refId")))
            kind = {"kind": vehicle.kind} if element.get("vClass") else {}
            vehicle = self._find_vehicle(parent, depth + 1)._replace(**kind)
        if normal := _NORMAL.fullmatch(element.get("speedFactor")):
            factor, spread = (_number(element, "speedFactor", text) for text in normal.groups())
            vehicle = vehicle._replace(factor=factor, spread=spread)
        else:
            vehicle = vehicle._replace(factor=element.number("speedFactor", vehicle.factor))
        values = vehicle._asdict()
        for part in (element, *(c for c in element.children if c.tag.startswith("carFollowing"))):
            for name in _FIELDS.keys() & part.attributes.keys():
                values[_FIELDS[name][0]] = part.number(name, least=_FIELDS[name][1])
        if element.get("maxSpeed") and not element.get("desiredMaxSpeed"):
            # A bicycle that is given only a top speed wants to ride at that.
            values["desired_speed"] = max(values["desired_speed"], values["max_speed"])
        return Vehicle(**values)


def _number(element: Element, name: str, text: str) -> float:
    return Element(element.path, element.line, element.tag, {name: text}).number(name)
