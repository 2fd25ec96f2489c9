"""Fixed-time signals, as the queue engine sees them: when each turn may go."""

import math

from fingerpost_central.network.model import Signal

YELLOW_USED_S = 2.0  # drivers go on into the start of a yellow
MOVING = "GgsoO"


class Lights:
    """A turn's signal."""

    def aspect(self, time: float) -> tuple[float, bool]:
        """Seconds until green (0 during one, infinite if unknown), and whether it then yields."""
        raise NotImplementedError

    def began(self) -> float:
        """When the green began, if `aspect` could not foretell that."""
        return -math.inf


class Greens(Lights):
    """One turn's greens in the cycle: start, end, and whether it must yield."""

    def __init__(self, signal: Signal, heads: list[int], begin_s: float) -> None:
        self._cycle_s = sum(phase.duration_s for phase in signal.phases)
        self._shift_s = begin_s - signal.offset_s
        states = [{p.state[h] for h in heads if h < len(p.state)} for p in signal.phases]
        self._windows: list[tuple[float, float, bool]] = []
        start = 0.0
        for at, (phase, state) in enumerate(zip(signal.phases, states, strict=True)):
            before = states[at - 1]
            if state & set(MOVING):
                self._windows.append((start, start + phase.duration_s, not state & set("GO")))
            elif "y" in state and before & set(MOVING):
                # Oncoming traffic is stopping, so those who waited for a gap now have one.
                self._windows.append((start, start + min(phase.duration_s, YELLOW_USED_S), False))
            start += phase.duration_s

    def aspect(self, time: float) -> tuple[float, bool]:
        if not self._windows or not self._cycle_s:
            return math.inf, False
        place = (time + self._shift_s) % self._cycle_s
        for start, end, yields in self._windows:
            if place < end:
                return max(start - place, 0.0), yields
        return self._cycle_s - place + self._windows[0][0], self._windows[0][2]


def fixed_time(signals: tuple[Signal, ...], begin_s: float = 0.0) -> dict[int, Greens]:
    """The greens of every signalled turn. `begin_s` is the programs' clock at the start."""
    greens: dict[int, Greens] = {}
    for signal in signals:
        heads: dict[int, list[int]] = {}
        for turn, head in signal.heads if signal.phases else ():
            heads.setdefault(turn, []).append(head)
        greens |= {turn: Greens(signal, places, begin_s) for turn, places in heads.items()}
    return greens
