"""Max-pressure control, as a peer: Varaiya's rule, with stage skipping, on true positions.

A stage's pressure is the vehicles and walkers that it would let go, less those that stand on their
exits. It sees more than detectors could. Its lamps go through a board's interlock, so that it keeps
the same minimum greens and intergreens as the strategies that it is compared with.

Max-wave is the same control with a shorter sight and no regard for exits, which keeps a green for
as long as anyone in sight can use it.
"""

import math
from collections import Counter, defaultdict
from typing import Any, NamedTuple

from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import Network
from fingerpost_central.signals.layout import Layout
from fingerpost_firmware.signal.interlock import Interlock
from fingerpost_protocol.junction import LONGEST_RED_S
from fingerpost_tools.simulation.options import MAX_PRESSURE, MAX_WAVE

_YIELDING = 0.9  # or an arrow would never be worth showing
_OVERDUE_S = LONGEST_RED_S - 20


class Rule(NamedTuple):
    sight_m: float
    margin: float  # in favour of a running stage that is in use, since a change loses time
    minds_exits: bool


RULES = {MAX_PRESSURE: Rule(75, 6, True), MAX_WAVE: Rule(30, math.inf, False)}


class _Signal:
    def __init__(self, sumo: Any, layout: Layout, rule: Rule, now_ms: int) -> None:
        self._sumo, self._layout, self._rule = sumo, layout, rule
        self._interlock = Interlock(layout.junction)
        self._interlock.start(now_ms)
        self._states = [layout.state(0, stage) for stage in layout.junction.stages]
        self._stage, self._until_ms, self._shown = layout.order[0], 0, ""
        self._interlock.want(layout.junction.stages[self._stage], now_ms)
        links = sumo.trafficlight.getControlledLinks(layout.signal.id)
        self.ways = {head: ways[0][:2] for head, ways in enumerate(links) if ways}  # from and to
        self._waiting_since: dict[int, int] = {}

    def step(self, coming: list[tuple[float, int]], now_ms: int) -> None:
        """`coming` has the distance and the head of each who is near."""
        interlock, rules = self._interlock, self._layout.junction
        stopped = {head for _, head in coming if self._shown[head : head + 1] not in "Gg"}
        self._waiting_since = {head: self._waiting_since.get(head, now_ms) for head in stopped}
        if not interlock.settled():
            self._until_ms = now_ms + 1000 * rules.stage_min_s[self._stage]
        elif now_ms >= self._until_ms and (best := self._best(coming, now_ms)) != self._stage:
            self._stage = best
            interlock.want(rules.stages[best], now_ms)
        interlock.step(now_ms)
        if (state := self._layout.state(*interlock.lamps(now_ms)[1:])) != self._shown:
            self._sumo.trafficlight.setRedYellowGreenState(self._layout.signal.id, state)
            self._shown = state

    def _best(self, coming: list[tuple[float, int]], now_ms: int) -> int:
        halted = self._sumo.lane.getLastStepHaltingNumber
        minded = {head for _, head in coming if self._rule.minds_exits}
        ahead = Counter({head: halted(self.ways[head][1]) for head in minded})
        overdue = {h for h, at in self._waiting_since.items() if now_ms - at > 1000 * _OVERDUE_S}
        coming = sorted(coming)

        def worth(stage: int) -> tuple[bool, float, bool]:
            state, held, going = self._states[stage], set(), Counter[int]()
            for metres, head in coming:
                if state[head] not in "Gg":
                    held |= {self.ways[head][0]} if metres else set()  # walkers pass one another
                elif self.ways[head][0] not in held:
                    going[head] += 1
            pressure = sum(
                max(count - ahead[head], 0) * (1 if state[head] == "G" else _YIELDING)
                for head, count in going.items()
            )
            running = stage == self._stage
            margin = self._rule.margin if running and pressure else 0
            return not overdue.isdisjoint(going), pressure + margin, running

        return max(range(len(self._states)), key=worth)


class MaxPressure:
    """Make it once SUMO has started. A signal that no board could run keeps its own program."""

    def __init__(self, sumo: Any, network: Network, rule: Rule) -> None:
        self._sumo, self._sight_m, self._due_ms = sumo, rule.sight_m, 0
        self._signals: dict[str, _Signal] = {}
        for signal in network.signals:
            try:
                self._signals[signal.id] = _Signal(sumo, Layout(network, signal), rule, 0)
            except InputError:
                continue
        self._crossings = {
            exit_.rpartition("_")[0]: (name, head)
            for name, signal in self._signals.items()
            for head, (entry, exit_) in signal.ways.items()
            if entry.startswith(":")
        }

    def step(self, now_s: float) -> None:
        if (now_ms := round(1000 * now_s)) < self._due_ms:
            return
        self._due_ms = now_ms + 1000
        vehicle, person = self._sumo.vehicle, self._sumo.person
        coming = defaultdict[str, list[tuple[float, int]]](list)
        for name in vehicle.getIDList():
            for signal, head, metres, _ in vehicle.getNextTLS(name):
                if metres > self._sight_m:
                    break
                coming[signal].append((metres, head))
        for edge in map(person.getNextEdge, person.getIDList()):
            if crossing := self._crossings.get(edge):
                coming[crossing[0]].append((0.0, crossing[1]))
        for name, control in self._signals.items():
            control.step(coming[name], now_ms)
