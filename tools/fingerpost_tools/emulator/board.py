"""A board for the firmware to run on. Its code takes no virtual time; wires and flash do."""

import math
import random
from collections.abc import Callable

from fingerpost_firmware.runtime.board import Board, Port
from fingerpost_firmware.runtime.config import Config
from fingerpost_firmware.runtime.detector import Detector
from fingerpost_firmware.runtime.lamps import Lamps
from fingerpost_firmware.runtime.role import Role
from fingerpost_tools.emulator.flash import MemoryFlash
from fingerpost_tools.emulator.scheduler import Alarm, Scheduler
from fingerpost_tools.emulator.wire import Tap

_FIFO_BYTES = 32
_TICKS_MASK = 0x3FFFFFFF
_ROUNDING_MS = 0.01


class EmulatedPort(Port):
    def __init__(self, board: "EmulatedBoard", address: int | None = None) -> None:
        self.tap = Tap(self.deliver, address)
        self.inbox = b""
        self._board = board
        self._scheduler = board.scheduler

    def read(self) -> bytes:
        data, self.inbox = self.inbox, b""
        return data

    def write(self, data: bytes) -> None:
        if wire := self.tap.wire:
            wire.send(self.tap, data, self._board.stalled_until)

    def busy(self) -> bool:
        return self._scheduler.now < self.tap.sending_until

    def deliver(self, data: bytes, start: float) -> None:
        board = self._board
        if not board.role:
            return
        if start < board.stalled_until and self.tap.wire:
            first = max(int((board.stalled_from - start) / self.tap.wire.byte_s), 0) + _FIFO_BYTES
            last = int((board.stalled_until - start) / self.tap.wire.byte_s)
            data = data[:first] + data[max(first, last) :]
        self.inbox += data
        board.run()


class _Lamps(Lamps):
    def __init__(self, board: "EmulatedBoard") -> None:
        self._board = board

    def show(self, lamps: tuple[int, int, int]) -> None:
        self._board.on_lamps(lamps)


class EmulatedBoard(Board):
    line: EmulatedPort
    ir: EmulatedPort
    flash: MemoryFlash

    def __init__(
        self,
        scheduler: Scheduler,
        make_role: Callable[[Board, Config], Role],
        files: dict[str, bytes],
        rng: random.Random,
        *,
        channels: int = 0,
        erase_s: float = 0.0,
    ) -> None:
        """For `erase_s` after each flash write, as on an RP2040, only the UARTs' FIFOs work."""
        self.scheduler = scheduler
        self.flash = MemoryFlash(files)
        self.line = EmulatedPort(self, Config(self.flash).id or None)
        self.ir = EmulatedPort(self)
        self.role: Role | None = None
        self.asleep = False  # no timers run; for a vehicle that no beacon could hear
        self.after_step: Callable[[], None] | None = None
        self.on_lamps: Callable[[tuple[int, int, int]], None] = lambda _: None
        self.stalled_from = self.stalled_until = -math.inf
        self._make_role = make_role
        self._rng = rng
        self._channels = channels
        self._erase_s = erase_s
        self._alarm = Alarm(scheduler, self._ring)
        self._booted = scheduler.now
        if erase_s:
            self.flash.on_write = self._stall

    def power_on(self) -> None:
        self._booted = self.scheduler.now
        self.line.inbox = self.ir.inbox = b""
        self.detectors = [Detector() for _ in range(self._channels)]
        self.role = self._make_role(self, Config(self.flash))
        self.run()

    def replace_role(self, make_role: Callable[[Board, Config], Role]) -> None:
        self._make_role = make_role
        self.power_on()

    def power_off(self) -> None:
        self.role = None
        self.on_lamps((0, 0, 0))

    def lamps(self, groups: int) -> Lamps:
        return _Lamps(self)

    def ticks_ms(self) -> int:
        return int((self.scheduler.now - self._booted) * 1000 + _ROUNDING_MS) & _TICKS_MASK

    def random(self, size: int) -> bytes:
        return self._rng.randbytes(size)

    def sense(self, channel: int, present: bool, after_s: float = 0.0) -> None:
        """An edge on a detector's input."""
        if self.role:
            ticks = self.ticks_ms()
            if after_s:
                ticks = ticks + round(after_s * 1000) & _TICKS_MASK
            self.detectors[channel].edge(present, ticks)

    def run(self) -> None:
        """Step the role until it wants to wait."""
        role, now = self.role, self.scheduler.now
        if not role:
            return
        while now >= self.stalled_until:
            wait_ms = role.step()
            if wait_ms and not (self.line.inbox or self.ir.inbox):
                if self.after_step:
                    self.after_step()
                if not self.asleep:
                    # On its own millisecond, or rounding would move a change across a SUMO step.
                    uptime_ms = int((now - self._booted) * 1000 + _ROUNDING_MS)
                    self._alarm.set(self._booted + (uptime_ms + wait_ms) / 1000)
                return
        self._alarm.set(self.stalled_until)

    def _ring(self) -> None:
        if not self.asleep:
            self.run()

    def _stall(self) -> None:
        now = self.scheduler.now
        if now >= self.stalled_until:
            self.stalled_from = self.stalled_until = now
        self.stalled_until += self._erase_s
