"""Pins as the user gives them, and the mistakes that can be seen without a board."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from fingerpost_central.model.errors import InputError, suggestion
from fingerpost_firmware.runtime.config import CONFIG_FILE
from fingerpost_protocol import junction
from fingerpost_tools.devices.catalogue import BOARDS

NEEDED = ("line_tx", "line_rx", "ir_tx", "ir_rx")
NAMES = (*NEEDED, "line_direction", "ir_direction", "carrier", "led")

_LAMPS = "Give a pin for each, or the data, clock, latch and /OE pins of shift registers."
_INPUTS = ("line_rx", "ir_rx", "detector")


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
    lamps: int, detectors: str | None, lamp_pins: str | None, oled: str | None, bench: bool
) -> dict[str, list[int]]:
    """The settings for options that list pins. `lamps` is how many the board has to drive.

    On the `bench`, the first few groups of lamps may have pins and the rest none.
    """

    def listed(text: str, option: str) -> list[int]:
        return [] if text.lower() == "none" else [parse_gpio(n, option) for n in text.split(",")]

    settings = {}
    if detectors is not None:
        settings["detector_pins"] = listed(detectors, "--detectors")
    if lamp_pins is not None:
        numbers = listed(lamp_pins, "--lamps")
        direct = len(numbers) in (lamps, *((0, *range(6, lamps, 3)) if bench else ()))
        if not lamps or not (direct or len(numbers) in (3, 4)):
            raise InputError(f"--lamps: this board has {lamps} lamps. {_LAMPS}")
        settings |= {"lamp_pins": numbers * direct, "lamp_chain": numbers * (not direct)}
    if oled is not None:
        settings["oled"] = listed(oled, "--oled")
        if len(settings["oled"]) not in (0, 2):
            raise InputError(f"--oled {oled}: give its SDA and SCL, as in 20,21.")
    return settings


def check_pins(board: str, settings: dict[str, Any], lamps: int = 0) -> list[str]:
    """Refuse what cannot work on this kind of board. Returns warnings of what may not."""
    descriptor, link = BOARDS[board], settings.get("link", "")
    if not hasattr(descriptor, "PINS"):
        return []
    if lamps:
        settings.setdefault("detector_pins", [])
        wired = len(settings.get("lamp_pins", ())) == lamps or settings.get("lamp_chain")
        if not (wired or link == "bench"):
            raise InputError(f"This signal has {lamps} lamps. Add --lamps. {_LAMPS}")
    if hasattr(descriptor, "LINK") and any(name.startswith("line") for name in settings["pins"]):
        raise InputError(
            f"--pin: the {board} has no UART for the line, which goes over USB or --wifi instead."
        )
    pins = _in_use(board, settings)
    for job, pin in (_given(settings) | pins).items():
        if reason := _why_not(board, job, pin, link):
            raise InputError(f"GPIO {pin} cannot be {job}: on the {board} it {reason}. Move it.")
    for pin, uses in Counter(pins.values()).items():
        if uses > 1:
            names = " and ".join(job for job in pins if pins[job] == pin)
            raise InputError(f"GPIO {pin} is given to {names}. Move one of them.")
    _check_uarts(board, pins, _uart_jobs(link))
    risky = getattr(descriptor, "RISKY", {})
    warnings = [f"GPIO {pins[job]} ({job}) {why}." for job in pins for why in _of(risky, pins[job])]
    if len(settings.get("lamp_chain", ())) == 3:
        warnings.append(
            "Shift registers light any lamps at power-on, perhaps conflicting greens. "
            "Pull their /OE up, and add its pin to --lamps."
        )
    return warnings


def safe_outputs(board: str, identity: Mapping[str, bytes]) -> dict[str, Any]:
    """What the firmware's `rescue` is to do with the pins. A signal flashes yellow to vehicles."""
    settings, descriptor = json.loads(identity.get(CONFIG_FILE, "{}")), BOARDS[board]
    if not hasattr(descriptor, "PINS"):
        return {}
    pins = _in_use(board, settings)
    safe: dict[str, Any] = {"led": (descriptor.PINS | settings.get("pins", {})).get("led")}
    safe["low"] = [pin for job, pin in pins.items() if job.endswith("direction")]
    if junction.FILE in identity:
        kinds = json.loads(identity[junction.FILE])["kinds"]
        bits = [bit for kind in kinds for bit in (0, int(kind == junction.VEHICLE), 0)]
        lamps = list(zip(settings.get("lamp_pins", ()), bits, strict=False))
        safe["low"] += [pin for pin, bit in lamps if not bit]
        safe["flash"] = [pin for pin, bit in lamps if bit]
        if settings.get("lamp_chain"):
            safe |= {"chain": settings["lamp_chain"], "bits": bits + [0] * (-len(bits) % 8)}
    return safe


def _uart_jobs(link: str) -> tuple[str, ...]:
    return () if link == "bench" else ("ir",) if link else ("line", "ir")


def _given(settings: Mapping[str, Any]) -> dict[str, int]:
    pins = dict(settings.get("pins", {}))
    for name in ("detector_pins", "lamp_pins", "lamp_chain", "oled"):
        job = name.partition("_")[0]
        pins |= {f"{job} {n}": pin for n, pin in enumerate(settings.get(name, ()))}
    return {job: pin for job, pin in pins.items() if pin is not None}


def _in_use(board: str, settings: Mapping[str, Any]) -> dict[str, int]:
    """The GPIO of each job that the board has with these settings."""
    descriptor, uarts = BOARDS[board], _uart_jobs(settings.get("link", ""))
    usual = {"detector_pins": descriptor.DETECTOR_PINS}
    pins = _given({**usual, **settings, "pins": descriptor.PINS | settings.get("pins", {})})
    jobs = ("led", "lamp", "oled", *uarts)
    if uarts:
        jobs += ("detector", "carrier") if settings.get("ir_baud", 9600) < 9600 else ("detector",)
    return {job: pin for job, pin in pins.items() if job.startswith(jobs) and isinstance(pin, int)}


def _of(reasons: Mapping[str, Any], pin: int) -> Iterator[str]:
    return (reason for reason, pins in reasons.items() if pin in pins)


def _why_not(board: str, job: str, pin: int, link: str) -> str | None:
    descriptor = BOARDS[board]
    if pin > descriptor.HIGHEST_PIN:
        return "does not exist"
    if job == "led" and link != "wifi" and pin == getattr(descriptor, "LED_PIN", None):
        return None
    inputs = {} if job.startswith(_INPUTS) else getattr(descriptor, "INPUT_ONLY", {})
    return next(_of(getattr(descriptor, "UNUSABLE", {}) | inputs, pin), None)


def _check_uarts(board: str, pins: Mapping[str, int], jobs: tuple[str, ...]) -> None:
    if missing := [name for name in NEEDED if name.startswith(jobs) and name not in pins]:
        raise InputError(f"This chip has no usual pins. Add --pin for {', '.join(missing)}.")
    problem = f"On the {board} the line and IR each need TX and RX of one UART, and not the same"
    try:
        units = {BOARDS[board].uart(job, pins[f"{job}_tx"], pins[f"{job}_rx"]) for job in jobs}
    except ValueError as error:
        raise InputError(f"{problem}: {error}.") from None
    if len(units) < len(jobs):
        raise InputError(f"{problem}.")
