"""The real controller on emulated lines."""

import random
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

from fingerpost_central.control.controller import Controller
from fingerpost_central.control.refitting import Refitter
from fingerpost_central.control.schedule import Schedule
from fingerpost_central.field.line import Line
from fingerpost_central.forecast.model import Model
from fingerpost_central.site.model import Site
from fingerpost_central.store.database import Store
from fingerpost_tools.emulator.scheduler import Alarm, Scheduler
from fingerpost_tools.emulator.wire import Tap, Wire


class LineDriver:
    """Carries one `Line`'s bytes, as a thread and a serial port do in real time."""

    def __init__(self, scheduler: Scheduler, line: Line, wire: Wire) -> None:
        self._scheduler = scheduler
        self._line = line
        self._wire = wire
        self._tap = Tap(self._deliver)
        self._alarm = Alarm(scheduler, self._pump)
        wire.attach(self._tap)
        line.on_work = self._wake
        self._wake()

    def unplug(self) -> None:
        self._wire.detach(self._tap)

    def _wake(self) -> None:
        self._alarm.set(self._line.wake_at())

    def _pump(self) -> None:
        if self._tap.wire:
            if frame := self._line.transmit(self._scheduler.now):
                self._wire.send(self._tap, frame, 0.0)
            self._alarm.set(self._line.wake_at())

    def _deliver(self, data: bytes, _start: float) -> None:
        self._line.receive(data, self._scheduler.now)
        self._alarm.set(self._line.wake_at())


class EmulatedCentral:
    """Stopping it loses everything but the store, as killing the process would."""

    def __init__(
        self,
        scheduler: Scheduler,
        site: Site,
        keys: Mapping[int, bytes],
        store: Store,
        wires: Sequence[Wire],
        rng: random.Random,
        database: Path | None = None,
    ) -> None:
        """Only with a `database` on disk is a forecast model fitted and kept."""
        self._models: Callable[[float], Model | None]
        self._models = Refitter(site, database) if database else lambda _: None
        self.schedule: Schedule | None = None
        self._scheduler = scheduler
        self._make = partial(Controller, site, keys, store, random=rng.randbytes)
        self._wires = wires
        self._drivers: list[LineDriver] = []
        self._alarm = Alarm(scheduler, self._run)

    @property
    def controller(self) -> Controller | None:
        return self.schedule.controller if self.schedule else None

    def start(self, model_at: Callable[[float], Model | None] | None = None) -> Schedule:
        self.stop()
        now = self._scheduler.now
        controller = self._make(now, model_at=model_at or self._models)
        self.schedule = Schedule(controller, now)
        pairs = zip(controller.field.lines, self._wires, strict=True)
        self._drivers = [LineDriver(self._scheduler, line, wire) for line, wire in pairs]
        self._alarm.set(now)
        return self.schedule

    def stop(self) -> None:
        for driver in self._drivers:
            driver.unplug()
        self.schedule, self._drivers = None, []

    def _run(self) -> None:
        if self.schedule:
            self._alarm.set(self.schedule.run(self._scheduler.now))
