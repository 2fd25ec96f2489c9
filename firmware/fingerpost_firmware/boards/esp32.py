"""ESP32 boards. UART 0 carries the REPL, where a byte 0x03 would stop the program."""

from fingerpost_firmware.boards import Board
from fingerpost_firmware.config import Config
from fingerpost_firmware.flash import Flash

# For the original ESP32: clear of the flash, PSRAM and input-only pins.
PINS: dict[str, int | None] = {
    "line_tx": 26,
    "line_rx": 25,
    "line_direction": 27,
    "ir_tx": 33,
    "ir_rx": 32,
    "carrier": 18,
    "led": 2,
}
DETECTOR_PINS = [19]


def open_board(flash: Flash, config: Config) -> Board:
    import machine  # here, so that `fingerpost flash` can read the pins above

    from fingerpost_firmware.boards.mcu import Mcu

    pins = dict(PINS)
    pins.update(config.pins)
    led = None if pins["led"] is None else machine.Pin(pins["led"], machine.Pin.OUT)
    detector_pins = DETECTOR_PINS if config.detector_pins is None else config.detector_pins
    return Mcu(flash, config, pins, detector_pins, (1, 2), led)
