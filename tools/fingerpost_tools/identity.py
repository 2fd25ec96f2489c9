"""The files that make a board one particular beacon or vehicle."""

import json
import secrets

from fingerpost_firmware import config


def identity_files(key: bytes | None = None, **settings: object) -> dict[str, bytes]:
    """`settings` are the attributes of the firmware's `Config`."""
    board = {"format": config.FORMAT, "salt": secrets.token_hex(16), **settings}
    files = {config.CONFIG_FILE: json.dumps(board, ensure_ascii=False).encode()}
    if key:
        files[config.KEY_FILE] = json.dumps({"format": config.FORMAT, "key": key.hex()}).encode()
    return files
