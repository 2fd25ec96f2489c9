"""Any other chip of the ESP32 family. It has no usual pins, and those given are tried on it."""

DRIVER = "mcu"
PLATFORM = "esp32"
CHIP = ""
OLDEST = (1, 24, 1)

PINS: dict[str, int] = {}
DETECTOR_PINS: list[int] = []
HIGHEST_PIN = 54


def uart(job: str, tx: int, rx: int) -> int:
    """Some have no UART 2, and so need USB or Wi-Fi for their line."""
    return 2 if job == "line" else 1
