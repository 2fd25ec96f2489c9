"""The queue engine's lights, shown from the emulated boards' lamps, and the boards' loops."""

import dataclasses
from collections.abc import Callable, Mapping
from functools import partial

from fingerpost_central.network.model import Network
from fingerpost_central.signals.layout import ADVANCE_M
from fingerpost_tools.emulator.junction import EmulatedJunction
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.simulation.conflict_monitor import ConflictMonitor, monitors_for
from fingerpost_tools.simulation.queue.engine import QueueEngine
from fingerpost_tools.simulation.queue.lights import Heads
from fingerpost_tools.simulation.queue.state import Loops
from fingerpost_tools.simulation.roads import Roads

_BETWEEN = 5  # standing vehicles that fit before the advance loop is covered
_PASSING_S, _FOLLOWING_S = 0.5, 0.9


def connect(
    roads: Roads,
    engine: QueueEngine,
    scheduler: Scheduler,
    junction: EmulatedJunction,
    heads: Heads,
) -> None:
    layout = junction.layout
    for number, lane in enumerate(layout.lanes):
        engine.links[lane.link].car_lanes[lane.place].loops = _Loops(junction, number, scheduler)
    for number, other in enumerate(layout.other_lanes, len(layout.lanes)):
        for crossing in heads.crossings if other.walked else ():
            if crossing.source.id in other.names:
                crossing.button = partial(_press, scheduler, partial(junction.sense, number, False))
        for road, _, place in (name.rpartition("_") for name in other.names):
            if not other.walked and road in roads.index:
                lanes = engine.links[roads.index[road]].every_lane
                lanes[int(place)].loops = _Loops(junction, number, scheduler)
    junction.on_change.append(lambda: heads.show(junction.state))
    heads.show(junction.state)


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


def _press(scheduler: Scheduler, button: Callable[[bool], None], down: bool) -> None:
    """A board lights its lamps in the midst of its loop, where it can take no input."""
    scheduler.at(scheduler.now, button, down)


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
