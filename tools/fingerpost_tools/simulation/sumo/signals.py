"""SUMO's traffic lights, shown from the emulated boards' lamps, and the loops that feed them."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from fingerpost_central.signals.layout import ADVANCE_M
from fingerpost_tools.emulator.junction import EmulatedJunction
from fingerpost_tools.simulation.sumo.lanes import LaneGraph
from fingerpost_tools.simulation.sumo.loops import Loops

_STOP_LOOP_M, _SET_BACK_M = 2.0, 1.0


class SumoSignals:
    def __init__(
        self, sumo: Any, junctions: Mapping[str, EmulatedJunction], lanes: LaneGraph, loops: Loops
    ) -> None:
        self._sumo = sumo
        self._junctions = junctions
        self._changed = set(junctions)
        self._buttons: dict[str, Callable[[bool], None]] = {}  # by crossing
        self._pressed: dict[Callable[[bool], None], None] = {}
        for name, junction in junctions.items():
            junction.on_change.append(partial(self._changed.add, name))
            layout = junction.layout
            places = [lanes.of_link(lane.link)[lane.place :][:1] for lane in layout.lanes]
            for number, other in enumerate(layout.other_lanes, len(places)):
                places.append([] if other.walked else list(other.names))
                if other.walked:
                    self._buttons |= dict.fromkeys(
                        other.names, partial(junction.sense, number, False)
                    )
            for number, here in enumerate(places):
                stop, advance = (self._input(junction, number, far) for far in (False, True))
                for name_of_lane in here:
                    for place in lanes.before_end(name_of_lane, _STOP_LOOP_M + _SET_BACK_M):
                        loops.add(*place, stop, _STOP_LOOP_M)
                    for place in lanes.before_end(name_of_lane, ADVANCE_M):
                        loops.add(*place, advance)

    def press_buttons(self) -> None:
        """A walker who has come to a crossing holds its button down."""
        person = self._sumo.person
        ahead = map(person.getNextEdge, person.getIDList()) if self._buttons else ()
        pressed = dict.fromkeys(self._buttons[edge] for edge in ahead if edge in self._buttons)
        for button in self._pressed | pressed:
            button(button in pressed)
        self._pressed = pressed

    def show(self) -> None:
        for name in sorted(self._changed):
            self._sumo.trafficlight.setRedYellowGreenState(name, self._junctions[name].state)
        self._changed.clear()

    def _input(
        self, junction: EmulatedJunction, lane: int, advance: bool
    ) -> Callable[[str, bool], None]:
        """Loops on the lanes that feed one are wired in parallel."""
        on = 0

        def edge(_vehicle: str, present: bool) -> None:
            nonlocal on
            on += 1 if present else -1
            junction.sense(lane, advance, on > 0)

        return edge
