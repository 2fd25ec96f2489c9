"""SUMO's signal programs, in a network or in a scenario's additional files."""

import dataclasses
import math
from collections.abc import Iterable
from pathlib import Path

from fingerpost_central.files import textfile, xmlfile
from fingerpost_central.files.xmlfile import Element
from fingerpost_central.network import model


class Programs:
    """Collects `<tlLogic>` elements. As in SUMO, a signal runs the program loaded last."""

    def __init__(self) -> None:
        self.by_signal: dict[str, tuple[float, list[model.Phase]]] = {}
        self._phases: list[model.Phase] = []

    def take(self, element: Element) -> None:
        if element.tag == "tlLogic":
            self._phases = []
            begins = element.get("offset") == "begin"
            offset_s = 0.0 if begins else element.number("offset", 0.0, least=-math.inf)
            self.by_signal[element.text("id")] = (offset_s, self._phases)
        elif element.tag == "phase":
            least, most = (element.number(name, -1.0, least=-1.0) for name in ("minDur", "maxDur"))
            limits = (least if least >= 0 else None, most if most >= 0 else None)
            phase = model.Phase(element.number("duration"), element.text("state"), *limits)
            self._phases.append(phase)


def with_programs(network: model.Network, additional: Iterable[Path]) -> model.Network:
    """`network` with the signal programs that a scenario's additional files put in force."""
    programs = Programs()
    for path in additional:
        xmlfile.parse(path, textfile.read_bytes(path), programs.take)
    signals = []
    for signal in network.signals:
        offset_s, phases = programs.by_signal.get(signal.id, (signal.offset_s, []))
        signals.append(
            model.Signal(signal.id, offset_s, tuple(phases) or signal.phases, signal.heads)
        )
    return dataclasses.replace(network, signals=tuple(signals))
