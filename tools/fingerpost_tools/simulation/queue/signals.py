"""The queue engine's lights, shown from the emulated boards' lamps, and the boards' loops."""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from functools import partial

from fingerpost_central.network.model import Network
from fingerpost_central.signals.layout import ADVANCE_M
from fingerpost_tools.emulator.junction import EmulatedJunction
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.simulation.conflict_monitor import ConflictMonitor, monitors_for
from fingerpost_tools.simulation.queue.engine import QueueEngine
from fingerpost_tools.simulation.queue.lights import MOVING, YELLOW_USED_S, Lights
from fingerpost_tools.simulation.queue.roads import Lane, Loops

_BETWEEN = 5  # standing vehicles that fit before the advance loop is covered
_PASSING_S, _FOLLOWING_S = 0.5, 0.9


def connect(
    network: Network,
    engine: QueueEngine,
    scheduler: Scheduler,
    junctions: Iterable[EmulatedJunction],
) -> None:
    for junction in junctions:
        heads: dict[int, list[int]] = {}
        for turn, head in junction.layout.signal.heads:
            heads.setdefault(turn, []).append(head)
        shown = []
        for number, places in heads.items():
            link = engine.links[network.turns.source[number]]
            turn = link.turns[network.turns.target[number]]
            turn.lights = lights = _Shown(junction, places, scheduler)
            shown.append((lights, turn.lanes))
        for number, lane in enumerate(junction.layout.lanes):
            engine.links[lane.link].lanes[lane.place].loops = _Loops(junction, number, scheduler)
        junction.on_change.append(partial(_change, engine, shown))
        _change(engine, shown)


def watch(
    network: Network, scheduler: Scheduler, junctions: Mapping[str, EmulatedJunction]
) -> dict[str, ConflictMonitor]:
    """A monitor on each board's lamps. A signal with no board shows its program as it is."""
    boarded = tuple(signal for signal in network.signals if signal.id in junctions)
    monitors = monitors_for(dataclasses.replace(network, signals=boarded), junctions, 0.01)

    def see(name: str) -> None:
        monitors[name].see(scheduler.now, junctions[name].state)

    for name, junction in junctions.items():
        junction.on_change.append(partial(see, name))
        see(name)
    return monitors


class _Shown(Lights):
    def __init__(self, junction: EmulatedJunction, heads: list[int], scheduler: Scheduler) -> None:
        self._junction = junction
        self._heads = heads
        self._scheduler = scheduler
        self._since = self._until = -math.inf
        self._yields = False

    def update(self) -> bool:
        """Returns whether anything has changed for its traffic."""
        state, now, before = self._junction.state, self._scheduler.now, (self._until, self._yields)
        letters = {state[head] for head in self._heads if head < len(state)}
        if letters & set(MOVING):
            self._since = self._since if self._until == math.inf else now
            self._until, self._yields = math.inf, not letters & set("GO")
        else:
            self._until = min(self._until, now + YELLOW_USED_S * ("y" in letters))
            self._yields = False
        return before != (self._until, self._yields)

    def aspect(self, time: float) -> tuple[float, bool]:
        return (0.0 if time < self._until else math.inf), self._yields

    def began(self) -> float:
        return self._since


def _change(engine: QueueEngine, shown: list[tuple[_Shown, list[Lane]]]) -> None:
    for lights, lanes in shown:
        if lights.update():
            engine.reconsider(lanes)


class _Loops(Loops):
    """The engine's queues have no length, so the advance loop is covered by their size."""

    def __init__(self, junction: EmulatedJunction, lane: int, scheduler: Scheduler) -> None:
        self._stop, self._advance = (partial(junction.sense, lane, far) for far in (False, True))
        self._scheduler = scheduler
        self._queue = 0

    def warning_s(self, speed: float) -> float:
        return ADVANCE_M / speed

    def nearing(self) -> None:
        if self._queue <= _BETWEEN:
            self._advance(True)
            self._after(_PASSING_S)

    def joined(self) -> None:
        self._queue += 1
        self._stop(True)
        if self._queue > _BETWEEN:
            self._advance(True)

    def left(self) -> None:
        self._queue -= 1
        self._scheduler.at(self._scheduler.now + _PASSING_S, self._clear)
        self._after(_FOLLOWING_S)

    def _clear(self) -> None:
        self._stop(False)
        self._advance(False)

    def _after(self, seconds: float) -> None:
        self._scheduler.at(self._scheduler.now + seconds, self._settle)

    def _settle(self) -> None:
        self._stop(self._queue > 0)
        self._advance(self._queue > _BETWEEN)
