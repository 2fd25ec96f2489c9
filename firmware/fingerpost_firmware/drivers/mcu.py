"""What Picos and ESP32s share: UARTs, an RS-485 direction pin, detectors, LED and watchdog."""

import gc
import os
import time

import machine

from fingerpost_firmware.runtime.board import Board, Port
from fingerpost_firmware.runtime.config import Config
from fingerpost_firmware.runtime.detector import Detector
from fingerpost_firmware.runtime.flash import Flash
from fingerpost_protocol.frames import wire_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from fingerpost_firmware.runtime.lamps import Lamps

# The default is 256 bytes, and an overrun is silent. Each holds the longest usual frame.
_BUFFER_BYTES = 1024
_MOST_READ = 256  # bounds the work of one step
_WATCHDOG_MS = 8000  # an RP2040 allows 8,388
# Left until the heap is full, collection scatters small survivors and leaves no room for a table.
_COLLECT_EVERY_BYTES = 16_384
_CARRIER_HZ = 38_000


def _ticks() -> int:
    return time.ticks_ms()  # type: ignore[return-value, unused-ignore]


class UartPort(Port):
    def __init__(self, unit: int, baud: int, tx: int, rx: int, direction: int | None) -> None:
        self._direction = None if direction is None else machine.Pin(direction, machine.Pin.OUT)
        if self._direction:
            self._direction.value(0)
        self.uart = machine.UART(
            unit,
            baud,
            tx=machine.Pin(tx),
            rx=machine.Pin(rx, machine.Pin.IN, machine.Pin.PULL_UP),  # RO floats while sending
            txbuf=_BUFFER_BYTES,
            rxbuf=_BUFFER_BYTES,
            timeout=0,
        )
        self._baud = baud
        self._sending = False
        self._done = time.ticks_ms()

    def read(self) -> bytes:
        waiting = self.uart.any()
        return (self.uart.read(min(waiting, _MOST_READ)) or b"") if waiting else b""

    def write(self, data: bytes) -> None:
        start = self._done if self.busy() else None
        if self._direction:
            self._direction.value(1)
        self._done = time.ticks_add(start or time.ticks_ms(), wire_ms(len(data), self._baud) + 1)
        self._sending = True
        while data:  # only a frame that escaping has made longer than the buffer goes round again
            data = data[self.uart.write(data) or 0 :]

    def busy(self) -> bool:
        # Some releases report the end before the last stop bit is out, so the clock must agree.
        if self._sending and time.ticks_diff(time.ticks_ms(), self._done) >= 0:
            self._sending = not self.uart.txdone()
            if self._direction and not self._sending:
                self._direction.value(0)
        return self._sending


class Mcu(Board):
    def __init__(self, descriptor: "Any", flash: Flash, config: Config) -> None:
        pins = dict(descriptor.PINS)
        pins.update(config.pins)
        units, detector_pins = descriptor.uarts(pins), config.detector_pins
        if detector_pins is None:
            detector_pins = descriptor.DETECTOR_PINS
        gc.threshold(_COLLECT_EVERY_BYTES)
        self.flash = flash
        self._ports = (
            self._open(units[0], config.line_baud, pins, "line"),
            self._open(units[1], config.ir_baud, pins, "ir"),
        )
        self.line, self.ir = self._ports
        if config.brief and pins["carrier"] is not None:
            carrier = machine.Pin(pins["carrier"])
            self._carrier = machine.PWM(carrier, freq=_CARRIER_HZ, duty_u16=0x8000)
        self._inputs = [machine.Pin(n, machine.Pin.IN, machine.Pin.PULL_UP) for n in detector_pins]
        self.detectors = [self._watch(pin) for pin in self._inputs]
        self._led = self._open_led(pins["led"])
        self._watchdog: machine.WDT | None = None
        if machine.reset_cause() == machine.WDT_RESET:
            self.reset_cause = "watchdog"  # on an RP2040, `machine.reset()` too

    def ticks_ms(self) -> int:
        return _ticks()

    def random(self, size: int) -> bytes:
        return os.urandom(size)

    def heap_free(self) -> int | None:
        gc.collect()
        return gc.mem_free()

    def lamps(self, groups: int) -> "Lamps":
        from fingerpost_firmware.drivers.lamps import PinLamps  # no other role pays for it

        return PinLamps(self.flash, groups)

    def set_led(self, lit: bool) -> None:
        if self._led:
            self._led.value(lit)

    def start_watchdog(self) -> None:
        self._watchdog = machine.WDT(timeout=_WATCHDOG_MS)

    def rest(self, wait_ms: int) -> None:
        if self._watchdog:
            self._watchdog.feed()
        line, ir = self._ports
        until = time.ticks_add(time.ticks_ms(), wait_ms)
        while True:
            line.busy()
            ir.busy()
            if line.uart.any() or ir.uart.any() or time.ticks_diff(until, time.ticks_ms()) <= 0:
                return
            time.sleep_ms(1)

    @staticmethod
    def _open(unit: int, baud: int, pins: dict[str, int | None], name: str) -> UartPort:
        tx, rx = pins[name + "_tx"], pins[name + "_rx"]
        if tx is None or rx is None:
            raise ValueError(name + " needs both of its pins")
        return UartPort(unit, baud, tx, rx, pins.get(name + "_direction"))

    @staticmethod
    def _open_led(pin: int | str | None) -> "machine.Pin | None":
        try:
            return None if pin is None else machine.Pin(pin, machine.Pin.OUT)
        except ValueError:
            if isinstance(pin, str):
                return None  # not every board of its kind has a pin of that name
            raise

    @staticmethod
    def _watch(pin: machine.Pin) -> Detector:
        """A detector pulls its input low while a vehicle is present."""
        detector = Detector()
        detector.edge(not pin.value(), _ticks())
        pin.irq(
            lambda _: detector.edge(not pin.value(), _ticks()),
            machine.Pin.IRQ_FALLING | machine.Pin.IRQ_RISING,
        )
        return detector


open_board = Mcu
