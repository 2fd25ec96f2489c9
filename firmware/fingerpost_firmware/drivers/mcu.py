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
_BUFFER_BYTES = 832
_MOST_READ = 256  # bounds the work of one step
_WATCHDOG_MS = 8000  # an RP2040 allows 8,388
# Left until the heap is full, collection scatters small survivors and leaves no room for a table.
_COLLECT_EVERY_BYTES = 16_384
_CARRIER_HZ = 38_000
# An RP2040 has only the first two, and its `machine.reset()` is the watchdog's doing. An ESP32
# cannot tell that call from a crash, or a brown-out from a power cut.
_RESET_CAUSES = (
    ("PWRON_RESET", "power"),
    ("WDT_RESET", "watchdog"),
    ("HARD_RESET", "reset or crash"),
    ("SOFT_RESET", "soft reset"),
)


def _ticks() -> int:
    return time.ticks_ms()  # type: ignore[return-value, unused-ignore]


class UartPort(Port):
    def __init__(self, unit: int, baud: int, tx: int, rx: int, direction: int | None) -> None:
        output = machine.Pin.OUT
        self._direction = None if direction is None else machine.Pin(direction, output, value=0)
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

    def waiting(self) -> bool:
        self.busy()  # lets go of the line in time
        return self.uart.any() > 0


class Mcu(Board):
    def __init__(
        self,
        descriptor: "Any",
        flash: Flash,
        config: Config,
        line: Port | None = None,
        ir: Port | None = None,
    ) -> None:
        """A port that is given takes the place of a UART. With both, no input is watched."""
        pins = dict(descriptor.PINS)
        pins.update(config.pins)
        detector_pins = [] if ir else config.detector_pins
        if detector_pins is None:
            detector_pins = descriptor.DETECTOR_PINS
        gc.threshold(_COLLECT_EVERY_BYTES)
        self.flash = flash
        self.line = line or self._open(descriptor, "line", config.line_baud, pins)
        self.ir = ir or self._open(descriptor, "ir", config.ir_baud, pins)
        if config.brief and not ir and pins.get("carrier") is not None:
            carrier = machine.Pin(pins["carrier"])
            self._carrier = machine.PWM(carrier, freq=_CARRIER_HZ, duty_u16=0x8000)
        self._inputs = [machine.Pin(n, machine.Pin.IN, machine.Pin.PULL_UP) for n in detector_pins]
        self.detectors = [self._watch(pin) for pin in self._inputs]
        self._led = self._open_led(pins.get("led"))
        self._watchdog: machine.WDT | None = None
        self.reset_cause = "unknown"
        for name, cause in _RESET_CAUSES:
            if machine.reset_cause() == getattr(machine, name, None):
                self.reset_cause = cause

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

    def reset(self) -> None:
        machine.reset()

    def rest(self, wait_ms: int, most_ms: int) -> None:
        if self._watchdog:
            self._watchdog.feed()
        line, ir = self.line, self.ir
        until = time.ticks_add(time.ticks_ms(), min(wait_ms, most_ms))
        while not line.waiting() | ir.waiting() and time.ticks_diff(until, time.ticks_ms()) > 0:
            time.sleep_ms(1)

    @staticmethod
    def _open(descriptor: "Any", job: str, baud: int, pins: "dict[str, Any]") -> UartPort:
        tx, rx = pins[job + "_tx"], pins[job + "_rx"]
        return UartPort(descriptor.uart(job, tx, rx), baud, tx, rx, pins.get(job + "_direction"))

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
