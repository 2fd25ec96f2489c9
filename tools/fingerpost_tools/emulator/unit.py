"""A vehicle's unit: the firmware's vehicle role, brought under one beacon after another."""

import random
from collections.abc import Callable

from fingerpost_firmware.vehicle.role import Vehicle
from fingerpost_firmware.vehicle.trip import Trip
from fingerpost_protocol import ir
from fingerpost_protocol.codes import format_code
from fingerpost_tools.emulator.board import EmulatedBoard
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.wire import Wire


class Unit:
    """Between beacons nobody could hear it, so it sleeps; and it leaves a zone once answered."""

    def __init__(
        self,
        scheduler: Scheduler,
        destination: tuple[int, int],
        rng: random.Random,
        files: dict[str, bytes] | None = None,
    ) -> None:
        self.board = board = EmulatedBoard(scheduler, Vehicle, files or {}, rng)
        board.asleep = True
        board.power_on()
        board.line.deliver(f"go {format_code(*destination)}\n".encode(), scheduler.now)
        assert isinstance(board.role, Vehicle)
        assert board.role.trip
        self.trip: Trip = board.role.trip
        self._scheduler = scheduler
        self._on_leave: Callable[[bool], None] | None = None
        self._answer: ir.Downlink | None = None
        board.after_step = self._check

    def enter(self, zone: Wire, dwell_s: float, on_leave: Callable[[bool], None]) -> None:
        """`on_leave` is told whether the beacon answered."""
        self._on_leave, self._answer = on_leave, self.trip.answer
        zone.attach(self.board.ir.tap)
        self._scheduler.at(self._scheduler.now + dwell_s, self._time_up, on_leave)
        self.board.asleep = False
        self.board.run()

    def _check(self) -> None:
        if self._on_leave and self.trip.answer is not self._answer:
            self._leave(answered=True)

    def _time_up(self, on_leave: Callable[[bool], None]) -> None:
        if self._on_leave is on_leave:
            self._leave(answered=False)

    def _leave(self, *, answered: bool) -> None:
        tap, on_leave = self.board.ir.tap, self._on_leave
        self._on_leave, self.board.asleep = None, True
        if tap.wire and on_leave:
            tap.wire.detach(tap)
            on_leave(answered)
