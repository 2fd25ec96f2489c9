"""SUMO's people, of whose plans the queue engine runs the first drive or the first walks."""

import itertools
import math
from collections.abc import Sequence

from fingerpost_central.files.xmlfile import Element
from fingerpost_tools.simulation.demand.sumo_named import Named
from fingerpost_tools.simulation.footways import Footway, Walk

PEOPLE = ("person", "personFlow")

_OWN_VEHICLE = {"car": ("DEFAULT_VEHTYPE", "_0"), "bicycle": ("DEFAULT_BIKETYPE", "_b0")}


class People:
    def __init__(self, footways: Sequence[Footway], named: Named) -> None:
        self._footways, self._named = footways, named
        self._index = {footway.id: number for number, footway in enumerate(footways)}

    def drive(self, person: Element) -> tuple[Element | None, str]:
        """The trip that they first make in their own vehicle, and what SUMO adds to its name."""
        for stage in stages(person)[:1]:
            own = _own_vehicles(person, stage)
            if own and any(name.startswith("to") for name in stage.attributes):
                trip = stage.attributes | {"type": own[0][0]}
                return Element(stage.path, stage.line, stage.tag, trip), own[0][1]
        return None, ""

    def walk(self, person: Element, depart_s: float) -> tuple[Walk | None, int]:
        """The walks with which their plan begins, as one, and how many stages those are."""
        legs = [self._edges(person, stage) for stage in stages(person)]
        legs = list(itertools.takewhile(bool, legs))
        if not legs:
            return None, 0
        first, last = stages(person)[0], stages(person)[len(legs) - 1]
        passed = tuple(self._index[name] for leg in legs for name in leg)
        kind = self._named.find(person, "vType", person.get("type", "DEFAULT_PEDTYPE"))
        own = self._named.vehicle(self._named.draw(kind))
        speed = first.number(
            "speed", min(own.max_speed, own.desired_speed * own.factor), least=0.01
        )
        start_m = self._along(person, "departPos", passed[0], 0.0)
        end_m = self._along(last, "arrivalPos", passed[-1], 0.5)
        return Walk(depart_s, passed, speed, own.spread, start_m, end_m), len(legs)

    def _edges(self, person: Element, stage: Element) -> list[str]:
        """None, unless the stage is on foot throughout and along known footways."""
        walked = stage.tag == "walk" or (
            stage.tag == "personTrip" and not (stage.get("modes") or _own_vehicles(person, stage))
        )
        if not walked:
            return []
        if stage.get("route"):
            stage = self._named.draw(self._named.find(stage, "route", stage.get("route")))
        names = stage.get("edges").split()
        if not names:
            stop = self._named.get("busStop", stage.get("busStop", stage.get("trainStop", " ")))
            end = stop.get("lane").rpartition("_")[0] if stop else stage.get("to").strip()
            start = stage.get("from").split() or [""] * (stage is stages(person)[0])
            names = [*start, *stage.get("via").split(), end]
        return names if all(name in self._index for name in names) else []

    def _along(self, element: Element, name: str, footway: int, usual_share: float) -> float:
        length_m, text = self._footways[footway].length_m, element.get(name)
        if not text or text[0].isalpha():
            return length_m * {"max": 1.0, "random": 0.5}.get(text, usual_share)
        metres = element.number(name, least=-math.inf)
        return min(max(metres + length_m * (metres < 0), 0.0), length_m)


def stages(person: Element) -> list[Element]:
    return [stage for stage in person.children if stage.tag != "param"]


def _own_vehicles(person: Element, stage: Element) -> list[tuple[str, str]]:
    given = person.attributes | stage.attributes if stage.tag == "personTrip" else {}
    modes = [_OWN_VEHICLE[m] for m in given.get("modes", "").split() if m in _OWN_VEHICLE]
    return [(name, "_0") for name in given.get("vTypes", "").split()] + modes
