"""Pins as the user gives them, and the mistakes that can be seen without a board."""

from collections import Counter
from typing import Any

from fingerpost_central.model.errors import InputError, suggestion
from fingerpost_tools.devices.catalogue import BOARDS

NEEDED = ("line_tx", "line_rx", "ir_tx", "ir_rx")
NAMES = (*NEEDED, "line_direction", "ir_direction", "carrier", "led")

_LAMPS = "Give a pin for each, or the data, clock and latch pins of shift registers."


def parse_pin(text: str) -> tuple[str, int | None]:
    name, _, number = (part.strip().lower() for part in text.partition("="))
    if name not in NAMES:
        hint = suggestion(name, NAMES) or f" The pins are {', '.join(NAMES)}."
        raise InputError(f"--pin {text}: no such pin.{hint}")
    return name, None if number == "none" and name not in NEEDED else parse_gpio(number, "--pin")


def parse_gpio(text: str, option: str) -> int:
    number = text.strip().lower().removeprefix("gpio").removeprefix("gp")
    if not (number.isdecimal() and len(number) < 3):
        raise InputError(f"{option}: {text!r} is not a pin. Give a GPIO number, as in 10.")
    return int(number)


def parse_lists(
    lamps: int, detectors: str | None, lamp_pins: str | None, oled: str | None
) -> dict[str, list[int]]:
    """The settings for options that list pins. `lamps` is how many the board has to drive."""

    def listed(text: str, option: str) -> list[int]:
        return [] if text.lower() == "none" else [parse_gpio(n, option) for n in text.split(",")]

    settings = {}
    if detectors is not None:
        settings["detector_pins"] = listed(detectors, "--detectors")
    if lamp_pins is not None:
        numbers = listed(lamp_pins, "--lamps")
        if not lamps or len(numbers) not in (3, lamps):
            raise InputError(f"--lamps: this board has {lamps} lamps. {_LAMPS}")
        direct = len(numbers) == lamps
        settings |= {"lamp_pins": numbers * direct, "lamp_chain": numbers * (not direct)}
    if oled is not None:
        settings["oled"] = listed(oled, "--oled")
        if len(settings["oled"]) not in (0, 2):
            raise InputError(f"--oled {oled}: give its SDA and SCL, as in 20,21.")
    return settings


def require_every_pin(port: str, settings: dict[str, Any]) -> None:
    """On the S2, S3 and others, the original ESP32's default pins belong to the flash chip."""
    settings["pins"] = dict.fromkeys(("line_direction", "carrier", "led")) | settings["pins"]
    settings.setdefault("detector_pins", [])
    if missing := [name for name in NEEDED if name not in settings["pins"]]:
        raise InputError(
            f"{port}: only the original ESP32 has default pins. Add --pin for {', '.join(missing)}."
        )


def check_pins(board: str, settings: dict[str, Any], lamps: int = 0) -> None:
    descriptor = BOARDS[board]
    if not hasattr(descriptor, "PINS"):
        return
    if lamps:
        settings.setdefault("detector_pins", [])
        if len(settings.get("lamp_pins", ())) != lamps and not settings.get("lamp_chain"):
            raise InputError(f"This signal has {lamps} lamps. Add --lamps. {_LAMPS}")
    pins = descriptor.PINS | settings["pins"]
    detectors = settings.get("detector_pins", descriptor.DETECTOR_PINS)
    pins |= {f"detector {n}": pin for n, pin in enumerate(detectors)}
    for name in ("lamp_pins", "lamp_chain", "oled"):
        pins |= {
            f"{name.partition('_')[0]} {n}": pin for n, pin in enumerate(settings.get(name, ()))
        }
    for pin, uses in Counter(pin for pin in pins.values() if isinstance(pin, int)).items():
        names = " and ".join(name for name in pins if pins[name] == pin)
        if uses > 1 or pin > descriptor.HIGHEST_PIN:
            problem = "is given to" if uses > 1 else "does not exist, for"
            raise InputError(f"GPIO {pin} {problem} {names}. Move one of them.")
    try:
        descriptor.uarts(pins)
    except ValueError as error:
        raise InputError(str(error)) from None
