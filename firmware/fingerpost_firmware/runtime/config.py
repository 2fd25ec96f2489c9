"""Who a board is. `fingerpost flash` writes these files, and only an upgrade changes them."""

import json
from binascii import unhexlify

from fingerpost_firmware.runtime.flash import Flash

FORMAT = 1
CONFIG_FILE = "board.json"
KEY_FILE = "key.json"
CODE_FILE = "code.json"  # after an upgrade, names the folder that main.py starts

_SLOW_IR_BAUD = 9600  # below this a whole route does not fit in a pass


class Config:
    """A missing or damaged file leaves `id` 0 or `key` None, which the LED then shows."""

    def __init__(self, flash: Flash) -> None:
        values = load(flash, CONFIG_FILE)
        self.id: int = values.get("id", 0)
        self.region: int = values.get("region", 0)
        self.salt: str = values.get("salt", "")
        self.line_baud: int = values.get("line_baud", 9600)
        self.ir_baud: int = values.get("ir_baud", 115_200)
        self.brief = self.ir_baud < _SLOW_IR_BAUD
        self.pins: dict[str, int | None] = values.get("pins", {})
        self.detector_pins: list[int] | None = values.get("detector_pins")
        self.vehicle_type: int = values.get("vehicle_type", 0)
        self.destination: str = values.get("destination", "")
        try:
            key = unhexlify(load(flash, KEY_FILE).get("key", ""))
        except (ValueError, TypeError):
            key = b""
        self.key = key if len(key) == 32 and self.id else None


def load(flash: Flash, name: str) -> dict:  # type: ignore[type-arg]
    try:
        values = json.loads(flash.load(name).decode())
    except (OSError, ValueError):
        return {}
    return values if isinstance(values, dict) and values.get("format") == FORMAT else {}
