"""The boards' keys, in a file that only its owner can read. No message ever quotes one."""

import secrets
from collections.abc import Iterable, Mapping
from pathlib import Path

import tomlkit

from fingerpost_central.files.atomic import write_whole
from fingerpost_central.files.tomlfile import read_toml
from fingerpost_central.model.errors import InputError
from fingerpost_protocol.session import KEY_BYTES

FORMAT = 1
FLEET = 0  # in place of a board's id: the key from which priority vehicles' keys are derived


def new_keys(boards: Iterable[int]) -> dict[int, bytes]:
    return {board: secrets.token_bytes(KEY_BYTES) for board in boards}


def successor(board: int) -> int:
    """In place of a board's id: a key that it is being sent, and may or may not have yet."""
    return -board


def read_keys(path: Path) -> dict[int, bytes]:
    section = read_toml(path, FORMAT).get("keys")
    if not isinstance(section, dict):
        raise InputError(f"{path}: no [keys] section. Restore the file from a copy.")
    keys = {}
    for place, (board, text) in enumerate(section.items(), 1):
        try:
            keys[int(board)] = key = bytes.fromhex(text)
        except (ValueError, TypeError):
            key = b""
        if len(key) != KEY_BYTES:
            raise InputError(
                f"{path}: entry {place} is not a board's id and {2 * KEY_BYTES} hex digits. "
                "Remove it, and flash that board again."
            )
    return keys


def write_keys(path: Path, keys: Mapping[int, bytes]) -> None:
    document = tomlkit.document()
    document.add(tomlkit.comment("Private: whoever has a key can command its board."))
    document.update(format=FORMAT, keys={str(board): keys[board].hex() for board in sorted(keys)})
    write_private(path, tomlkit.dumps(document).encode())


def change_keys(path: Path, changes: Mapping[int, bytes | None]) -> None:
    """Set these, or remove those that are None. The rest stay as they are in the file by now."""
    keys = read_keys(path) if path.exists() else {}
    if (changed := {at: key for at, key in (keys | dict(changes)).items() if key}) != keys:
        write_keys(path, changed)


def write_private(path: Path, data: bytes) -> None:
    """Replace `path` all at once, with a file that is never readable by others."""
    write_whole(path, data, private=True)
