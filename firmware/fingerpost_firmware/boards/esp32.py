"""The original ESP32. Its pins are clear of the flash, the PSRAM and those that are input only."""

DRIVER = "mcu"
PLATFORM = "esp32"
CHIP = "with ESP32"
HIGHEST_PIN = 48

PINS = {
    "line_tx": 26,
    "line_rx": 25,
    "line_direction": 27,
    "ir_tx": 33,
    "ir_rx": 32,
    "carrier": 18,
    "led": 2,
}
DETECTOR_PINS = [19]


def uarts(pins: dict[str, int]) -> tuple[int, int]:
    """Any pin will do. UART 0 carries the REPL, where a byte 0x03 would stop the program."""
    return 1, 2
