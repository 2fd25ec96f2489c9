"""Raspberry Pi Pico, Pico W and Pico 2, and other RP2040 and RP2350 boards."""

DRIVER = "mcu"
PLATFORM = "rp2"
CHIP = ""
HIGHEST_PIN = 47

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


def uarts(pins: dict[str, int]) -> tuple[int, int]:
    line, ir = _uart(pins["line_tx"], pins["line_rx"]), _uart(pins["ir_tx"], pins["ir_rx"])
    if line is None or ir is None or line == ir:
        raise ValueError(
            "On a Pico the line and IR each need TX and RX of one UART. UART 0 has 0 and 1, "
            "12 and 13, 16 and 17; UART 1 has 4 and 5, 8 and 9, 20 and 21."
        )
    return line, ir


def _uart(tx: int, rx: int) -> int | None:
    """Even pins send and odd ones receive. From pin 4 on, the UARTs take eight pins in turn."""
    unit = (tx + 4) // 8 % 2
    return unit if (tx % 2, rx % 2, (rx + 4) // 8 % 2) == (0, 1, unit) else None
