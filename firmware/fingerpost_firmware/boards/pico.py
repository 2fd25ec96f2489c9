"""Raspberry Pi Pico, Pico W and Pico 2, and other RP2040 and RP2350 boards."""

from fingerpost_firmware.boards import Board
from fingerpost_firmware.config import Config
from fingerpost_firmware.flash import Flash

PINS: dict[str, int | None] = {
    "line_tx": 0,
    "line_rx": 1,
    "line_direction": 2,
    "ir_tx": 4,
    "ir_rx": 5,
    "carrier": 6,
}
DETECTOR_PINS = [10]


def uart_of(pin: int | None) -> int:
    """Each pin can serve only one of the two UARTs."""
    return ((pin or 0) + 4 & 8) >> 3


def open_board(flash: Flash, config: Config) -> Board:
    import machine  # here, so that `fingerpost flash` can read the pins above

    from fingerpost_firmware.boards.mcu import Mcu

    pins = dict(PINS)
    pins.update(config.pins)
    units = uart_of(pins["line_tx"]), uart_of(pins["ir_tx"])
    if units[0] == units[1]:
        raise ValueError("line_tx and ir_tx belong to the same UART")
    led = None
    if "led" not in pins:
        try:
            led = machine.Pin("LED", machine.Pin.OUT)
        except ValueError:
            pass  # this board names none
    elif pins["led"] is not None:
        led = machine.Pin(pins["led"], machine.Pin.OUT)
    detector_pins = DETECTOR_PINS if config.detector_pins is None else config.detector_pins
    return Mcu(flash, config, pins, detector_pins, units, led)
