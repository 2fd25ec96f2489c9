"""Which board this is, in short, for a host on its cable."""

from binascii import crc32

from fingerpost_firmware.runtime.config import CONFIG_FILE, KEY_FILE, load
from fingerpost_firmware.runtime.flash import Flash


def identity(flash: Flash) -> list[object]:
    """Enough to tell whether it is the board that the host wants, and too little to be a key."""
    settings, keys = load(flash, CONFIG_FILE), load(flash, KEY_FILE)
    junction = flash.load("signal.json") if "signal.json" in flash.names() else b""
    secret = (keys.get("key", "") + keys.get("fleet", "")).encode()
    return [settings.get("region"), settings.get("channels"), crc32(junction), crc32(secret) >> 16]
