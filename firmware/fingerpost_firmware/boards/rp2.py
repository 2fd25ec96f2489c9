"""Any other RP2040 or RP2350 board. Which pins it has is found by trying them."""

from fingerpost_firmware.boards import pico

DRIVER = "mcu"
PLATFORM = "rp2"
CHIP = ""
OLDEST = pico.OLDEST

PINS = pico.PINS
DETECTOR_PINS = pico.DETECTOR_PINS
HIGHEST_PIN = 47


def uart(job: str, tx: int, rx: int) -> int:
    """An RP2350 can also use the two pins above each of a Pico's pairs."""
    return pico.uart(job, tx & ~2, rx & ~2)
