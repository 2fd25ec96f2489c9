"""MicroPython's unix port as a board: its ports are ptys or serial devices that are set up already.

An optional third port stands for the pins. Each byte into it is a detector edge (twice the
channel, plus one while a vehicle is present). Each line out is the LED's new state, `0` or `1`,
or the masks of the red, yellow and green lamps that are lit.

A reset is the program ending. Whatever started it has to start it again.
"""

import gc
import os
import select
import sys
import time

from fingerpost_firmware.runtime.board import Board, Port
from fingerpost_firmware.runtime.config import Config
from fingerpost_firmware.runtime.detector import Detector
from fingerpost_firmware.runtime.flash import Flash
from fingerpost_firmware.runtime.lamps import Lamps
from fingerpost_protocol.frames import wire_ms

_MOST_READ = 1024
_LOOK_EVERY_MS = 2  # at a line that is not a file


class FilePort(Port):
    def __init__(self, path: str, baud: int) -> None:
        self.file = open(path, "r+b", 0)  # noqa: SIM115 (open for the board's life)
        self._baud = baud
        self._readable = select.poll()
        self._readable.register(self.file, select.POLLIN)
        self._writable = select.poll()
        self._writable.register(self.file, select.POLLOUT)
        self._sent = time.ticks_ms()
        self._sending_ms = 0

    def read(self) -> bytes:
        data = bytearray()
        while len(data) < _MOST_READ and self._readable.poll(0):
            data.extend(self.file.read(1))  # asking for more would wait for it
        return bytes(data)

    def write(self, data: bytes) -> None:
        # Timed first: a write may hand the processor to the reader, whose answer is then waiting.
        self._sent, self._sending_ms = time.ticks_ms(), wire_ms(len(data), self._baud)
        if self._writable.poll(0):  # as on a wire, bytes that nobody reads are lost
            self.file.write(data)

    def busy(self) -> bool:
        return 0 <= time.ticks_diff(time.ticks_ms(), self._sent) < self._sending_ms - 1


class _PortLamps(Lamps):
    def __init__(self, port: Port | None) -> None:
        self._port = port

    def show(self, lamps: tuple[int, int, int]) -> None:
        if self._port:
            self._port.write(" ".join([str(mask) for mask in lamps]).encode() + b"\n")


class Unix(Board):
    def __init__(
        self,
        descriptor: object,
        flash: Flash,
        config: Config,
        line: Port | None = None,
        ir: Port | None = None,
    ) -> None:
        if not ir and len(sys.argv) < 3:
            raise SystemExit("usage: micropython main.py LINE_PORT IR_PORT [PINS_PORT]")
        self.flash = flash
        self.line = line or FilePort(sys.argv[1], 4_000_000)
        self.ir = ir or FilePort(sys.argv[2], config.ir_baud)
        self._pins = pins = FilePort(sys.argv[3], 4_000_000) if sys.argv[3:] else None
        self.detectors = [Detector() for _ in config.detector_pins or [0]] if pins else []
        self._lit = False
        self._any = select.poll()
        for port in (self.line, self.ir, pins):
            if isinstance(port, FilePort):
                self._any.register(port.file, select.POLLIN)

    def ticks_ms(self) -> int:
        return int(time.ticks_ms()) & 0x3FFFFFFF  # type: ignore[call-overload, unused-ignore]

    def random(self, size: int) -> bytes:
        return os.urandom(size)

    def heap_free(self) -> int | None:
        gc.collect()
        return gc.mem_free()

    def lamps(self, groups: int) -> Lamps:
        return _PortLamps(self._pins)

    def set_led(self, lit: bool) -> None:
        if self._pins and lit != self._lit:
            self._lit = lit
            self._pins.write(b"1\n" if lit else b"0\n")

    def reset(self) -> None:
        raise SystemExit

    def rest(self, wait_ms: int, most_ms: int) -> None:
        wait_ms = min(wait_ms, most_ms)
        if isinstance(self.line, FilePort):
            self._any.poll(wait_ms)
        else:
            while not (self.line.waiting() or wait_ms <= 0 or self._any.poll(_LOOK_EVERY_MS)):
                wait_ms -= _LOOK_EVERY_MS
        for edge in self._pins.read() if self._pins else b"":
            if edge >> 1 < len(self.detectors):
                self.detectors[edge >> 1].edge(bool(edge & 1), self.ticks_ms())


open_board = Unix
