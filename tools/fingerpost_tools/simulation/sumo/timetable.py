"""Programs that take the place of a scenario's own, as SUMO is given them."""

import xml.etree.ElementTree as ET
from collections.abc import Collection, Iterator

from fingerpost_tools.simulation.scenario import Scenario
from fingerpost_tools.simulation.sumo.inputs import node, program
from fingerpost_tools.simulation.timetable import by_signal


def elements(scenario: Scenario, steered: Collection[str]) -> Iterator[ET.Element]:
    """A signal that is `steered` by something else keeps to its first program."""
    for name, programs in by_signal(scenario).items():
        programs = programs[: 1 if name in steered else None]
        for number, own in reversed(list(enumerate(programs))):  # the last that is loaded runs
            logic = program(own.signal, actuated=own.gap_s is not None)
            logic.set("programID", f"timings-{number}")
            yield logic
        if len(programs) > 1:
            switches = (
                node("wautSwitch", time=scenario.begin_s + own.from_s, to=f"timings-{number}")
                for number, own in enumerate(programs[1:], 1)
            )
            yield node("WAUT", *switches, id=f"timings-{name}", refTime=0, startProg="timings-0")
            yield node("wautJunction", wautID=f"timings-{name}", junctionID=name)
