"""The ESP32-S3. Most of its boards have only an RGB LED, so `led` is for one of your own."""

DRIVER = "mcu"
PLATFORM = "esp32"
CHIP = "with ESP32-?S3"
OLDEST = (1, 24, 1)  # 1.24.0 cannot make the carrier

PINS = {
    "line_tx": 17,
    "line_rx": 18,
    "line_direction": 16,
    "ir_tx": 4,
    "ir_rx": 5,
    "carrier": 6,
    "led": 2,
}
DETECTOR_PINS = [7]
HIGHEST_PIN = 48
UNUSABLE = {
    "belongs to the flash chip or the PSRAM": range(26, 33),
    "is the USB port's": (19, 20),
    "carries the REPL": (43, 44),
    "does not exist": range(22, 26),
}
RISKY = {
    "is read at a reset, and the wrong level stops the board from starting": (0, 45, 46),
    "belongs to the PSRAM on modules with 8 MB or more": range(33, 38),
}


def uart(job: str, tx: int, rx: int) -> int:
    return 1 if job == "line" else 2
