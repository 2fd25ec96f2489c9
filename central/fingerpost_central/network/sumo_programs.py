"""SUMO's signal programs, in a network or in a scenario's additional files."""

import dataclasses

from fingerpost_central.files.xmlfile import Element
from fingerpost_central.network import model
from fingerpost_central.network.nema import read_nema
from fingerpost_central.network.sumo_time import duration, seconds


class Programs:
    """Collects `<tlLogic>` elements. As in SUMO, a signal runs the program loaded last."""

    def __init__(self) -> None:
        self.every: list[Element] = []
        self._logics: dict[str, Element] = {}

    def take(self, element: Element) -> None:
        if element.tag == "tlLogic":
            self._logics[element.text("id")] = element
            self.every.append(element)
        elif self.every and element.tag in ("phase", "param", "condition"):
            self.every[-1].children.append(element)

    def names(self) -> list[str]:
        return list(self._logics)

    def size(self, name: str) -> int:
        """How many heads its states have."""
        children = self._logics[name].children if name in self._logics else []
        return max((len(child.get("state")) for child in children), default=0)

    def apply(self, signal: model.Signal) -> model.Signal:
        return with_logic(signal, self._logics[signal.id])


def with_logic(signal: model.Signal, logic: Element, begin_s: float = 0.0) -> model.Signal:
    """`signal` with that program. A logic with no phases only moves the offset."""
    offset_s = begin_s if logic.get("offset") == "begin" else seconds(logic, "offset", 0.0)
    phases, ring_stages = signal.phases, signal.ring_stages
    if listed := [child for child in logic.children if child.tag == "phase"]:
        if logic.get("type") == "NEMA":
            parameters = {child.get("key"): child.get("value") for child in logic.children}
            phases, ring_stages = read_nema(logic, listed, parameters)
        else:
            phases, ring_stages = tuple(map(_phase, listed)), ()
    return dataclasses.replace(signal, offset_s=offset_s, phases=phases, ring_stages=ring_stages)


def _phase(element: Element) -> model.Phase:
    least, most = (seconds(element, name, -1.0) for name in ("minDur", "maxDur"))
    limits = (least if least >= 0 else None, most if most >= 0 else None)
    return model.Phase(duration(element, "duration"), element.text("state"), *limits)
