"""SUMO's signal programs, in a network or in a scenario's additional files."""

import dataclasses
import math
from collections.abc import Iterable
from pathlib import Path

from fingerpost_central.files import textfile, xmlfile
from fingerpost_central.files.xmlfile import Element
from fingerpost_central.network import model
from fingerpost_central.network.nema import read_nema


class Programs:
    """Collects `<tlLogic>` elements. As in SUMO, a signal runs the program loaded last."""

    def __init__(self) -> None:
        self._logics: dict[str, Element] = {}
        self._latest: Element | None = None

    def take(self, element: Element) -> None:
        if element.tag == "tlLogic":
            self._latest = self._logics[element.text("id")] = element
        elif self._latest and element.tag in ("phase", "param"):
            self._latest.children.append(element)

    def names(self) -> list[str]:
        return list(self._logics)

    def size(self, name: str) -> int:
        """How many heads its states have."""
        children = self._logics[name].children if name in self._logics else []
        return max((len(child.get("state")) for child in children), default=0)

    def apply(self, signal: model.Signal) -> model.Signal:
        """`signal` with its program. A logic with no phases only moves the offset."""
        if not (logic := self._logics.get(signal.id)):
            return signal
        begins = logic.get("offset") == "begin"
        offset_s = 0.0 if begins else logic.number("offset", 0.0, least=-math.inf)
        phases, ring_stages = signal.phases, signal.ring_stages
        if listed := [child for child in logic.children if child.tag == "phase"]:
            if logic.get("type") == "NEMA":
                parameters = {child.get("key"): child.get("value") for child in logic.children}
                phases, ring_stages = read_nema(logic, listed, parameters)
            else:
                phases, ring_stages = tuple(map(_phase, listed)), ()
        return dataclasses.replace(
            signal, offset_s=offset_s, phases=phases, ring_stages=ring_stages
        )


def _phase(element: Element) -> model.Phase:
    least, most = (element.number(name, -1.0, least=-1.0) for name in ("minDur", "maxDur"))
    limits = (least if least >= 0 else None, most if most >= 0 else None)
    return model.Phase(element.number("duration"), element.text("state"), *limits)


def with_programs(network: model.Network, additional: Iterable[Path]) -> model.Network:
    """`network` with the signal programs that a scenario's additional files put in force."""
    programs = Programs()
    for path in additional:
        xmlfile.parse(path, textfile.read_bytes(path), programs.take)
    return dataclasses.replace(network, signals=tuple(map(programs.apply, network.signals)))
