"""The original ESP32."""

DRIVER = "mcu"
PLATFORM = "esp32"
CHIP = "with ESP32(-(D[0-9]|PICO|U).*)?$"
OLDEST = (1, 24, 0)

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
HIGHEST_PIN = 39
UNUSABLE = {
    "belongs to the flash chip": range(6, 12),
    "carries the REPL to the USB port": (1, 3),
    "does not exist": (20, 24, 28, 29, 30, 31),
}
INPUT_ONLY = {"is an input only": range(34, 40)}
RISKY = {
    "has no pull-up, so fit 10 kΩ to 3.3 V": range(34, 40),
    "must be high at a reset, or the board does not start": (0,),
    "must be low at a reset, or the board does not start": (12,),
    "belongs to the PSRAM on modules that have it": (16, 17),
}


def uart(job: str, tx: int, rx: int) -> int:
    """Any pin will do. UART 0 carries the REPL."""
    return 1 if job == "line" else 2
