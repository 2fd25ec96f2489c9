"""Signals that have no board, and run their own programs."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence

from fingerpost_central.network.model import Network, Phase
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.simulation.queue.dual_ring import DualRing
from fingerpost_tools.simulation.queue.engine import QueueEngine
from fingerpost_tools.simulation.queue.state import GREEN, Crossing, Lane, Way
from fingerpost_tools.simulation.roads import Program, Roads

_RANK = "rusyYgoOG"  # what a way with several heads obeys, least first
_DETECTOR_S = 2.0  # before the stop line, where SUMO lays an actuated signal's loops
_STANDING_ON_IT = 3  # vehicles ahead of the one on that loop


class Heads:
    """One signal's, as the traffic sees them."""

    def __init__(self, ways: Sequence[Way], engine: QueueEngine, scheduler: Scheduler) -> None:
        self.ways = ways
        self.crossings: list[Crossing] = []
        self._engine, self._scheduler = engine, scheduler
        self._state: str | None = None
        self._changes: dict[tuple[str | None, str], list[tuple[Way, str]]] = {}

    def show(self, state: str) -> None:
        """With no state it is switched off, and the junction's own rules hold."""
        if state == self._state:
            return
        if (changes := self._changes.get((self._state, state))) is None:
            letters = ((way, _letter(way, state)) for way in self.ways)
            changes = [(way, letter) for way, letter in letters if letter != way.letter]
            self._changes[self._state, state] = changes
        self._state = state
        for way, letter in changes:
            if way.letter in GREEN and letter not in GREEN:
                way.since = self._scheduler.now
            way.letter = letter
            if letter in GREEN:
                self._engine.reconsider(way.lane)
        for crossing in self.crossings:
            crossing.letter = _shown(crossing.source.heads, state) if state else crossing.rule
            if crossing.waiting and crossing.letter in GREEN:
                crossing.button(False)
                while crossing.waiting:
                    self._scheduler.at(self._scheduler.now, crossing.waiting.pop())


def heads_of(engine: QueueEngine, scheduler: Scheduler) -> dict[str, Heads]:
    by_signal = defaultdict(list)
    for way in engine.ways:
        if way.heads:
            by_signal[way.source.signal].append(way)
    heads = {name: Heads(ways, engine, scheduler) for name, ways in by_signal.items()}
    for crossing in engine.crossings.values():
        if crossing.source.signal in heads:
            heads[crossing.source.signal].crossings.append(crossing)
    return heads


def programs_of(network: Network, roads: Roads) -> dict[str, tuple[Program, ...]]:
    """The scenario's, but for any signal that has since been given other timings."""
    programs = dict(roads.programs)
    for signal in network.signals:
        own = [p.signal for p in programs.get(signal.id, ()) if p.signal.phases][:1]
        changed = any((s.phases, s.offset_s) != (signal.phases, signal.offset_s) for s in own)
        if changed or signal.id not in programs:
            programs[signal.id] = (Program(signal),)
    return programs


class OwnControl:
    """Steps through a program's phases. An actuated green lasts while vehicles keep coming."""

    def __init__(
        self,
        heads: Heads,
        programs: Sequence[Program],
        engine: QueueEngine,
        scheduler: Scheduler,
        begin_s: float,
    ) -> None:
        """The scenario starts now, at `begin_s` on the programs' clock."""
        self._heads, self._engine, self._scheduler = heads, engine, scheduler
        self._programs, self._start, self._begin_s = programs, scheduler.now, begin_s
        self._running = -1
        self._watched: dict[str, list[Lane]] = {}
        self._switch()

    def _switch(self) -> None:
        """The next program takes over where its own cycle has got to."""
        self._running += 1
        now, signal = self._scheduler.now, self._programs[self._running].signal
        for program in self._programs[self._running + 1 :][:1]:
            self._scheduler.at(self._start + program.from_s, self._switch)
        if rings := self._programs[self._running].rings:
            zero = self._start - self._begin_s + signal.offset_s
            self._step(self._running, DualRing(rings, self._heads.ways, now, zero))
            return
        ends_s = list(itertools.accumulate(phase.duration_s for phase in signal.phases))
        if not any(ends_s):
            self._heads.show("")
            return
        place_s = (now - self._start + self._begin_s - signal.offset_s) % ends_s[-1]
        at = next(at for at, end_s in enumerate(ends_s) if place_s < end_s)
        self._begin(self._running, at, now - place_s + ends_s[at] - signal.phases[at].duration_s)

    def _step(self, running: int, controller: DualRing) -> None:
        if running == self._running and not self._engine.halted:
            self._heads.show(controller.step(self._scheduler.now))
            self._scheduler.at(self._scheduler.now + 1.0, self._step, running, controller)

    def _begin(self, running: int, at: int, began: float) -> None:
        if running != self._running or self._engine.halted:
            return
        program = self._programs[running]
        phases = program.signal.phases
        phase = phases[at % len(phases)]
        self._heads.show(phase.state)
        if program.gap_s is None or (phase.min_s is None and phase.max_s is None):
            end = began + phase.duration_s
            self._scheduler.at(end, self._begin, running, at + 1, end)
        else:
            least_s = phase.duration_s if phase.min_s is None else max(phase.min_s, 1.0)
            self._scheduler.at(began + least_s, self._extend, running, at, phase, began)

    def _extend(self, running: int, at: int, phase: Phase, began: float) -> None:
        now, gap_s = self._scheduler.now, self._programs[running].gap_s or 0.0
        most_s = math.inf if phase.max_s is None else phase.max_s
        if now - began < most_s - 1e-6 and not self._engine.halted:
            for lane in self._lanes(phase.state):
                cars = lane.cars
                if (
                    now - lane.departed < gap_s - _DETECTOR_S
                    or (cars and cars[0].held is None and cars[0].due < now + _DETECTOR_S + 0.5)
                    or (len(cars) > _STANDING_ON_IT and cars[_STANDING_ON_IT].ready < now)
                ):
                    self._scheduler.at(now + 1.0, self._extend, running, at, phase, began)
                    return
        self._begin(running, at + 1, now)

    def _lanes(self, state: str) -> list[Lane]:
        """Those whose loops can hold this state: no vehicle in them waits for another."""
        if state not in self._watched:
            letters = defaultdict(list)
            for way in self._heads.ways:
                letters[way.lane].append(_letter(way, state))
            self._watched[state] = [n for n, own in letters.items() if set(own) <= set("Gg")]
        return self._watched[state]


def _letter(way: Way, state: str) -> str:
    return _shown(way.heads, state) if state else way.source.rule


def _shown(heads: Sequence[int], state: str) -> str:
    return max((state[head] for head in heads if head < len(state)), key=_RANK.find, default="r")
