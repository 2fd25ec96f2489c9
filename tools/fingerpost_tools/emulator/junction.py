"""An emulated signal board at its junction: its lamps for the traffic, and its detectors."""

from collections.abc import Callable

from fingerpost_central.signals.layout import Layout
from fingerpost_tools.emulator.board import EmulatedBoard
from fingerpost_tools.emulator.wire import Wire

ADVANCE_M = 40.0


class EmulatedJunction:
    """`state` has a letter for each head, as in SUMO, and comes from the lamp outputs alone."""

    def __init__(self, layout: Layout, board: EmulatedBoard, zone: Wire) -> None:
        self.layout = layout
        self.board = board
        self.zone = zone  # the air under its IR heads
        self.state = layout.state(0, 0)
        self.on_change: Callable[[], None] = lambda: None
        board.on_lamps = self._lit

    def sense(self, lane: int, advance: bool, present: bool) -> None:
        self.board.sense(lane + advance * len(self.layout.junction.lanes), present)

    def _lit(self, lamps: tuple[int, int, int]) -> None:
        red, yellow, green = lamps
        state = self.layout.state(yellow, green)
        if not (red or green):  # flashing or dark: everyone gives way
            state = "o" * len(state)
        if state != self.state:
            self.state = state
            self.on_change()
