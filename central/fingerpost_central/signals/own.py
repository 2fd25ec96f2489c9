"""A user's own signal strategy, which is shown plain values and gives a green for each stage."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import Network
from fingerpost_central.signals.layout import Layout, Timing
from fingerpost_central.signals.strategy import Conditions, LaneCounts, SignalStrategy


@dataclass(frozen=True)
class Stage:
    """One stage of a signal, in the order that they run."""

    links: tuple[str, ...]  # the approaches that it serves
    min_s: int  # the board's limits on its green
    max_s: int
    usual_s: int  # in the signal's own program
    vph: float  # lately, on its busiest lane
    queued: float  # the highest occupancy of its advance detectors, from 0 to 1


class SignalControl(Protocol):
    def greens(self, signal: str, stages: Sequence[Stage]) -> Sequence[float]:
        """Seconds of green for each stage. They are held to its limits."""


def checked_greens(control: SignalControl, signal: str, stages: Sequence[Stage]) -> Sequence[float]:
    greens = list(control.greens(signal, stages))
    if len(greens) != len(stages) or not all(map(math.isfinite, greens)):
        name = type(control).__name__
        raise InputError(f"{name}.greens gave {greens}. Give a number for each stage.")
    return greens


class Own(SignalStrategy):
    def __init__(
        self, control: SignalControl, network: Network, layouts: Mapping[int, Layout]
    ) -> None:
        super().__init__(network, layouts)
        self._control = control

    def plans(self, conditions: Conditions) -> Mapping[int, Timing]:
        return {b: self._timing(layout, conditions.counts[b]) for b, layout in self.layouts.items()}

    def _timing(self, layout: Layout, counts: LaneCounts) -> Timing:
        stages, ids = [], self.network.links.ids
        for step, served in enumerate(layout.serving.T.astype(bool)):
            links = dict.fromkeys(ids[layout.lanes[at].link] for at in np.flatnonzero(served))
            vph, queued = (float(np.nan_to_num(of[served]).max(initial=0)) for of in counts)
            limits = int(layout.least_s[step]), int(layout.most_s[step])
            stages.append(Stage(tuple(links), *limits, layout.usual_s[step], vph, queued))
        return layout.fixed(checked_greens(self._control, layout.signal.id, stages))
