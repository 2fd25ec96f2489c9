"""The ESP32-C3. IR takes its only UART besides the REPL's, so its line is USB or Wi-Fi."""

DRIVER = "mcu"
PLATFORM = "esp32"
CHIP = "with ESP32-?C3"
OLDEST = (1, 24, 1)  # 1.24.0 cannot make the carrier
LINK = "cable"

PINS = {"ir_tx": 4, "ir_rx": 5, "carrier": 6, "led": 10}
DETECTOR_PINS = [7]
HIGHEST_PIN = 21
UNUSABLE = {
    "belongs to the flash chip": range(11, 18),
    "is the USB port's": (18, 19),
    "carries the REPL": (20, 21),
}
RISKY = {"must be high at a reset, or the board may not start": (2, 8, 9)}


def uart(job: str, tx: int, rx: int) -> int:
    return 1
