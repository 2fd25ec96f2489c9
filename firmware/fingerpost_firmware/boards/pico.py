"""Raspberry Pi Pico, Pico W, Pico 2 and Pico 2 W."""

DRIVER = "mcu"
PLATFORM = "rp2"
CHIP = "(^|Pi )Pico"
OLDEST = (1, 24, 0)  # before it, `txdone` was true while the last byte was still going out

PINS = {
    "line_tx": 0,
    "line_rx": 1,
    "line_direction": 2,
    "ir_tx": 4,
    "ir_rx": 5,
    "carrier": 6,
    "led": "LED",
}
DETECTOR_PINS = [10]
HIGHEST_PIN = 29
UNUSABLE = {"works its supply, LED or radio": (23, 24, 25, 29)}
LED_PIN = 25


def uart(job: str, tx: int, rx: int) -> int:
    """From pin 4 on, the UARTs take eight pins in turn."""
    unit = (tx + 4) // 8 % 2
    if (tx % 4, rx % 4, (rx + 4) // 8 % 2) != (0, 1, unit):
        raise ValueError("UART 0 has 0 and 1, 12 and 13, 16 and 17; UART 1 has 4 and 5, 8 and 9")
    return unit
