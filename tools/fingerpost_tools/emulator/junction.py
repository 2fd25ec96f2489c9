"""An emulated signal board at its junction: its lamps for the traffic, and its detectors."""

import random
from collections.abc import Callable
from functools import cache

from fingerpost_central.signals.layout import Layout
from fingerpost_tools.emulator.board import EmulatedBoard
from fingerpost_tools.emulator.wire import Wire

_PHANTOM_WITHIN_S, _PHANTOM_S = 20.0, 0.4


class EmulatedJunction:
    """`state` has a letter for each head, as in SUMO, and comes from the lamp outputs alone."""

    def __init__(self, layout: Layout, board: EmulatedBoard, zone: Wire) -> None:
        self.layout = layout
        self.board = board
        self.zone = zone  # the air under its IR heads
        self._state_of = cache(layout.state)
        self.state = layout.state(0, 0)
        self.on_change: list[Callable[[], None]] = []
        self._error, self._rng = 0.0, random.Random(0)
        self._covered = [False] * (2 * len(layout.junction.lanes))
        board.on_lamps = self._lit

    def make_errors(self, share: float, seed: object) -> None:
        """From now on each detector misses `share` of its vehicles, and makes up as many."""
        self._error, self._rng = share, random.Random(f"{seed} {self.layout.signal.id}")

    def sense(self, lane: int, advance: bool, present: bool) -> None:
        channel = lane + advance * len(self.layout.junction.lanes)
        if present == self._covered[channel]:
            return
        self._covered[channel] = present
        if present and self._error:
            if self._rng.random() < self._error:
                at = self.board.scheduler.now + self._rng.uniform(0, _PHANTOM_WITHIN_S)
                self.board.scheduler.at(at, self._phantom, channel, True)
                self.board.scheduler.at(at + _PHANTOM_S, self._phantom, channel, False)
            if self._rng.random() < self._error:
                return  # it stays unseen for as long as it stands there
        self._edge(channel, present)

    def _phantom(self, channel: int, present: bool) -> None:
        if not self._covered[channel]:
            self._edge(channel, present)

    def _edge(self, channel: int, present: bool) -> None:
        """A real board's loop comes round every 100 ms. This one runs only when it has cause."""
        self.board.sense(channel, present)
        if getattr(self.board.role, "dozing", False):
            self.board.run()

    def _lit(self, lamps: tuple[int, int, int]) -> None:
        red, yellow, green = lamps
        state = self._state_of(yellow, green)
        if not (red or green):  # flashing or dark: everyone gives way
            state = "o" * len(state)
        if state != self.state:
            self.state = state
            for listener in self.on_change:
                listener()
