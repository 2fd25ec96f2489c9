"""Each signal's own program, at its own offset."""

from collections.abc import Mapping

from fingerpost_central.signals.layout import Timing
from fingerpost_central.signals.strategy import Conditions, SignalStrategy


class AsIs(SignalStrategy):
    def plans(self, conditions: Conditions) -> Mapping[int, Timing]:
        return {board: layout.own for board, layout in self.layouts.items()}
